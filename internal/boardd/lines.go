package boardd

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/rubus-os/rubus/api/boarddapi"
	"github.com/rubus-os/rubus/internal/bootclock"
	"github.com/rubus-os/rubus/internal/claims"
	"github.com/rubus-os/rubus/internal/textfile"
	"github.com/rubus-os/rubus/pkg/hal/gpio"
	"github.com/rubus-os/rubus/pkg/ipc"
)

const (
	maxDebounce          = 10 * time.Second
	busPatience, busPoll = 500 * time.Millisecond, 25 * time.Millisecond
)

// rest is what a line becomes when its owner lets go.
type rest string

const (
	restInput rest = "input"
	restLow   rest = "low"
	restHigh  rest = "high"
)

type lines struct {
	driver  gpio.Driver
	aliases map[string]string
	journal *journal
	owners  claims.Table[*output]

	mu sync.Mutex
	// driven has the outputs by id. One that rests at a level stays here without an owner, since a freed line may float.
	driven map[string]gpio.Held
	// found spares a switch the search through every chip.
	found map[string]gpio.Line
}

// An output is a claim's. The lock of lines guards it; held is nil for an input.
type output struct {
	held      gpio.Held
	activeLow bool
}

func newLines(driver gpio.Driver, aliases map[string]string, j *journal) *lines {
	l := &lines{driver: driver, aliases: aliases, journal: j, driven: map[string]gpio.Held{}, found: map[string]gpio.Line{}}
	for id, state := range maps.Clone(j.notes.Lines) {
		line, err := l.find(id)
		retake := func() (err error) {
			if state == restInput {
				l.driven[id], err = driver.Watch(line, gpio.Input{})
			} else {
				l.driven[id], err = driver.Drive(line, state == restHigh)
			}
			return err
		}
		if err == nil {
			err = l.take(line, retake)
		}
		if err != nil {
			slog.Error("cannot make a line safe", "line", id, "err", err)
			delete(l.driven, id)
			continue
		}
		l.settle(id, state)
	}
	return l
}

func (l *lines) find(name string) (gpio.Line, error) {
	all, err := l.driver.Lines()
	if err != nil {
		return gpio.Line{}, err
	}
	wanted := cmp.Or(l.aliases[name], name)
	line, err := gpio.Find(all, wanted)
	if err == nil {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.found[name] = line
	} else if hint := textfile.Suggest(name, slices.Sorted(maps.Keys(l.aliases))); hint != "" && wanted == name {
		err = fmt.Errorf("there is no line or alias '%.64s'%s", name, hint)
	}
	return line, err
}

// ListLines implements [boarddapi.Server].
func (l *lines) ListLines(context.Context) (out boarddapi.ListLinesOut, err error) {
	aliases := map[string][]string{}
	for _, alias := range slices.Sorted(maps.Keys(l.aliases)) {
		if line, err := l.find(alias); err == nil {
			aliases[line.ID()] = append(aliases[line.ID()], alias)
		}
	}
	all, err := l.driver.Lines()
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, line := range all {
		if l.driven[line.ID()] != nil {
			line.Consumer = ""
		}
		out.Lines = append(out.Lines, boarddapi.Line{
			ID: line.ID(), Name: line.Name, Aliases: aliases[line.ID()], Owner: cmp.Or(l.owners.Owner(line.ID()), line.Consumer), Output: line.Output,
		})
	}
	return out, err
}

func (l *lines) claim(ctx context.Context, name, owner string, o *output) (line gpio.Line, release func(), err error) {
	if line, err = l.find(name); err == nil {
		release, err = l.owners.Take(ctx, line.ID(), owner, o)
	}
	return line, release, refusal(err)
}

func lineRefusal(line gpio.Line, err error) error {
	return refusal(fmt.Errorf("%s: %w", line.ID(), err))
}

// take waits a moment for a line that a bus in software has, since that may only be looking for chips.
func (l *lines) take(line gpio.Line, try func() error) error {
	for began := time.Now(); ; time.Sleep(busPoll) {
		err := try()
		if err == nil {
			return nil
		} else if !errors.Is(err, syscall.EBUSY) {
			return lineRefusal(line, err)
		}
		all, _ := l.driver.Lines() // without them, the owner is not known
		now, _ := gpio.Find(all, line.ID())
		passing := now.Consumer == "" || strings.HasPrefix(now.Consumer, gpio.BusConsumer)
		if !passing || time.Since(began) >= busPatience {
			return boarddapi.Busy{Owner: cmp.Or(now.Consumer, "the kernel")}
		}
	}
}

