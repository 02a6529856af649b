package wifid

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/rubus-os/rubus/internal/bootclock"
	"github.com/rubus-os/rubus/internal/change"
	"github.com/rubus-os/rubus/internal/durable"
	"github.com/rubus-os/rubus/pkg/hal/wifi"
)

// Only a reload of the driver starts a firmware that has hung. wifid has given up the right to
// that, since it reads what anybody in reach sends. So it leaves a note and exits, and init starts
// it again with its capabilities. The note holds nothing but a wish: what is loaded is fixed.
const (
	// hungCommands is two rounds of the service's own remedy, which is to switch the radio off and on.
	hungCommands = 6
	hungJoins    = 3
	// missingTime is how long a chip may be there without a radio. Its firmware boots within seconds.
	missingTime = time.Minute

	// The first reload is made at once. The next waits reloadPause, and that doubles.
	reloadPause  = time.Minute
	maxReloads   = 8
	reloadWindow = 24 * time.Hour

	reloadsVersion = 1
	reloadsFile    = "reloads.json"
	wishFile       = "reload"
)

// health counts the radio's failures in a row.
type health struct {
	changed *change.Signal

	mu              sync.Mutex
	commands, joins int
	latest          string
}

func (h *health) note(count *int, err error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	switch {
	case err != nil:
		*count, h.latest = *count+1, err.Error()
	case *count == 0:
		return
	default:
		*count = 0
	}
	h.changed.Notify()
}

func (h *health) noteCommand(err error) { h.note(&h.commands, err) }

func (h *health) noteJoin(ctx context.Context, failure *wifi.Failure) {
	if failure.Reason != wifi.RadioFailed {
		h.note(&h.joins, nil)
	} else if ctx.Err() == nil {
		h.note(&h.joins, errors.New(failure.Detail))
	}
}

func (h *health) reset() {
	h.note(&h.commands, nil)
	h.note(&h.joins, nil)
}

// symptom is empty unless the firmware seems to have hung.
func (h *health) symptom() string {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.commands < hungCommands && h.joins < hungJoins {
		return ""
	}
	return h.latest
}

// ErrReload ends [Daemon.Guard]. The process must exit, to be started again.
var ErrReload = errors.New("wifid restarts to reload the radio's driver")

// TakeReloadWish reports whether the last wifid has asked for a reload. dir is wifid's directory in /run.
func TakeReloadWish(dir string) bool { return os.Remove(filepath.Join(dir, wishFile)) == nil }

// NoteLoadProblem shows in the status what was wrong when the driver was loaded.
func (d *Daemon) NoteLoadProblem(err error) {
	d.change(func() { d.loadProblem = strings.ReplaceAll(err.Error(), "\n", "; ") })
}

// Guard returns [ErrReload] when the driver is to be reloaded. reloadable says whether there is a
// chip whose driver can be. While the radio is well it sets no timer, and with no such chip only one.
func (d *Daemon) Guard(ctx context.Context, dir string, clock bootclock.Clock, reloadable func() bool) error {
	past := durable.Open[reloads](filepath.Join(dir, reloadsFile), reloadsVersion)
	missingSince, shown := time.Time{}, ""
	for {
		changed := d.changed.Next()
		recent := past.Get().within(clock.Now())
		symptom, wait := d.health.symptom(), recent.wait(clock.Now())
		if _, err := d.radio(false); err == nil {
			missingSince = time.Time{}
		} else {
			if missingSince.IsZero() {
				missingSince = time.Now()
			}
			symptom, wait = "it does not start", max(wait, missingTime-time.Since(missingSince))
		}
		var due <-chan time.Time
		problem := ""
		switch {
		case symptom == "", wait <= 0 && !reloadable(): // the kernel may find the chip only after our start
		case wait <= 0:
			// Without the record nothing would bound the reloads.
			err := durable.Save(filepath.Join(dir, reloadsFile), reloadsVersion, append(recent, clock.Now()))
			if err == nil {
				err = os.WriteFile(filepath.Join(dir, wishFile), nil, 0o600)
			}
			if err == nil {
				return fmt.Errorf("%w: the chip has hung: %s", ErrReload, symptom)
			}
			problem, due = "the chip has hung, and its driver cannot be reloaded: "+err.Error(), time.After(reloadPause)
		default:
			if due = time.After(wait); len(recent) > 0 && (missingSince.IsZero() || len(recent) > 1) {
				problem = "the chip has hung again since its driver was reloaded; that is repeated after a pause"
			}
		}
		if problem != shown && problem != "" {
			slog.Warn(problem, "symptom", symptom, "reloads", len(recent))
		}
		shown = problem
		d.show(problem, len(recent))
		select {
		case <-ctx.Done():
			return nil
		case <-changed:
		case <-due:
		}
	}
}

func (d *Daemon) show(hang string, reloads int) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.hang != hang || d.reloads != reloads {
		d.hang, d.reloads = hang, reloads
		d.changed.Notify()
	}
}

// reloads has the time since boot of each, oldest first.
type reloads []time.Duration

func (r reloads) within(now time.Duration) reloads {
	return slices.DeleteFunc(slices.Clone(r), func(at time.Duration) bool { return now-at >= reloadWindow })
}

// wait returns how long the next must wait.
func (r reloads) wait(now time.Duration) time.Duration {
	switch {
	case len(r) == 0:
		return 0
	case len(r) >= maxReloads:
		return r[0] + reloadWindow - now
	}
	return r[len(r)-1] + reloadPause<<(len(r)-1) - now
}
