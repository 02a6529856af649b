// Package location is the service that tells where the device is.
package location

import (
	"context"
	"fmt"
	"io"
	"math"
	"sync"
	"time"

	"github.com/rubus-os/rubus/api/boarddapi"
	"github.com/rubus-os/rubus/api/locationapi"
	"github.com/rubus-os/rubus/internal/boardconf"
	"github.com/rubus-os/rubus/internal/bootclock"
	"github.com/rubus-os/rubus/internal/change"
	"github.com/rubus-os/rubus/internal/relay"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/services"
)

const (
	maxPeriod = 24 * time.Hour
	// fresh is the age up to which a new listener gets the last position.
	fresh = 5 * time.Second
	// jitter keeps a listener with the receiver's own period from getting every other position.
	jitter = 100 * time.Millisecond
)

// daemonAPI is the service's view of boardd.
type daemonAPI interface {
	OpenSerial(context.Context, boarddapi.OpenSerialIn) (boarddapi.OpenSerialOut, error)
}

type service struct {
	services.Base
	daemon    daemonAPI
	wiring    boardconf.Location
	clock     bootclock.Clock
	listeners relay.Holders
	changed   change.Signal

	mu sync.Mutex
	// A position is never changed, only replaced.
	last    *locationapi.Position
	problem string
}

// New returns the service. A fixed position counts until the receiver gives one.
func New(daemon daemonAPI, wiring boardconf.Location) services.Service {
	s := &service{daemon: daemon, wiring: wiring, clock: bootclock.New()}
	if wiring.Latitude != nil {
		s.last = &locationapi.Position{Latitude: *wiring.Latitude, Longitude: *wiring.Longitude, Altitude: wiring.Altitude, Fixed: true, TimeMicros: s.clock.Now().Microseconds()}
	}
	return s
}

func (s *service) Start(_ context.Context, host services.Host) error {
	if s.wiring.Port != "" {
		host.Go(s.receive)
	}
	return host.Publish(locationapi.Bind(s))
}

// Dump leaves the position out: it needs a permission that a dump does not.
func (s *service) Dump(w io.Writer) {
	switch out := s.current(); {
	case out.Problem != "":
		fmt.Fprintln(w, out.Problem)
	case out.Position == nil:
		fmt.Fprintln(w, "there has been no position")
	case out.Position.Fixed:
		fmt.Fprintln(w, "the position is that of board.toml")
	default:
		fmt.Fprintf(w, "the position is from %d satellites, %v ago\n", out.Position.Satellites, s.age(out.Position).Round(time.Second))
	}
	s.listeners.Dump(w)
}

func (s *service) age(p *locationapi.Position) time.Duration {
	return s.clock.Now() - time.Duration(p.TimeMicros)*time.Microsecond
}

func (s *service) current() locationapi.GetLastOut {
	s.mu.Lock()
	defer s.mu.Unlock()
	return locationapi.GetLastOut{Position: s.last, Problem: s.problem}
}

func (s *service) GetLast(context.Context) (locationapi.GetLastOut, error) { return s.current(), nil }

func (s *service) Listen(ctx context.Context, in locationapi.ListenIn, send func(locationapi.ListenOut) error) error {
	if in.PeriodMicros < 0 || in.PeriodMicros > maxPeriod.Microseconds() {
		return ipc.InvalidParameter{Parameter: "period_us", Reason: "it must be from 0 to a day"}
	} else if in.Distance < 0 {
		return ipc.InvalidParameter{Parameter: "distance", Reason: "it must not be below 0"}
	}
	period := time.Duration(in.PeriodMicros) * time.Microsecond
	remove, err := s.listeners.Add(ctx, fmt.Sprintf("listens every %v and %v m", period, in.Distance))
	if err != nil {
		return err
	}
	s.changed.Notify()
	defer s.changed.Notify()
	defer remove()
	var sent *locationapi.Position
	return s.changed.Until(ctx, func() (bool, error) {
		switch p := s.current().Position; {
		case p == sent, !p.Fixed && s.age(p) > fresh:
		case sent == nil || sent.Fixed || (s.age(sent)-s.age(p) >= period-min(jitter, period/10) && metres(sent, p) >= in.Distance):
			sent = p
			return false, send(locationapi.ListenOut{Position: *p})
		}
		return false, nil
	})
}

// metres is the distance along a sphere of the Earth's mean radius.
func metres(a, b *locationapi.Position) float64 {
	const radius, radian = 6_371_009, math.Pi / 180
	haversine := func(degrees float64) float64 { return math.Pow(math.Sin(degrees*radian/2), 2) }
	h := haversine(b.Latitude-a.Latitude) + math.Cos(a.Latitude*radian)*math.Cos(b.Latitude*radian)*haversine(b.Longitude-a.Longitude)
	return 2 * radius * math.Asin(math.Sqrt(min(h, 1)))
}