// settle makes a driven line safe.
func (l *lines) settle(id string, state rest) {
	l.mu.Lock()
	defer l.mu.Unlock()
	var err error
	switch held := l.driven[id]; {
	case held != nil && state != restInput:
		err = held.Set(state == restHigh)
	case held != nil:
		err = held.Release()
		delete(l.driven, id)
		l.journal.change(func(n notes) { delete(n.Lines, id) })
	}
	if err != nil {
		slog.Error("cannot make a line safe", "line", id, "err", err)
	}
}

// WatchLine implements [boarddapi.Server].
func (l *lines) WatchLine(ctx context.Context, in boarddapi.WatchLineIn, send func(boarddapi.WatchLineOut) error) error {
	pull := gpio.Pull(in.Input.Pull)
	if !slices.Contains([]gpio.Pull{"", gpio.PullUp, gpio.PullDown, gpio.PullNone}, pull) || in.Input.DebounceMicros < 0 || in.Input.DebounceMicros > maxDebounce.Microseconds() {
		return boarddapi.Refused{Reason: "pull is up, down or none, and debouncing takes up to 10 s"}
	}
	line, release, err := l.claim(ctx, in.Input.Line, in.Owner, &output{})
	if err != nil {
		return err
	}
	defer release()
	l.settle(line.ID(), restInput)
	edges := ipc.NewQueue[gpio.Edge]()
	input := gpio.Input{Pull: pull, Debounce: time.Duration(in.Input.DebounceMicros) * time.Microsecond, Edge: edges.Put}
	var held gpio.Held
	watch := func() (err error) {
		held, err = l.driver.Watch(line, input)
		return err
	}
	if err := l.take(line, watch); err != nil {
		return err
	}
	defer func() { _ = held.Release() }() // an input is safe
	tell := func(e gpio.Edge, missed int64) error {
		return send(boarddapi.WatchLineOut{Edge: boarddapi.Edge{On: e.High != in.Input.ActiveLow, TimeMicros: e.Time.Microseconds(), Missed: e.Missed + missed}})
	}
	first := gpio.Edge{Time: bootclock.Now()}
	if first.High, err = held.High(); err != nil {
		return lineRefusal(line, err)
	}
	if err := tell(first, 0); err != nil {
		return err
	}
	return edges.Drain(ctx, tell)
}

// DriveLine implements [boarddapi.Server].
func (l *lines) DriveLine(ctx context.Context, in boarddapi.DriveLineIn, send func(boarddapi.DriveLineOut) error) error {
	off, on := restLow, restHigh
	if in.Output.ActiveLow {
		off, on = on, off
	}
	safe := map[string]rest{"": restInput, "input": restInput, "off": off, "on": on}[in.Output.Safe]
	if safe == "" {
		return boarddapi.Refused{Reason: "the safe state is input, off or on"}
	}
	o := &output{activeLow: in.Output.ActiveLow}
	line, release, err := l.claim(ctx, in.Output.Line, in.Owner, o)
	if err != nil {
		return err
	}
	defer release()
	defer l.settle(line.ID(), safe)
	defer func() { // no switch may follow the safe state
		l.mu.Lock()
		defer l.mu.Unlock()
		o.held = nil
	}()
	if err := l.take(line, func() error { return l.drive(line, o, in.Output.On, safe) }); err != nil {
		return err
	}
	return claims.Keep(ctx, send)
}

func (l *lines) drive(line gpio.Line, o *output, on bool, safe rest) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.journal.change(func(n notes) { n.Lines[line.ID()] = safe })
	if o.held = l.driven[line.ID()]; o.held != nil {
		return o.held.Set(on != o.activeLow)
	}
	held, err := l.driver.Drive(line, on != o.activeLow)
	if err != nil {
		l.journal.change(func(n notes) { delete(n.Lines, line.ID()) })
		return err
	}
	o.held, l.driven[line.ID()] = held, held
	return nil
}

// SetLine implements [boarddapi.Server].
func (l *lines) SetLine(_ context.Context, in boarddapi.SetLineIn) (err error) {
	l.mu.Lock()
	line, known := l.found[in.Line]
	l.mu.Unlock()
	if !known {
		if line, err = l.find(in.Line); err != nil {
			return refusal(err)
		}
	}
	o, err := l.owners.Get(line.ID(), in.Owner)
	if err != nil {
		return refusal(err)
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if o.held == nil {
		return boarddapi.Refused{Reason: line.ID() + " is not held as an output"}
	}
	return refusal(o.held.Set(in.On != o.activeLow))
}
