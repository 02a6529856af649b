// Package power is the service that reboots and switches off, keeps the wake
// locks, and warns of a weak supply and of heat.
package power

import (
	"context"
	"fmt"
	"io"
	"iter"
	"sync"
	"time"

	"github.com/rubus-os/rubus/api/boarddapi"
	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/api/powerapi"
	"github.com/rubus-os/rubus/internal/boardconf"
	"github.com/rubus-os/rubus/internal/change"
	"github.com/rubus-os/rubus/internal/claims"
	"github.com/rubus-os/rubus/internal/plaintext"
	"github.com/rubus-os/rubus/internal/relay"
	"github.com/rubus-os/rubus/internal/upstream"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/services"
)

const (
	maxLockName = 64
	maxReason   = 120
	keyPower    = 116
)

// daemonAPI is the service's view of boardd.
type daemonAPI interface {
	WatchPower(context.Context) iter.Seq2[boarddapi.WatchPowerOut, error]
	HoldPerformance(context.Context) iter.Seq2[boarddapi.HoldPerformanceOut, error]
	ListenKeys(context.Context) iter.Seq2[boarddapi.ListenKeysOut, error]
}

// initAPI is its view of init.
type initAPI interface {
	Reboot(context.Context, initapi.RebootIn) error
	PowerOff(context.Context, initapi.PowerOffIn) error
	Warn(context.Context, initapi.WarnIn) iter.Seq2[initapi.WarnOut, error]
}

type service struct {
	services.Base
	daemon  daemonAPI
	init    initAPI
	button  string
	locks   relay.Holders
	changed change.Signal
	// loading is held during a call of Load.
	loading sync.Mutex

	mu     sync.Mutex
	status powerapi.Status
	// dipping is set during a dip, and recovery runs for dipMemory after it.
	dipping  bool
	recovery *time.Timer
}

// New returns the service. Button is power_button of board.toml.
func New(daemon daemonAPI, pid1 initAPI, button string) services.Service {
	return &service{daemon: daemon, init: pid1, button: button}
}

func (s *service) Start(_ context.Context, host services.Host) error {
	host.Go(func(ctx context.Context) error { return upstream.Follow(ctx, s.daemon.WatchPower, s.measured) })
	for _, w := range warnings {
		host.Go(func(ctx context.Context) error {
			return s.while(ctx, w.holds, func(ctx context.Context) error {
				return upstream.Keep(ctx, func(ctx context.Context) iter.Seq2[initapi.WarnOut, error] {
					return s.init.Warn(ctx, initapi.WarnIn{Warning: w.Warning})
				})
			})
		})
	}
	host.Go(func(ctx context.Context) error {
		return s.while(ctx, awake, func(ctx context.Context) error { return upstream.Keep(ctx, s.daemon.HoldPerformance) })
	})
	if s.button != boardconf.None {
		host.Go(func(ctx context.Context) error {
			return upstream.Follow(ctx, s.daemon.ListenKeys, func(out boarddapi.ListenKeysOut) error { return s.pressed(ctx, out.Key) })
		})
	}
	return host.Publish(powerapi.Bind(s))
}

func awake(status powerapi.Status) bool { return len(status.Locks) > 0 }

// while runs work whenever the status is so.
func (s *service) while(ctx context.Context, so func(powerapi.Status) bool, work func(context.Context) error) error {
	return s.changed.While(ctx, func() bool { return so(s.current()) }, work)
}

func (s *service) pressed(ctx context.Context, key *boarddapi.Key) error {
	const reason = "the power button"
	switch {
	case key == nil || key.Code != keyPower || !key.Down || key.Repeat:
		return nil
	case s.button == boardconf.Reboot:
		return s.init.Reboot(ctx, initapi.RebootIn{Reason: reason})
	}
	return s.init.PowerOff(ctx, initapi.PowerOffIn{Reason: reason})
}

func (s *service) current() powerapi.Status {
	s.mu.Lock()
	defer s.mu.Unlock()
	status := s.status
	for _, hold := range s.locks.List() {
		status.Locks = append(status.Locks, powerapi.Lock{Owner: hold.Owner, Name: hold.What})
	}
	return status
}

func (s *service) Dump(w io.Writer) {
	status := s.current()
	fmt.Fprintf(w, "under-voltage: %v, after %d dips; hot: %v, at %d °C\n", status.UnderVoltage, status.Dips, status.Hot, status.Temperature)
	for _, lock := range status.Locks {
		fmt.Fprintf(w, "wake lock of %s: %s\n", lock.Owner, plaintext.Line(lock.Name))
	}
}

func (s *service) GetStatus(context.Context) (powerapi.GetStatusOut, error) {
	return powerapi.GetStatusOut{Status: s.current()}, nil
}

func (s *service) Watch(ctx context.Context, send func(powerapi.WatchOut) error) error {
	return change.Stream(ctx, &s.changed, func() powerapi.WatchOut { return powerapi.WatchOut{Status: s.current()} }, send)
}

func (s *service) Hold(ctx context.Context, in powerapi.HoldIn, send func(powerapi.HoldOut) error) error {
	if len(in.Name) > maxLockName {
		return ipc.LimitExceeded{Limit: "bytes in the name of a wake lock", Maximum: maxLockName}
	}
	remove, err := s.locks.Add(ctx, in.Name)
	if err != nil {
		return err
	}
	s.changed.Notify()
	defer s.changed.Notify()
	defer remove()
	return claims.Keep(ctx, send)
}

func (s *service) AwaitIdle(ctx context.Context) error {
	return s.changed.Until(ctx, func() (bool, error) { return !awake(s.current()), nil })
}

func (s *service) Reboot(ctx context.Context, in powerapi.RebootIn) error {
	return s.init.Reboot(ctx, initapi.RebootIn{Reason: reasonOf(ctx, in.Reason)})
}

func (s *service) PowerOff(ctx context.Context, in powerapi.PowerOffIn) error {
	return s.init.PowerOff(ctx, initapi.PowerOffIn{Reason: reasonOf(ctx, in.Reason)})
}

func reasonOf(ctx context.Context, given string) string {
	return ipc.CallerOf(ctx).Name + ": " + plaintext.Cut(given, maxReason)
}
