package installd

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"time"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/internal/upstream"
)

// A new version is kept once a run of it has lasted provenAfter, or has exited with 0. It is taken back at its maxFailures-th failure in a boot before that.
const (
	provenAfter = time.Minute
	maxFailures = 3
)

// Judge sees the upgrades through their trials, until ctx ends.
func (d *Daemon) Judge(ctx context.Context) error {
	events := make(chan struct{}, 1)
	failed := make(chan error, 1)
	go func() {
		failed <- upstream.Follow(ctx, d.Init.WatchApps, func(initapi.WatchAppsOut) error {
			select {
			case events <- struct{}{}:
			default:
			}
			return nil
		})
	}()
	for {
		changed := d.changed.Next()
		var again <-chan time.Time
		if wait := d.judge(ctx, d.clock.Now()); wait > 0 {
			again = time.After(wait)
		}
		select {
		case err := <-failed:
			return err
		case <-events:
		case <-changed:
		case <-again:
		}
	}
}

// judge returns how long it is until a run may have proved itself.
func (d *Daemon) judge(ctx context.Context, now time.Duration) (wait time.Duration) {
	// Under the lock, what init tells is of the version that the state names.
	d.changing.Lock()
	defer d.changing.Unlock()
	out, _ := upstream.First(ctx, d.Init.WatchApps) // the next event makes up for it
	for _, run := range out.Apps {
		a := d.apps[run.Name]
		left := max(time.Duration(run.StartedMicros)*time.Microsecond, a.since) + provenAfter - now
		switch {
		case a.Previous == "" || a.builtIn:
			continue
		case run.Failures >= maxFailures:
			a.RolledBack = fmt.Sprintf("version %s failed %d times, the last with: %s", a.manifest.Version, run.Failures, run.LastExit)
			a.Current = a.Previous
			slog.Warn("going back to the version before", "app", a.name, "why", a.RolledBack)
		case run.Finished || (run.PID != 0 && left <= 0):
		case run.PID != 0:
			wait = min(cmp.Or(wait, left), left)
			continue
		default:
			continue
		}
		a.Previous = ""
		if err := d.save(a); err != nil {
			slog.Error("the verdict on an app lasts only until the next boot", "app", a.name, "err", err)
		} else {
			defer d.sweep(a)
		}
		d.apply(ctx, d.withManifest(a))
	}
	return wait
}
