package system

import (
	"context"
	"time"

	"github.com/rubus-os/rubus/api/alarmapi"
	"github.com/rubus-os/rubus/api/jobsapi"
	"github.com/rubus-os/rubus/internal/bootclock"
	"github.com/rubus-os/rubus/internal/extras"
)

// Alarm is a time at which an app is woken. It gets it in OnAlarm of package app.
type Alarm struct {
	// Key names it within the app. Another with the same is replaced.
	Key string
	// At is a time by the wall clock, whose steps it follows. If it is zero, the alarm is After from now, whatever the clock does.
	At    time.Time
	After time.Duration
	// Repeat is the time between repeats, which do not drift.
	Repeat time.Duration
	// Persistent makes one by the wall clock outlive a reboot.
	Persistent bool
	// Extras holds the details: nil, or a struct or map that encoding/json can write.
	Extras any
}

// AlarmManager sets an app's alarms.
type AlarmManager struct{ service alarmapi.Client }

// Alarms returns the alarm manager.
func (s *System) Alarms() AlarmManager {
	return AlarmManager{alarmapi.NewClient(s.Service(alarmapi.Name))}
}

// Set sets an alarm. It is never early, and one in the past rings now.
func (m AlarmManager) Set(ctx context.Context, a Alarm) (err error) {
	const roundUp = time.Microsecond - 1
	in := alarmapi.Alarm{Key: a.Key, AtMicros: max(a.At.Add(roundUp).UnixMicro(), 0), RepeatMicros: a.Repeat.Microseconds(), Persistent: a.Persistent}
	if a.At.IsZero() {
		in.SinceBoot, in.AtMicros = true, max(bootclock.Now()+a.After+roundUp, 0).Microseconds()
	}
	if in.Extras, err = extras.Encode(a.Extras); err != nil {
		return err
	}
	return m.service.Set(ctx, alarmapi.SetIn{Alarm: in})
}

// Cancel takes an alarm back, if there is one.
func (m AlarmManager) Cancel(ctx context.Context, key string) error {
	return m.service.Cancel(ctx, alarmapi.CancelIn{Key: key})
}

// List returns the app's alarms, each with its next time.
func (m AlarmManager) List(ctx context.Context) ([]alarmapi.Alarm, error) {
	out, err := m.service.List(ctx)
	return out.Alarms, err
}

// Job is work that can wait. The app gets it in OnJob of package app.
type Job struct {
	// Key names it within the app. Another with the same is replaced, and the same again changes nothing.
	Key string
	// It waits until no wake lock is held; until a network is validated; until the device is not on its battery.
	Idle, Network, Mains bool
	// Delay is how long it waits at least, and Period how long after its end it is due again.
	Delay, Period time.Duration
	// Retries is how often it is tried again after a failure.
	Retries int
	// Extras holds the details: nil, or a struct or map that encoding/json can write.
	Extras any
}

// JobManager schedules an app's jobs, which outlive a reboot.
type JobManager struct{ service jobsapi.Client }

// Jobs returns the job manager.
func (s *System) Jobs() JobManager { return JobManager{jobsapi.NewClient(s.Service(jobsapi.Name))} }

// Schedule adds a job.
func (m JobManager) Schedule(ctx context.Context, j Job) (err error) {
	in := jobsapi.Job{Key: j.Key, Idle: j.Idle, Network: j.Network, Mains: j.Mains, DelayMicros: j.Delay.Microseconds(), PeriodMicros: j.Period.Microseconds(), Retries: int64(j.Retries)}
	if in.Extras, err = extras.Encode(j.Extras); err != nil {
		return err
	}
	return m.service.Schedule(ctx, jobsapi.ScheduleIn{Job: in})
}

// Cancel takes a job back, and stops it if it runs.
func (m JobManager) Cancel(ctx context.Context, key string) error {
	return m.service.Cancel(ctx, jobsapi.CancelIn{Key: key})
}

// List returns the app's jobs, each with what it waits for.
func (m JobManager) List(ctx context.Context) ([]jobsapi.Status, error) {
	out, err := m.service.List(ctx)
	return out.Jobs, err
}
