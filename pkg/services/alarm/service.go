// Package alarm is the service that wakes apps at a time.
package alarm

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"maps"
	"path/filepath"
	"reflect"
	"slices"
	"sync"
	"time"

	"github.com/rubus-os/rubus/api/activityapi"
	"github.com/rubus-os/rubus/api/alarmapi"
	"github.com/rubus-os/rubus/internal/apptable"
	"github.com/rubus-os/rubus/internal/change"
	"github.com/rubus-os/rubus/internal/durable"
	"github.com/rubus-os/rubus/internal/extras"
	"github.com/rubus-os/rubus/internal/throttle"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/services"
)

const (
	fileVersion = 1
	year        = 366 * 24 * time.Hour
	// latest is the year 2200, which a Duration still holds.
	latest = 230 * year
)

type entries = apptable.Entries[alarmapi.Alarm]

// packagesAPI is the service's view of the package service.
type packagesAPI = apptable.Packages

// activityAPI is its view of the activity service.
type activityAPI = apptable.Activity

// Clocks is the two times that an alarm can go by.
type Clocks struct {
	Wall      func() time.Time
	SinceBoot func() time.Duration
	// WatchSteps calls changed after each step of the wall clock, until ctx ends.
	WatchSteps func(ctx context.Context, changed func(stepped bool)) error
}

type service struct {
	services.Base
	apps    *apptable.Apps
	clocks  Clocks
	sets    *throttle.Throttle
	changed change.Signal

	mu sync.Mutex
	// stored has the persistent alarms under true, and those of this boot under false.
	stored map[bool]*durable.Value[entries]
	// ringing has the apps that are being woken.
	ringing map[string]bool
}

// New returns the service. RunDir should outlive the process but not the boot.
func New(packages packagesAPI, activity activityAPI, clocks Clocks, home, runDir string) services.Service {
	return &service{
		apps: apptable.NewApps(packages, activity), clocks: clocks, sets: throttle.New("alarms set in a second by one app", 10, 200), ringing: map[string]bool{},
		stored: map[bool]*durable.Value[entries]{
			true: durable.Open[entries](filepath.Join(home, "alarms.json"), fileVersion), false: durable.Open[entries](filepath.Join(runDir, "alarms.json"), fileVersion),
		},
	}
}

func (s *service) Start(_ context.Context, host services.Host) error {
	host.Go(func(ctx context.Context) error {
		return s.apps.Follow(ctx, func(apps []string) {
			for _, stored := range s.stored {
				apptable.Keep(stored, apps)
			}
		})
	})
	host.Go(func(ctx context.Context) error { return s.clocks.WatchSteps(ctx, func(bool) { s.changed.Notify() }) })
	host.Go(func(ctx context.Context) error {
		return s.changed.Schedule(ctx, func() time.Duration { return s.plan(host) })
	})
	return host.Publish(alarmapi.Bind(s))
}

// of returns an app's alarms, by key.
func (s *service) of(app string) (alarms []alarmapi.Alarm) {
	own := map[string]alarmapi.Alarm{}
	maps.Copy(own, s.stored[false].Get()[app])
	maps.Copy(own, s.stored[true].Get()[app])
	for _, key := range slices.Sorted(maps.Keys(own)) {
		alarms = append(alarms, own[key])
	}
	return alarms
}

func (s *service) owners() []string {
	return slices.Compact(slices.Sorted(slices.Values(slices.AppendSeq(slices.Collect(maps.Keys(s.stored[true].Get())), maps.Keys(s.stored[false].Get())))))
}

func (s *service) until(a alarmapi.Alarm) time.Duration {
	if a.SinceBoot {
		return time.Duration(a.AtMicros)*time.Microsecond - s.clocks.SinceBoot()
	}
	return time.UnixMicro(a.AtMicros).Sub(s.clocks.Wall())
}

// plan rings the earliest alarm of each app if it is due, and returns the wait for the next.
func (s *service) plan(host services.Host) (wait time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, app := range s.owners() {
		alarms := s.of(app)
		if s.ringing[app] || len(alarms) == 0 {
			continue
		}
		first := slices.MinFunc(alarms, func(a, b alarmapi.Alarm) int { return cmp.Compare(s.until(a), s.until(b)) })
		if left := s.until(first); left > 0 {
			wait = min(cmp.Or(wait, left), left)
			continue
		}
		s.ringing[app] = true
		host.Go(func(ctx context.Context) error {
			s.ring(ctx, app, first)
			return nil
		})
	}
	return wait
}

