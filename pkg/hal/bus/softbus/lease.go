package softbus

import (
	"errors"
	"fmt"
	"sync"
	"syscall"
	"time"

	"github.com/rubus-os/rubus/pkg/hal/gpio"
)

// How long borrowed lines are kept after the last connection has closed.
const (
	// keepInUse follows a transfer that a chip has answered. It is longer than the pauses of sensord's search.
	keepInUse = 30 * time.Second
	// keepIdle lets one round of that search take the lines once.
	keepIdle = 10 * time.Millisecond
)

// A want is a line for a role. Without a name, it is left out.
type want struct {
	name string
	role gpio.Role
}

// A lease has lines while anybody uses them. Unless they are borrowed, it keeps them afterwards too.
type lease struct {
	pins     gpio.Taker
	bus      string
	borrowed bool
	wanted   []want

	mu sync.Mutex
	// found spares an idle bus the search through every chip.
	found    []gpio.Line
	held     []gpio.Held
	users    int
	lastUsed time.Time
	giving   *time.Timer
}

// takeAll returns the lines of all the leases in their order, or takes none.
func takeAll(leases []*lease) (lines []gpio.Held, _ error) {
	for i, l := range leases {
		held, err := l.take()
		if err != nil {
			giveAll(leases[:i])
			return nil, err
		}
		lines = append(lines, held...)
	}
	return lines, nil
}

func giveAll(leases []*lease) {
	for _, l := range leases {
		l.give()
	}
}

func (l *lease) take() ([]gpio.Held, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.held == nil {
		if err := l.request(); err != nil {
			return nil, l.explain(err)
		}
	}
	if l.borrowed {
		l.users++
	}
	return l.held, nil
}

func (l *lease) check() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.held == nil {
		if err := l.find(); err != nil {
			return l.explain(err)
		}
	}
	return nil
}

func (l *lease) explain(err error) error {
	return fmt.Errorf("%s cannot have its lines: %w", l.bus, err)
}

func (l *lease) request() (err error) {
	// Taking a line of I²C does not move it. Others are driven, so none is taken unless all are free.
	if l.found == nil || l.wanted[0].role != gpio.OpenDrain {
		if err := l.find(); err != nil {
			return err
		}
	}
	l.held = make([]gpio.Held, len(l.wanted))
	for i, w := range l.wanted {
		if w.name == "" {
			continue
		}
		held, err := l.pins.Take(l.found[i], gpio.BusConsumer+l.bus, w.role)
		if err == nil {
			l.held[i] = held
			continue
		}
		if l.release(); errors.Is(err, syscall.EBUSY) {
			if why := l.find(); why != nil {
				return why
			}
		}
		l.found = nil
		return fmt.Errorf("%s: %w", w.name, err)
	}
	return nil
}

// find also fails if a line is another's.
func (l *lease) find() error {
	l.found = nil
	all, err := l.pins.Lines()
	if err != nil {
		return err
	}
	found := make([]gpio.Line, len(l.wanted))
	for i, w := range l.wanted {
		if w.name == "" {
			continue
		}
		if found[i], err = gpio.Find(all, w.name); err != nil {
			return err
		}
		switch owner := found[i].Consumer; owner {
		case "":
		case "boardd":
			return fmt.Errorf(`%s is in use as a plain line; "rubus dump gpio" says by whom`, w.name)
		default:
			return fmt.Errorf("%s belongs to %s", w.name, owner)
		}
	}
	l.found = found
	return nil
}

func (l *lease) used() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.lastUsed = time.Now()
}

func (l *lease) give() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.borrowed {
		return
	}
	if l.users--; l.users > 0 {
		return
	}
	if l.giving != nil {
		l.giving.Stop()
	}
	l.giving = time.AfterFunc(max(time.Until(l.lastUsed.Add(keepInUse)), keepIdle), func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		if l.users == 0 {
			l.release()
		}
	})
}

func (l *lease) release() {
	for _, held := range l.held {
		if held != nil {
			_ = held.Release() // it is freed even if it could not be made an input
		}
	}
	l.held = nil
}
