package location

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/rubus-os/rubus/api/boarddapi"
	"github.com/rubus-os/rubus/api/locationapi"
	"github.com/rubus-os/rubus/internal/nmea"
	"github.com/rubus-os/rubus/internal/process"
)

const (
	defaultBaud = 9600
	// silence is how long a receiver may go without a sentence that can be used.
	silence    = 10 * time.Second
	retryAfter = time.Second
)

// receive has the port open while somebody listens.
func (s *service) receive(ctx context.Context) error {
	return s.changed.While(ctx, func() bool { return len(s.listeners.List()) > 0 }, func(ctx context.Context) error {
		for next := true; next; next = process.Sleep(ctx, retryAfter) {
			if err := s.read(ctx); ctx.Err() == nil {
				s.tell(nil, err)
			}
		}
		return nil
	})
}

func (s *service) read(ctx context.Context) error {
	settings := boarddapi.Settings{Port: s.wiring.Port, Baud: cmp.Or(s.wiring.Baud, defaultBaud)}
	out, err := s.daemon.OpenSerial(ctx, boarddapi.OpenSerialIn{Owner: "the location service", Settings: settings})
	if refused, is := errors.AsType[boarddapi.Refused](err); is {
		return errors.New(refused.Reason)
	} else if err != nil {
		return err
	}
	port := out.Files[0]
	defer port.Close()
	defer context.AfterFunc(ctx, func() { _ = port.Close() })()
	extend := func() { _ = port.SetReadDeadline(time.Now().Add(silence)) } // a read tells of a closed port
	extend()
	err = nmea.Read(port, func(fix nmea.Fix, err error) {
		extend()
		s.tell(&fix, err)
	})
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return fmt.Errorf("no NMEA comes from %s at %d baud; check the baud, and that the receiver's TX goes to RX", settings.Port, settings.Baud)
	}
	return fmt.Errorf("%s has gone: %w", settings.Port, err)
}

func (s *service) tell(fix *nmea.Fix, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.problem = ""; err != nil {
		s.problem = err.Error()
		return
	}
	s.last = &locationapi.Position{
		Latitude: fix.Latitude, Longitude: fix.Longitude, Altitude: fix.Altitude, Speed: fix.Speed, Bearing: fix.Bearing,
		Satellites: fix.Satellites, TimeMicros: s.clock.Now().Microseconds(),
	}
	if !fix.Time.IsZero() {
		s.last.UTCMicros = fix.Time.UnixMicro()
	}
	s.changed.Notify()
}
