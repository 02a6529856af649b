package jobs

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/activityapi"
	"github.com/rubus-os/rubus/api/jobsapi"
	"github.com/rubus-os/rubus/internal/apptable/waketest"
	"github.com/rubus-os/rubus/pkg/services/servicetest"
)

type rig struct {
	*testing.T
	*service
	began   time.Time
	home    string
	running *servicetest.Running
	events  chan string
}

// start has an app whose jobs do as their keys say.
func (r *rig) start() {
	never := func(context.Context, func(bool)) error { return nil }
	app := waketest.New(func(m activityapi.Message) {
		ctx, hangUp := context.WithCancel(r.Context())
		go func() {
			defer hangUp()
			_ = r.service.Run(ctx, jobsapi.RunIn{Key: m.Name}, func(jobsapi.RunOut) error {
				r.events <- time.Since(r.began).String()
				if m.Name == "crashes" {
					hangUp()
				} else if m.Name != "hangs" {
					return r.Finish(ctx, jobsapi.FinishIn{Key: m.Name, Failure: map[string]string{"fails": "no luck"}[m.Name]})
				}
				return nil
			})
		}()
		time.Sleep(time.Nanosecond)
	})
	r.service, _ = New(app, app, Conditions{never, never, never}, r.home).(*service)
	r.running = servicetest.Start(r, r.service)
}

func onFakeTime(t *testing.T, job jobsapi.Job, test func(*rig)) {
	synctest.Test(t, func(t *testing.T) {
		r := &rig{T: t, began: time.Now(), home: t.TempDir(), events: make(chan string, 100)}
		r.start()
		require.NoError(t, r.Schedule(t.Context(), jobsapi.ScheduleIn{Job: job}))
		test(r)
	})
}

// runs returns when the job has run, to the second.
func (r *rig) runs(during time.Duration) (times []string) {
	time.Sleep(during)
	synctest.Wait()
	for len(r.events) > 0 {
		at, _ := time.ParseDuration(<-r.events)
		times = append(times, at.Round(time.Second).String())
	}
	return times
}

func TestRetries(t *testing.T) {
	for key, want := range map[string][]string{
		"works": {"0s"}, "fails": {"0s", "30s", "1m30s", "3m30s"}, "crashes": {"0s", "30s", "1m30s", "3m30s"}, "hangs": {"0s", "10m30s", "21m30s", "33m30s"},
	} {
		onFakeTime(t, jobsapi.Job{Key: key, Retries: 3}, func(r *rig) {
			require.Equal(r, want, r.runs(24*time.Hour))
			require.Empty(r, r.of(""))
		})
	}
}

func TestWaitsForAllThatItNeedsAndIsPutOffWithoutBlame(t *testing.T) {
	onFakeTime(t, jobsapi.Job{Key: "hangs", Idle: true, Network: true, Mains: true}, func(r *rig) {
		set := func(name string, holds bool) { r.change(func() { r.holds[name] = holds }) }
		for _, name := range []string{"idle", "mains", "network"} {
			require.Empty(r, r.runs(time.Hour))
			require.Equal(r, name, r.of("")[0].WaitingFor[0])
			set(name, true)
		}
		require.Equal(r, []string{"3h0m0s"}, r.runs(time.Minute))
		set("mains", false)
		require.Empty(r, r.runs(time.Hour))
		set("mains", true)
		require.Equal(r, []string{"4h1m0s"}, r.runs(time.Minute))
	})
}

func TestPeriodicJobKeepsItsTimeThroughAReboot(t *testing.T) {
	job := jobsapi.Job{Key: "works", DelayMicros: 60e6, PeriodMicros: 3600e6}
	onFakeTime(t, job, func(r *rig) {
		require.Equal(r, []string{"1m0s"}, r.runs(30*time.Minute))
		r.running.Stop()
		r.start()
		require.NoError(r, r.Schedule(r.Context(), jobsapi.ScheduleIn{Job: job}))
		require.Equal(r, []string{"1h1m0s", "2h1m0s"}, r.runs(2*time.Hour))
	})
}
