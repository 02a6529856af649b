package boardd

import (
	"context"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/rubus-os/rubus/api/boarddapi"
	"github.com/rubus-os/rubus/internal/boardconf"
	"github.com/rubus-os/rubus/internal/claims"
	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/pkg/hal/board"
)

// Limits on a pattern.
const (
	maxSteps                  = 64
	shortestStep, longestStep = 10, 3_600_000 // ms
)

// The layers of an LED. It shows the highest that has a pattern, or else what the kernel had on it.
const (
	systemLayer = iota
	appLayer
)

type lights struct {
	board         board.Board
	journal       *journal
	activityNames []string
	owners        claims.Table[struct{}]

	mu    sync.Mutex
	shown map[string]*showing
}

type showing struct {
	layers [2][]boarddapi.Step
	stop   func()
}

func newLights(b board.Board, activity string, j *journal) *lights {
	l := &lights{board: b, journal: j, activityNames: []string{"ACT", "led0"}, shown: map[string]*showing{}}
	if activity != "" {
		l.activityNames = []string{activity}
	}
	return l
}

// showActivity puts a pattern on the activity LED, below that of any app. With none, the kernel gets the LED back.
func (l *lights) showActivity(pattern []boarddapi.Step) {
	for _, light := range l.board.Lights() {
		if slices.Contains(l.activityNames, light.Name) && light.Name != boardconf.None {
			if err := l.show(context.Background(), light, systemLayer, pattern); err != nil {
				slog.Warn("cannot use the activity LED", "err", err)
			}
			return
		}
	}
}

// ShowLight implements [boarddapi.Server].
func (l *lights) ShowLight(ctx context.Context, in boarddapi.ShowLightIn, send func(boarddapi.ShowLightOut) error) error {
	if len(in.Pattern) == 0 || len(in.Pattern) > maxSteps || slices.ContainsFunc(in.Pattern, func(s boarddapi.Step) bool {
		return s.Level < 0 || s.Level > 1 || (len(in.Pattern) > 1 && (s.TimeMillis < shortestStep || s.TimeMillis > longestStep))
	}) {
		return boarddapi.Refused{Reason: "a pattern has 1 to 64 steps, each with a level from 0 to 1 and a time from 10 ms to an hour"}
	}
	light, err := pick("LED", in.Light, l.board.Lights(), func(l board.Light) []string { return []string{l.Name} })
	if err != nil {
		return refusal(err)
	}
	release, err := l.owners.Take(ctx, light.Name, in.Owner, struct{}{})
	if err != nil {
		return refusal(err)
	}
	defer release()
	defer func() { _ = l.show(ctx, light, appLayer, nil) }() // that fails only if the LED has gone
	if err := l.show(ctx, light, appLayer, in.Pattern); err != nil {
		return refusal(err)
	}
	return claims.Keep(ctx, send)
}

func (l *lights) show(ctx context.Context, light board.Light, layer int, pattern []boarddapi.Step) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	name, s := "LED "+light.Name, l.shown[light.Name]
	if s == nil {
		if pattern == nil {
			return nil
		}
		take, undo, err := l.board.TakeLight(ctx, light)
		if err != nil {
			return err
		}
		l.journal.note(name, undo)
		s = &showing{stop: func() {}}
		if l.shown[light.Name] = s; l.board.Apply(take) != nil {
			slog.Warn("the kernel may go on using an LED", "led", light.Name)
		}
	}
	s.stop()
	if s.layers[layer] = pattern; s.layers[appLayer] != nil {
		return l.play(s, light, s.layers[appLayer])
	} else if s.layers[systemLayer] != nil {
		return l.play(s, light, s.layers[systemLayer])
	}
	delete(l.shown, light.Name)
	l.journal.undo(name)
	return nil
}

// play returns once the first step shows.
func (l *lights) play(s *showing, light board.Light, pattern []boarddapi.Step) error {
	ctx, cancel := context.WithCancel(context.Background())
	var playing sync.WaitGroup
	s.stop = func() {
		cancel()
		playing.Wait()
	}
	err := l.board.Apply(light.Level(pattern[0].Level))
	if err == nil && len(pattern) > 1 {
		playing.Go(func() {
			for i := 0; process.Sleep(ctx, time.Duration(pattern[i].TimeMillis)*time.Millisecond); {
				i = (i + 1) % len(pattern)
				_ = l.board.Apply(light.Level(pattern[i].Level)) // it may be plugged in again
			}
		})
	}
	return err
}
