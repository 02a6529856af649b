// Package wiring is the service that warns of the names in board.toml that match nothing on the device.
package wiring

import (
	"context"
	"fmt"
	"io"
	"iter"
	"sync"
	"time"

	"github.com/rubus-os/rubus/api/boarddapi"
	"github.com/rubus-os/rubus/api/busdapi"
	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/api/sensordapi"
	"github.com/rubus-os/rubus/internal/boardconf"
	"github.com/rubus-os/rubus/internal/change"
	"github.com/rubus-os/rubus/internal/upstream"
	"github.com/rubus-os/rubus/internal/warning"
	"github.com/rubus-os/rubus/pkg/services"
)

const (
	// maxWarnings is how many the status gets. The dump has them all.
	maxWarnings = 8
	// lookAgain is how often it looks while something is wrong, since no event tells of a bus.
	// It is also how long an app has to publish its sensor.
	lookAgain = time.Minute
)

// boardAPI is the service's view of boardd.
type boardAPI interface {
	Watch(context.Context) iter.Seq2[boarddapi.WatchOut, error]
	ListLines(context.Context) (boarddapi.ListLinesOut, error)
}

// sensorAPI and busAPI are its view of sensord.
type sensorAPI interface {
	Watch(context.Context) iter.Seq2[sensordapi.WatchOut, error]
}

type busAPI interface {
	Describe(context.Context) (busdapi.DescribeOut, error)
}

type service struct {
	services.Base
	config  boardconf.Config
	board   boardAPI
	sensors sensorAPI
	buses   busAPI
	status  warning.Board
	// deviceChanged is told of the daemons' events, and judged of the problems.
	deviceChanged, judged change.Signal

	mu       sync.Mutex
	device   device
	problems []problem
}

// Wanted reports whether board.toml names anything that the service could look for.
func Wanted(c boardconf.Config) bool {
	lists := len(c.GPIO) + len(c.Sensors) + len(c.Chips) + len(c.Buses) + len(c.I2C.Ignore)
	return lists > 0 || c.I2C.Search != nil || c.Clock != nil || c.Vibrator != nil || c.Location != nil ||
		c.ActivityLight != ""
}

// New returns the service.
func New(c boardconf.Config, board boardAPI, sensors sensorAPI, buses busAPI, status warning.Board) services.Service {
	return &service{config: c, board: board, sensors: sensors, buses: buses, status: status}
}

func (s *service) Start(_ context.Context, host services.Host) error {
	// An image may lack either daemon, and what only that one knows is then not judged.
	host.Go(func(ctx context.Context) error {
		_ = upstream.Follow(ctx, s.board.Watch, func(out boarddapi.WatchOut) error {
			return s.learn(func(d *device) { d.hardware = &out.Hardware })
		})
		return nil
	})
	host.Go(func(ctx context.Context) error {
		_ = upstream.Follow(ctx, s.sensors.Watch, func(out sensordapi.WatchOut) error {
			return s.learn(func(d *device) { d.sensors = &out })
		})
		return nil
	})
	host.Go(s.keep)
	for i := range maxWarnings {
		current := func() initapi.Warning { return s.warning(i) }
		host.Go(func(ctx context.Context) error { return warning.Follow(ctx, s.status, &s.judged, current) })
	}
	return nil
}

func (s *service) learn(edit func(*device)) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	edit(&s.device)
	s.deviceChanged.Notify()
	return nil
}

// keep judges after each event. While all is well, it does nothing in between.
func (s *service) keep(ctx context.Context) error {
	began := time.Now()
	for {
		changed := s.deviceChanged.Next()
		d := s.look(ctx)
		d.appsAreUp = time.Since(began) >= lookAgain
		problems := d.judge(s.config)
		s.mu.Lock()
		s.problems = problems
		s.mu.Unlock()
		s.judged.Notify()
		var again <-chan time.Time
		if len(problems) > 0 || !d.appsAreUp {
			again = time.After(lookAgain)
		}
		select {
		case <-ctx.Done():
			return nil
		case <-changed:
		case <-again:
		}
	}
}

// look asks for what is not streamed. A daemon that does not answer now is restarting, which is an event.
func (s *service) look(ctx context.Context) device {
	s.mu.Lock()
	d := s.device
	s.mu.Unlock()
	if d.hardware != nil && len(s.config.LineUses()) > 0 {
		if out, err := s.board.ListLines(ctx); err == nil {
			d.lines = &out
		}
	}
	if d.sensors != nil {
		out, _ := s.buses.Describe(ctx)
		d.buses = out.Buses
	}
	return d
}

func (s *service) warning(index int) initapi.Warning {
	s.mu.Lock()
	defer s.mu.Unlock()
	if index >= len(s.problems) {
		return initapi.Warning{}
	}
	p := s.problems[index]
	if more := len(s.problems) - maxWarnings; index == maxWarnings-1 && more > 0 {
		p.remedy += fmt.Sprintf(` "rubus dump wiring" has %d more.`, more)
	}
	return initapi.Warning{ID: fmt.Sprint("wiring-", index+1), Summary: p.summary, Remedy: p.remedy}
}

func (s *service) Dump(w io.Writer) {
	s.mu.Lock()
	defer s.mu.Unlock()
	fmt.Fprintln(w, "names in board.toml that match nothing:", len(s.problems))
	for _, p := range s.problems {
		fmt.Fprintln(w, p.summary)
	}
}
