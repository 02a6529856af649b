package battery

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"time"

	"github.com/rubus-os/rubus/api/batteryapi"
	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/internal/warning"
)

// A Pi that is off stays off until its supply is cut. So a needless power-off costs more than a missed one,
// which is only a power cut, and every doubt counts against it.
const (
	// emptyFor is how long the battery must be empty, and discharging, in every reading.
	emptyFor = 30 * time.Second
	// margin is how far above the level, in percent, the warning begins and a battery counts as having had a charge.
	margin = 10
	// grace is the least that a device runs which has booted without that, so that it can be reached and mended.
	grace = 5 * time.Minute
	// drift is the share by which a voltage must change to be rising or falling.
	drift = 0.015
	// A battery that has had no charge must fall by sag, a share of its voltage that is more than a load takes from
	// a sound supply. If it tells no voltage, it must fall by more than flicker, in percent.
	sag, flicker = 0.05, 2
)

// Never is the level at which the device is never powered off.
const Never = -1

// Guard says what is done about a battery that runs out.
type Guard struct {
	// Init shows the warning, and powers off.
	Init interface {
		warning.Board
		PowerOff(context.Context, initapi.PowerOffIn) error
	}
	// Percent is the level at which the device is powered off, or [Never].
	Percent int64
	// RunDir outlives a restart of the service, but not a reboot.
	RunDir string
}

// A watch follows the readings, and knows when the power-off is due.
type watch struct {
	Guard
	started time.Time
	// charged is set once the battery has had a charge in this boot. Until then, highest has the best of its readings.
	charged bool
	highest batteryapi.Status
	// chargedVolts is the highest voltage that it has had with a charge.
	chargedVolts float64
	// due is zero unless the battery is empty, as it has been since the reading first.
	due   time.Time
	first batteryapi.Status
}

func newWatch(guard Guard) *watch {
	w := &watch{Guard: guard, started: time.Now()}
	_, err := os.Stat(w.mark())
	w.charged = err == nil
	return w
}

func (w *watch) mark() string { return filepath.Join(w.RunDir, "battery-had-charge") }

func (w *watch) see(now batteryapi.Status) {
	if now.Percent > w.Percent+margin {
		if !w.charged {
			_ = os.WriteFile(w.mark(), nil, 0o600) // without it, a restart of the service only delays the power-off
		}
		w.charged, w.chargedVolts = true, max(w.chargedVolts, now.Volts)
	}
	w.highest.Percent, w.highest.Volts = max(w.highest.Percent, now.Percent), max(w.highest.Volts, now.Volts)
	empty := now.Present && now.State == batteryapi.StateDischarging && now.Percent >= 0 && now.Percent <= w.Percent
	switch {
	case !empty || !w.hasFallen(now):
		w.due = time.Time{}
	case w.due.IsZero() || isAbove(now, w.first): // it recovers from a load, or is charging whatever its state says
		w.due, w.first = time.Now().Add(emptyFor), now
		if earliest := w.started.Add(grace); !w.charged && w.due.Before(earliest) {
			w.due = earliest
		}
	}
}

// hasFallen tells a battery that has run down from a broken gauge, or a mistake in board.toml.
func (w *watch) hasFallen(now batteryapi.Status) bool {
	switch {
	case w.charged: // a gauge that has been reset gives 0 % at the voltage of before
		return w.chargedVolts == 0 || now.Volts*(1+drift) < w.chargedVolts
	case now.Volts > 0:
		return now.Volts < w.highest.Volts*(1-sag)
	}
	return now.Percent < w.highest.Percent-flicker
}

func isAbove(a, b batteryapi.Status) bool {
	return a.Percent > b.Percent || (b.Volts > 0 && a.Volts > b.Volts*(1+drift))
}

// guard powers off when that is due, until ctx ends.
func (s *service) guard(ctx context.Context) error {
	return s.changed.Schedule(ctx, func() time.Duration {
		s.mu.Lock()
		due, now := s.watch.due, s.status
		s.mu.Unlock()
		if due.IsZero() {
			return 0
		} else if wait := time.Until(due); wait > 0 {
			return wait
		}
		reason := fmt.Sprintf("the battery has run down to %d %%", now.Percent)
		if err := s.watch.Init.PowerOff(ctx, initapi.PowerOffIn{Reason: reason}); err != nil && ctx.Err() == nil {
			slog.Error("cannot power off", "reason", reason, "err", err)
		}
		return emptyFor
	})
}

func (s *service) warning() initapi.Warning {
	s.mu.Lock()
	defer s.mu.Unlock()
	now, w := s.status, s.watch
	near := now.State != batteryapi.StateCharging && now.Percent <= w.Percent+margin
	if !now.Present || now.Percent < 0 || (!now.Low && !near) {
		return initapi.Warning{}
	}
	summary := fmt.Sprintf("The battery is down to %d %%.", now.Percent)
	switch {
	case !w.due.IsZero():
		summary += " The device is about to power off."
	case w.Percent == Never:
	case now.Percent > w.Percent:
		summary += fmt.Sprintf(" The device powers off at %d %%.", w.Percent)
	case now.State == batteryapi.StateDischarging:
		summary += " The device stays on, since it has not seen the battery run down, and doubts that reading."
	}
	return initapi.Warning{
		ID: "battery-low", Summary: summary,
		Remedy: "Connect the charger. If the battery is not low, check [battery] in board.toml.",
	}
}
