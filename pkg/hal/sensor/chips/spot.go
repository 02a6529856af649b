package chips

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/rubus-os/rubus/pkg/hal/bus"
)

const (
	// lookEvery is how often a place is looked at while its chip is not being read.
	lookEvery = 3 * time.Second
	// noBusPause is the longest wait for a bus that is not there.
	noBusPause = time.Minute
)

// A spot is a place where a chip is declared, or may turn up.
type spot struct {
	Declared
	source *Source
	// turn is held by whoever speaks to the chip.
	turn  chan struct{}
	noBus atomic.Bool

	// The source's lock guards the rest.
	device *device
	// problem says why there is none.
	problem string
	// stranger is set while an unknown chip is there, which is then not asked again.
	stranger *stranger
	// known is set from when one of our chips is there until nothing is.
	known bool
}

var errStuck = errors.New("the chip holds the bus, and does not answer")

// watched is a connection that tells of a transfer which does not end.
type watched struct {
	bus.Conn
	stuck func(error)
	slow  atomic.Bool
}

func (w *watched) Tx(write, read []byte) error {
	defer time.AfterFunc(stuckTime, func() {
		w.slow.Store(true)
		w.stuck(errStuck)
	}).Stop()
	return w.Conn.Tx(write, read)
}

// use waits for its turn, and reports whether a transfer has held the bus and then failed.
func (s *spot) use(ctx context.Context, stuck func(error), speak func(bus.Conn) error) (slow bool, err error) {
	waiting := time.AfterFunc(2*stuckTime, func() { stuck(errStuck) })
	select {
	case s.turn <- struct{}{}:
		waiting.Stop()
		defer func() { <-s.turn }()
	case <-ctx.Done():
		waiting.Stop()
	}
	if ctx.Err() != nil { // the place may be an app's by now
		return false, ctx.Err()
	}
	c, err := s.source.buses.Open(s.Device)
	if s.noBus.Store(err != nil); err != nil {
		return false, err
	}
	defer c.Close()
	w := &watched{Conn: c, stuck: stuck}
	err = speak(w)
	return err != nil && w.slow.Load(), err
}

// expected needs the source's lock.
func (s *spot) expected() expectation {
	e := expectation{chip: named(s.Driver), known: s.known, stranger: s.stranger}
	if s.device != nil {
		e.chip = s.device.chip
	}
	return e
}

// look brings the spot up to date, and reports whether that has held the bus.
func (s *spot) look(ctx context.Context) (slow bool) {
	var present *device
	var expected expectation
	var spokenFor bool
	s.source.locked(func() { present, expected, spokenFor = s.device, s.expected(), s.source.holders[s.Place] != "" })
	if spokenFor || (present != nil && present.isBusy()) {
		return false
	}
	if driver := s.source.buses.KernelDriver(s.Place); driver != "" {
		s.settle(nil, fmt.Errorf("the kernel's driver %s has it", driver))
		return false
	}
	if len(s.turn) > 0 { // a stream has begun again, or its transfer hangs and it says so itself
		return false
	}
	var found *chip
	slow, err := s.use(ctx, func(err error) { s.settle(nil, err) }, func(c bus.Conn) (err error) {
		if declared := named(s.Driver); declared != nil && !declared.hasIdentity() {
			if found = declared; c.Tx(nil, []byte{0}) != nil {
				return errNobody
			}
			return nil
		}
		found, err = identify(ctx, c, s.Place, expected)
		return err
	})
	if slow {
		err = errStuck
	}
	if ctx.Err() == nil {
		s.settle(found, err)
	}
	return slow
}

func (s *spot) settle(found *chip, err error) {
	changed := false
	s.source.locked(func() {
		problem := ""
		s.stranger, s.known = nil, err == nil || (s.known && !errors.Is(err, errNobody))
		if other, is := errors.AsType[stranger](err); is {
			s.stranger = &other
		}
		if err != nil {
			found, problem = nil, fmt.Sprintf("%s: %v", s.Place, err)
		}
		if s.source.holders[s.Place] != "" { // an app has taken it meanwhile
			return
		}
		if s.device == nil && found == nil {
			changed = s.Driver != "" && problem != s.problem
		} else if changed = s.device == nil || s.device.chip != found; changed {
			if s.device = nil; found != nil {
				s.device = &device{chip: found, spot: s}
			}
		}
		s.problem = problem
	})
	if changed {
		s.source.changed.Notify()
	}
}
