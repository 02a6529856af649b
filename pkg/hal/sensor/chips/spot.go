package chips

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"periph.io/x/conn/v3"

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
	stranger bool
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

var (
	errNobody   = errors.New("nothing answers")
	errStranger = errors.New("an unknown chip answers")
)

// identify finds out which chip is at a place, and does no harm to one that it does not know.
// A plain read comes first. What answers that gets no more than a register
// pointer, and what does not is either absent or one of the mute chips.
func identify(ctx context.Context, c conn.Conn, place bus.Place, stranger bool) (*chip, error) {
	before, after := []byte{0}, []byte{0}
	// Twice, since a mute chip answers once if a result of its own is waiting.
	answers := true
	for i := 0; i < 2 && answers && !place.OnSPI(); i++ {
		answers = c.Tx(nil, before) == nil
	}
	if answers && stranger {
		return nil, errStranger
	}
	asked := false
	for _, candidate := range table {
		fits := candidate.onSPI && place.OnSPI() || slices.Contains(candidate.addresses, place.Address)
		if fits && candidate.identify != nil && candidate.mute != answers {
			if asked = true; candidate.identify(ctx, c) {
				return candidate, nil
			}
		}
	}
	if !answers || place.OnSPI() {
		return nil, errNobody
	}
	// A multiplexer at 0x76 or 0x77 has one register, and has taken our pointer for its value.
	if asked && c.Tx(nil, after) == nil && after[0] == boschID && before[0] != boschID {
		_ = c.Tx(before, nil)
	}
	return nil, errStranger
}

// look brings the spot up to date, and reports whether that has held the bus.
func (s *spot) look(ctx context.Context) (slow bool) {
	var present *device
	var stranger, spokenFor bool
	s.source.locked(func() { present, stranger, spokenFor = s.device, s.stranger, s.source.holders[s.Place] != "" })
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
		if declared := named(s.Driver); declared != nil && declared.identify == nil {
			if found = declared; c.Tx(nil, []byte{0}) != nil {
				return errNobody
			}
			return nil
		}
		found, err = identify(ctx, c, s.Place, stranger)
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
		if s.stranger = errors.Is(err, errStranger); err != nil {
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
