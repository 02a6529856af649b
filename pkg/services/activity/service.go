// Package activity is the service that starts the services of apps, binds programs to them, and wakes apps.
package activity

import (
	"context"
	"fmt"
	"io"
	"iter"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"sync"
	"time"

	"github.com/rubus-os/rubus/api/activityapi"
	"github.com/rubus-os/rubus/api/broadcastapi"
	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/api/installdapi"
	"github.com/rubus-os/rubus/internal/bootclock"
	"github.com/rubus-os/rubus/internal/change"
	"github.com/rubus-os/rubus/internal/durable"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/internal/upstream"
	"github.com/rubus-os/rubus/pkg/services"
)

const (
	recordVersion = 1
	// graceTime is how long the clients from before a restart of systemserver count, while they bind again.
	graceTime = 5 * time.Second
)

// appsAPI is the service's view of installd.
type appsAPI interface {
	Watch(context.Context) iter.Seq2[installdapi.WatchOut, error]
}

// initAPI is its view of init.
type initAPI interface {
	WatchApps(context.Context) iter.Seq2[initapi.WatchAppsOut, error]
	Activate(context.Context, initapi.ActivateIn) error
	Abort(context.Context, initapi.AbortIn) error
}

// Broadcasts is its view of the broadcast service.
type Broadcasts interface {
	Relay(context.Context, broadcastapi.RelayIn) iter.Seq2[broadcastapi.RelayOut, error]
}

type service struct {
	services.Base
	apps       appsAPI
	init       initAPI
	broadcasts Broadcasts
	root       layout.Root
	dir        string
	clock      bootclock.Clock
	host       services.Host
	listed     change.Signal

	mu      sync.Mutex
	records map[string]*record
	runs    map[string]initapi.AppRun
	lastID  int64
	stopped bool
}

// New returns the service. It keeps its state in runDir, which should outlive the process but not the boot.
func New(apps appsAPI, pid1 initAPI, broadcasts Broadcasts, root layout.Root, runDir string) services.Service {
	return &service{apps: apps, init: pid1, broadcasts: broadcasts, root: root, dir: filepath.Join(runDir, "activity"), clock: bootclock.New(), records: map[string]*record{}}
}

// Start publishes the service once it knows the apps.
func (s *service) Start(_ context.Context, host services.Host) error {
	s.host = host
	begin := sync.OnceValue(func() error {
		host.Go(func(ctx context.Context) error { return upstream.Follow(ctx, s.init.WatchApps, s.observe) })
		host.Go(s.relay)
		return host.Publish(activityapi.Bind(s))
	})
	host.Go(func(ctx context.Context) error {
		return upstream.Follow(ctx, s.apps.Watch, func(out installdapi.WatchOut) error {
			s.list(out.Entries)
			return begin()
		})
	})
	return durable.Mkdir(s.dir, 0o700)
}

func (s *service) Stop(context.Context) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.stopped = true
	for _, r := range s.records {
		s.plan(r, 0)
	}
	return nil
}

func (s *service) file(app string) string { return filepath.Join(s.dir, app+".json") }

func (s *service) list(entries []installdapi.Entry) {
	s.mu.Lock()
	defer s.mu.Unlock()
	defer s.listed.Notify()
	old := s.records
	s.records = map[string]*record{}
	for _, entry := range entries {
		name := entry.App.Name
		r := old[name]
		if r == nil || r.UID != entry.App.UID {
			r = s.restore(entry.App)
		}
		if s.records[name] = r; !reflect.DeepEqual(r.entry, entry) {
			r.describe(entry)
			r.observe(s.runs[name], s.clock.Now())
			s.advance(r)
		}
	}
	for name, r := range old {
		if s.records[name] != r {
			r.edition++
			s.plan(r, 0)
			r.changed.Notify()
		}
		if s.records[name] == nil {
			_ = os.Remove(s.file(name)) // one with another uid is passed over
		}
	}
}

// restore returns what an earlier run knew of an app, or else a new record.
func (s *service) restore(app installdapi.App) *record {
	r, err := durable.Load[*record](s.file(app.Name), recordVersion)
	if err != nil || r.UID != app.UID {
		return &record{UID: app.UID, Digest: app.Digest, Components: map[string]*component{}}
	}
	// Whoever sent the others sends them again.
	r.Mail = slices.DeleteFunc(r.Mail, func(l *letter) bool { return l.Message.Kind != "broadcast" })
	for _, c := range r.Components {
		for _, b := range c.Bindings {
			clients, keepers := b.Clients, b.Keepers
			s.host.Go(func(ctx context.Context) error {
				if process.Sleep(ctx, graceTime) {
					s.change(r, func() { b.Clients, b.Keepers = b.Clients-clients, b.Keepers-keepers })
				}
				return nil
			})
		}
	}
	return r
}

func (s *service) observe(out initapi.WatchAppsOut) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.runs = map[string]initapi.AppRun{}
	for _, run := range out.Apps {
		s.runs[run.Name] = run
		if r := s.records[run.Name]; r != nil && r.Run != run {
			r.observe(run, s.clock.Now())
			s.advance(r)
		}
	}
	return nil
}

// change edits a record, and acts on that.
func (s *service) change(r *record, edit func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	edit()
	s.advance(r)
}

// advance needs the lock.
func (s *service) advance(r *record) {
	name := r.entry.App.Name
	if s.stopped || s.records[name] != r {
		return
	}
	defer r.changed.Notify()
	// From the clock, so that the ids go on growing after a restart.
	s.lastID = max(s.lastID+1, s.clock.Now().Microseconds())
	v := r.advance(s.lastID, s.clock.Now())
	s.plan(r, v.again)
	if err := durable.Save(s.file(name), recordVersion, r); err != nil {
		slog.Warn("a restart would forget an app's services", "app", name, "err", err)
	}
	// Both fail only if the process has ended or the app has gone, which init tells of.
	if pid := r.Run.PID; v.hang != "" {
		s.host.Go(func(ctx context.Context) error {
			return ignore(s.init.Abort(ctx, initapi.AbortIn{PID: pid, Cause: v.hang}))
		})
	} else if v.activate {
		s.host.Go(func(ctx context.Context) error { return ignore(s.init.Activate(ctx, initapi.ActivateIn{Name: name})) })
	}
}

func ignore(error) error { return nil }

// plan has a record looked at again at a time since the boot, or with 0 not at all.
func (s *service) plan(r *record, at time.Duration) {
	if r.timer != nil {
		r.timer.Stop()
	}
	if at != 0 {
		r.timer = time.AfterFunc(at-s.clock.Now(), func() { s.change(r, func() {}) })
	}
}

func (s *service) Dump(w io.Writer) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, name := range slices.Sorted(maps.Keys(s.records)) {
		r := s.records[name]
		fmt.Fprintf(w, "%s: pid %d, %d messages wait", name, r.Run.PID, len(r.Mail))
		if r.Flight != nil {
			fmt.Fprintf(w, ", runs %s", describe(r.Flight))
		}
		if wait := r.NotBefore - s.clock.Now(); wait > 0 {
			fmt.Fprintf(w, ", backs off for %v", r.Backoff)
		}
		fmt.Fprintln(w)
		for _, declared := range r.entry.Services {
			c, clients := r.Components[declared.Name], 0
			for _, b := range c.Bindings {
				clients += b.Clients
			}
			fmt.Fprintf(w, "  %s: created %v, started %v, %d unfinished, %d clients\n", declared.Name, c.Instance != 0, c.Started, len(c.Starts), clients)
		}
	}
}
