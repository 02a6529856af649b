package jobs

import (
	"cmp"
	"context"
	"reflect"
	"time"

	"github.com/rubus-os/rubus/api/activityapi"
	"github.com/rubus-os/rubus/api/jobsapi"
	"github.com/rubus-os/rubus/internal/plaintext"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/services"
)

const (
	runTime               = 10 * time.Minute
	firstRetry, lastRetry = 30 * time.Second, time.Hour
	maxFailure            = 200
	// lookEvery bounds a wait, so that a step of the clock is noticed.
	lookEvery = 10 * time.Minute
)

// A run is guarded by the service's lock.
type run struct {
	status jobsapi.Status
	opened bool
	// Once it is over, failure is set unless it has succeeded. One that is put off counts as neither.
	over, putOff bool
	failure      string
}

func (r *run) end(failure string) {
	if !r.over {
		r.over, r.failure = true, failure
	}
}

// plan starts and stops the jobs, and returns the wait for the next.
func (s *service) plan(host services.Host) (wait time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	stored := s.stored.Get()
	for app, r := range s.running {
		if !r.over && (len(s.lacks(r.status.Job)) > 0 || !reflect.DeepEqual(stored[app][r.status.Job.Key], r.status)) {
			r.over, r.putOff = true, true
			s.changed.Notify()
		}
	}
	for app, own := range stored {
		var first *jobsapi.Status
		for _, status := range own {
			if len(s.lacks(status.Job)) == 0 && (first == nil || status.DueMicros < first.DueMicros) {
				first = &status
			}
		}
		if first == nil || s.running[app] != nil {
			continue
		}
		if left := min(time.Until(time.UnixMicro(first.DueMicros)), lookEvery); left > 0 {
			wait = min(cmp.Or(wait, left), left)
			continue
		}
		r := &run{status: *first}
		s.running[app] = r
		host.Go(func(ctx context.Context) error { return s.see(ctx, app, r) })
	}
	return wait
}

func (s *service) await(ctx context.Context, r *run) error {
	return s.changed.Until(ctx, func() (bool, error) {
		s.mu.Lock()
		defer s.mu.Unlock()
		return r.over, nil
	})
}

// see sees a run through.
func (s *service) see(ctx context.Context, app string, r *run) error {
	defer s.change(func() { delete(s.running, app) })
	job := r.status.Job
	if !s.apps.Wake(ctx, app, activityapi.Message{Kind: "job", Name: job.Key, Extras: job.Extras}) {
		s.change(func() { r.over = true })
		return nil
	}
	s.change(func() {
		if !r.opened {
			r.end("the app has not run it")
		}
	})
	defer time.AfterFunc(runTime, func() { s.change(func() { r.end("it has taken " + runTime.String()) }) }).Stop()
	if _ = s.await(ctx, r); ctx.Err() != nil || r.putOff { // the end of this service is no failure of the job
		return ctx.Err()
	}
	s.stored.Note(func(e entries) entries {
		if !reflect.DeepEqual(e[app][job.Key], r.status) {
			return e
		}
		return e.With(app, job.Key, following(r.status, r.failure))
	})
	return nil
}

// following returns what is left of a job after a run.
func following(status jobsapi.Status, failure string) *jobsapi.Status {
	wait := time.Duration(status.Job.PeriodMicros) * time.Microsecond
	if status.LastFailure = failure; failure != "" && status.Failures < status.Job.Retries {
		wait = min(firstRetry<<min(status.Failures, 10), lastRetry)
		status.Failures++
	} else if status.Failures = 0; wait == 0 {
		return nil
	}
	status.DueMicros = time.Now().Add(wait).UnixMicro()
	return &status
}

// with edits the caller's run of a job.
func (s *service) with(ctx context.Context, key string, edit func(*run)) (r *run, err error) {
	s.change(func() {
		if r = s.running[ipc.CallerOf(ctx).Name]; r == nil || r.over || r.status.Job.Key != key {
			err = jobsapi.NotRunning{Key: key}
			return
		}
		edit(r)
	})
	return r, err
}

func (s *service) Run(ctx context.Context, in jobsapi.RunIn, send func(jobsapi.RunOut) error) error {
	r, err := s.with(ctx, in.Key, func(r *run) { r.opened = true })
	if err != nil {
		return err
	}
	defer s.change(func() { r.end("the app has ended") })
	if err := send(jobsapi.RunOut{}); err != nil {
		return err
	}
	return s.await(ctx, r)
}

func (s *service) Finish(ctx context.Context, in jobsapi.FinishIn) error {
	_, err := s.with(ctx, in.Key, func(r *run) { r.end(plaintext.Cut(in.Failure, maxFailure)) })
	return err
}
