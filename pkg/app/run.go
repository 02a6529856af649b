package app

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"log/slog"
	"sync"
	"sync/atomic"

	"github.com/rubus-os/rubus/api/activityapi"
	"github.com/rubus-os/rubus/api/jobsapi"
	"github.com/rubus-os/rubus/internal/upstream"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/system"
)

var errEnded = errors.New("the app has ended")

// A runner runs the commands of the activity service.
type runner struct {
	App
	activity activityapi.Client
	jobs     jobsapi.Client
	live     instances

	working sync.WaitGroup
	busy    atomic.Int32
}

func run(ctx context.Context, a App, sys *system.System) error {
	ctx, end := context.WithCancelCause(ctx)
	r := &runner{App: a, activity: activityapi.NewClient(sys.Service(activityapi.Name)), jobs: jobsapi.NewClient(sys.Service(jobsapi.Name))}
	if a.Main != nil {
		r.working.Go(func() { end(cmp.Or(a.Main(ctx), errEnded)) })
	}
	// One that has only Main can also be run by hand.
	if a.Main == nil || len(a.Services) > 0 || a.OnBroadcast != nil || a.OnAlarm != nil || a.OnJob != nil {
		end(r.obey(ctx))
		r.live.destroyAll()
	}
	r.working.Wait()
	if end(nil); errors.Is(context.Cause(ctx), errEnded) {
		return nil
	}
	return context.Cause(ctx)
}

func (r *runner) obey(ctx context.Context) error {
	var last activityapi.DoneIn
	attach := func(ctx context.Context) iter.Seq2[activityapi.AttachOut, error] {
		return r.activity.Attach(ctx, activityapi.AttachIn{Resident: r.Main != nil})
	}
	return upstream.Follow(ctx, attach, func(out activityapi.AttachOut) (err error) {
		if c := out.Command; c.ID != last.ID { // after a restart of systemserver, it comes again
			if last, err = r.execute(ctx, c); err != nil {
				return err
			}
			last.ID = c.ID
		}
		if err := r.activity.Done(ctx, last); !ipc.Transient(err) {
			return err
		}
		return nil
	})
}

func (r *runner) execute(ctx context.Context, c activityapi.Command) (done activityapi.DoneIn, err error) {
	switch {
	case c.Call == "idle" && r.busy.Load() == 0:
		return done, errEnded
	case c.Call == "create":
		construct := r.Services[c.Intent.Service]
		if construct == nil {
			return done, fmt.Errorf("app.toml has the service %q, and App.Services has not", c.Intent.Service)
		}
		return done, r.live.create(ctx, Self{c.Intent.Service, r.activity}, construct)
	case c.Intent != nil:
		return r.live.call(c)
	case c.Message == nil: // idle during a job, or a call of a later release
		return done, nil
	}
	m := c.Message
	event := Event{Details{m.Extras}, m.Name, m.Sender, int(m.Count)}
	switch handle := map[string]func(context.Context, Event) error{"broadcast": r.OnBroadcast, "alarm": r.OnAlarm, "job": r.OnJob}[m.Kind]; {
	case handle == nil:
		slog.Warn("the app has no callback for a "+m.Kind, "name", m.Name)
	case m.Kind == "job":
		r.startJob(ctx, event)
	default:
		err = handle(ctx, event)
	}
	return done, err
}

// startJob returns once the service knows that the job runs, or has said that it must not.
func (r *runner) startJob(ctx context.Context, event Event) {
	ctx, stop := context.WithCancel(ctx)
	opened := make(chan struct{})
	r.busy.Add(1)
	r.working.Go(func() {
		defer r.busy.Add(-1)
		var job sync.WaitGroup
		defer job.Wait()
		defer stop()
		for _, err := range r.jobs.Run(ctx, jobsapi.RunIn{Key: event.Name}) {
			if err != nil {
				return
			}
			close(opened)
			job.Go(func() {
				in := jobsapi.FinishIn{Key: event.Name}
				if err := r.OnJob(ctx, event); err != nil {
					slog.Warn("a job has failed", "key", event.Name, "err", err)
					in.Failure = cmp.Or(err.Error(), "it has failed")
				}
				_ = r.jobs.Finish(ctx, in) // if the run is over, it is tried again
				stop()
			})
		}
	})
	select {
	case <-opened:
	case <-ctx.Done():
	}
}