// ring moves an alarm on only after the app has had it, so a power cut may repeat it and never loses it.
func (s *service) ring(ctx context.Context, app string, a alarmapi.Alarm) {
	count, next := int64(1), (*alarmapi.Alarm)(nil)
	if a.RepeatMicros > 0 {
		count += max(-s.until(a), 0).Microseconds() / a.RepeatMicros
		next = new(a)
		next.AtMicros += count * a.RepeatMicros
	}
	rung := s.apps.Wake(ctx, app, activityapi.Message{Kind: "alarm", Name: a.Key, Extras: a.Extras, Count: count})
	s.mu.Lock()
	defer s.mu.Unlock()
	defer s.changed.Notify()
	delete(s.ringing, app)
	s.stored[a.Persistent].Note(func(e entries) entries {
		if !rung || !reflect.DeepEqual(e[app][a.Key], a) { // the app has set it anew
			return e
		}
		return e.With(app, a.Key, next)
	})
}

func check(a alarmapi.Alarm) error {
	shortest := time.Second
	if a.Persistent { // each repeat is a write to the card
		shortest = time.Minute
	}
	switch {
	case a.AtMicros < 0 || a.AtMicros > latest.Microseconds():
		return ipc.InvalidParameter{Parameter: "at_us", Reason: "it must be from 1970 to 2200"}
	case a.RepeatMicros != 0 && (a.RepeatMicros < shortest.Microseconds() || a.RepeatMicros > year.Microseconds()):
		return ipc.InvalidParameter{Parameter: "repeat_us", Reason: fmt.Sprintf("it must be from %v to a year", shortest)}
	case a.Persistent && a.SinceBoot:
		return ipc.InvalidParameter{Parameter: "persistent", Reason: "a time since the boot means nothing after a reboot"}
	}
	return cmp.Or(apptable.CheckKey(a.Key), extras.Check("an alarm's", "extras", a.Extras, apptable.MaxExtras))
}

func (s *service) Set(ctx context.Context, in alarmapi.SetIn) error {
	if err := check(in.Alarm); err != nil {
		return err
	}
	return s.put(ctx, in.Alarm.Key, &in.Alarm)
}

func (s *service) Cancel(ctx context.Context, in alarmapi.CancelIn) error {
	return s.put(ctx, in.Key, nil)
}

func (s *service) put(ctx context.Context, key string, a *alarmapi.Alarm) error {
	app := ipc.CallerOf(ctx).Name
	if !s.apps.Has(ctx, app) {
		return alarmapi.NotAnApp{}
	} else if err := s.sets.Take(app); err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	defer s.changed.Notify()
	if others := slices.DeleteFunc(s.of(app), func(other alarmapi.Alarm) bool { return other.Key == key }); a != nil && len(others) >= apptable.MaxEntries {
		return ipc.LimitExceeded{Limit: "alarms of one app", Maximum: apptable.MaxEntries}
	}
	for _, persistent := range []bool{true, false} { // the one that can fail comes first
		value := a
		if a != nil && a.Persistent != persistent {
			value = nil
		}
		if _, had := s.stored[persistent].Get()[app][key]; !had && value == nil {
			continue
		}
		err := s.stored[persistent].Update(func(e entries) (entries, error) { return e.With(app, key, value), nil },
			func(err error) error { return alarmapi.StorageFailed{Reason: err.Error()} })
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *service) List(ctx context.Context) (alarmapi.ListOut, error) {
	return alarmapi.ListOut{Alarms: s.of(ipc.CallerOf(ctx).Name)}, nil
}

func (s *service) Dump(w io.Writer) {
	for _, app := range s.owners() {
		for _, a := range s.of(app) {
			fmt.Fprintf(w, "%s: %s in %v, then every %v\n", app, a.Key, s.until(a).Round(time.Second), time.Duration(a.RepeatMicros)*time.Microsecond)
		}
	}
}
