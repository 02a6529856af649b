// Package jobs is the service that runs the jobs of apps when the device can spare what they need.
package jobs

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

	"github.com/rubus-os/rubus/api/jobsapi"
	"github.com/rubus-os/rubus/internal/apptable"
	"github.com/rubus-os/rubus/internal/change"
	"github.com/rubus-os/rubus/internal/durable"
	"github.com/rubus-os/rubus/internal/extras"
	"github.com/rubus-os/rubus/internal/plaintext"
	"github.com/rubus-os/rubus/internal/throttle"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/services"
)

const (
	fileVersion = 1
	year        = 366 * 24 * time.Hour
	maxRetries  = 100
)

type entries = apptable.Entries[jobsapi.Status]

// packagesAPI is the service's view of the package service.
type packagesAPI = apptable.Packages

// activityAPI is its view of the activity service.
type activityAPI = apptable.Activity

// Condition calls set at once and whenever it may have changed, until ctx ends. Until then it does not hold.
type Condition func(ctx context.Context, set func(holds bool)) error

// Conditions is what a job can wait for.
type Conditions struct{ Idle, Network, Mains Condition }

type service struct {
	services.Base
	apps       *apptable.Apps
	conditions map[string]Condition
	stored     *durable.Value[entries]
	schedules  *throttle.Throttle
	changed    change.Signal

	mu    sync.Mutex
	holds map[string]bool
	// running has the one job of each app that is being run.
	running map[string]*run
}

// New returns the service.
func New(packages packagesAPI, activity activityAPI, c Conditions, home string) services.Service {
	return &service{
		apps: apptable.NewApps(packages, activity), conditions: map[string]Condition{"idle": c.Idle, "network": c.Network, "mains": c.Mains},
		stored: durable.Open[entries](filepath.Join(home, "jobs.json"), fileVersion), schedules: throttle.New("jobs scheduled in a second by one app", 10, 200),
		holds: map[string]bool{}, running: map[string]*run{},
	}
}

func (s *service) Start(_ context.Context, host services.Host) error {
	host.Go(func(ctx context.Context) error {
		return s.apps.Follow(ctx, func(apps []string) { apptable.Keep(s.stored, apps) })
	})
	for name, condition := range s.conditions {
		host.Go(func(ctx context.Context) error {
			return condition(ctx, func(holds bool) { s.change(func() { s.holds[name] = holds }) })
		})
	}
	host.Go(func(ctx context.Context) error {
		return s.changed.Schedule(ctx, func() time.Duration { return s.plan(host) })
	})
	return host.Publish(jobsapi.Bind(s))
}

func (s *service) change(edit func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	edit()
	s.changed.Notify()
}

// lacks needs the lock.
func (s *service) lacks(job jobsapi.Job) (lacking []string) {
	for name, needed := range map[string]bool{"idle": job.Idle, "network": job.Network, "mains": job.Mains} {
		if needed && !s.holds[name] {
			lacking = append(lacking, name)
		}
	}
	slices.Sort(lacking)
	return lacking
}

func check(j jobsapi.Job) error {
	switch {
	case j.DelayMicros < 0 || j.DelayMicros > year.Microseconds():
		return ipc.InvalidParameter{Parameter: "delay_us", Reason: "it must be from 0 to a year"}
	case j.PeriodMicros != 0 && (j.PeriodMicros < time.Minute.Microseconds() || j.PeriodMicros > year.Microseconds()):
		return ipc.InvalidParameter{Parameter: "period_us", Reason: "it must be from a minute to a year"}
	case j.Retries < 0 || j.Retries > maxRetries:
		return ipc.InvalidParameter{Parameter: "retries", Reason: "it must be from 0 to 100"}
	}
	return cmp.Or(apptable.CheckKey(j.Key), extras.Check("a job's", "extras", j.Extras, apptable.MaxExtras))
}

func (s *service) Schedule(ctx context.Context, in jobsapi.ScheduleIn) error {
	if err := check(in.Job); err != nil {
		return err
	}
	return s.put(ctx, in.Job.Key, &jobsapi.Status{Job: in.Job, DueMicros: time.Now().UnixMicro() + in.Job.DelayMicros})
}

func (s *service) Cancel(ctx context.Context, in jobsapi.CancelIn) error {
	return s.put(ctx, in.Key, nil)
}

func (s *service) put(ctx context.Context, key string, status *jobsapi.Status) error {
	app := ipc.CallerOf(ctx).Name
	if !s.apps.Has(ctx, app) {
		return jobsapi.NotAnApp{}
	} else if err := s.schedules.Take(app); err != nil {
		return err
	}
	defer s.changed.Notify()
	return s.stored.Update(func(e entries) (entries, error) {
		switch old, had := e[app][key]; {
		case status == nil && !had, status != nil && had && reflect.DeepEqual(old.Job, status.Job):
			return e, nil
		case !had && len(e[app]) >= apptable.MaxEntries:
			return e, ipc.LimitExceeded{Limit: "jobs of one app", Maximum: apptable.MaxEntries}
		}
		return e.With(app, key, status), nil
	}, func(err error) error { return jobsapi.StorageFailed{Reason: err.Error()} })
}

func (s *service) of(app string) (jobs []jobsapi.Status) {
	s.mu.Lock()
	defer s.mu.Unlock()
	own := s.stored.Get()[app]
	for _, key := range slices.Sorted(maps.Keys(own)) {
		status := own[key]
		status.WaitingFor = s.lacks(status.Job)
		jobs = append(jobs, status)
	}
	return jobs
}

func (s *service) List(ctx context.Context) (jobsapi.ListOut, error) {
	return jobsapi.ListOut{Jobs: s.of(ipc.CallerOf(ctx).Name)}, nil
}

func (s *service) Dump(w io.Writer) {
	for _, app := range slices.Sorted(maps.Keys(s.stored.Get())) {
		for _, j := range s.of(app) {
			fmt.Fprintf(w, "%s: %s in %v, waits for %v, %d failures %s\n", app, j.Job.Key, max(time.Until(time.UnixMicro(j.DueMicros)), 0).Round(time.Second), j.WaitingFor, j.Failures, plaintext.Line(j.LastFailure))
		}
	}
}
