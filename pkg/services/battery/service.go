// Package battery is the service that tells of the battery, and powers off before that runs out.
package battery

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"sync"

	"github.com/rubus-os/rubus/api/batteryapi"
	"github.com/rubus-os/rubus/internal/change"
	"github.com/rubus-os/rubus/internal/warning"
	"github.com/rubus-os/rubus/pkg/services"
	"github.com/rubus-os/rubus/pkg/system"
)

// In percent.
const lowAt, okAt = 15, 20

// Source tells of a battery until ctx ends. It leaves Low to the service.
type Source func(ctx context.Context, tell func(batteryapi.Status)) error

// broadcaster sends broadcasts.
type broadcaster interface {
	Send(context.Context, system.Message) error
	SendSticky(context.Context, system.Message) error
}

var absent = batteryapi.Status{State: batteryapi.StateUnknown, Percent: -1}

type service struct {
	services.Base
	source     Source
	broadcasts broadcaster
	changed    change.Signal

	mu     sync.Mutex
	status batteryapi.Status
	// watch is nil without a guard.
	watch *watch
}

// New returns a service that only tells.
func New(source Source, broadcasts broadcaster) services.Service {
	return &service{source: source, broadcasts: broadcasts, status: absent}
}

// NewGuarded returns one that also warns, and powers off.
func NewGuarded(source Source, broadcasts broadcaster, guard Guard) services.Service {
	return &service{source: source, broadcasts: broadcasts, status: absent, watch: newWatch(guard)}
}

func (s *service) Start(_ context.Context, host services.Host) error {
	if s.watch != nil {
		host.Go(s.guard)
		host.Go(func(ctx context.Context) error { return warning.Follow(ctx, s.watch.Init, &s.changed, s.warning) })
	}
	host.Go(func(ctx context.Context) error {
		return s.source(ctx, func(status batteryapi.Status) { s.update(ctx, status) })
	})
	return host.Publish(batteryapi.Bind(s))
}

func (s *service) update(ctx context.Context, now batteryapi.Status) {
	s.mu.Lock()
	before := s.status
	// A failed read is no news that it is fine.
	if now.Low = before.Low; now.State == batteryapi.StateCharging || now.Percent >= okAt {
		now.Low = false
	} else if now.Percent >= 0 && now.Percent <= lowAt {
		now.Low = true
	}
	if s.status = now; s.watch != nil {
		s.watch.see(now)
	}
	s.mu.Unlock()
	s.changed.Notify()

	announce := func(send func(context.Context, system.Message) error, action string) {
		if err := send(ctx, system.Message{Action: action, Extras: now, Permission: "battery"}); err != nil {
			slog.Warn("cannot announce the battery", "err", err)
		}
	}
	if before.Volts, before.Amperes = now.Volts, now.Amperes; before != now {
		announce(s.broadcasts.SendSticky, system.ActionBatteryChanged)
	}
	if before.Low != now.Low {
		announce(s.broadcasts.Send, map[bool]string{true: system.ActionBatteryLow, false: system.ActionBatteryOK}[now.Low])
	}
}

func (s *service) current() batteryapi.Status {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.status
}

func (s *service) Dump(w io.Writer) {
	if b := s.current(); b.Present {
		fmt.Fprintf(w, "%d %%, %s, %.2f V, %.3f A; low: %v\n", b.Percent, b.State, b.Volts, b.Amperes, b.Low)
	} else {
		fmt.Fprintln(w, "it cannot be read")
	}
}

func (s *service) GetStatus(context.Context) (batteryapi.GetStatusOut, error) {
	return batteryapi.GetStatusOut{Status: s.current()}, nil
}

func (s *service) Watch(ctx context.Context, send func(batteryapi.WatchOut) error) error {
	return change.Stream(ctx, &s.changed, func() batteryapi.WatchOut { return batteryapi.WatchOut{Status: s.current()} }, send)
}
