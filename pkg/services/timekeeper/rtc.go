package timekeeper

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/rubus-os/rubus/api/busdapi"
	"github.com/rubus-os/rubus/api/netdapi"
	"github.com/rubus-os/rubus/api/timeapi"
	"github.com/rubus-os/rubus/internal/change"
	"github.com/rubus-os/rubus/internal/durable"
	"github.com/rubus-os/rubus/pkg/services"
)

const (
	// rtcTime is how long one look at the real-time clock may take, and so hold the boot up.
	rtcTime = 5 * time.Second
	// rtcEvery is how often it is looked at while all is well.
	rtcEvery = time.Hour
	// rtcSlack is how far it may lag behind init's guess and still be believed, as init has it for the kernel's.
	rtcSlack = time.Minute
	// rtcDrift is how far it may be from a clock that has been set before it is written again.
	rtcDrift = time.Second
)

// rtcAPI is the service's view of sensord.
type rtcAPI interface {
	ReadClock(context.Context) (busdapi.ReadClockOut, error)
	SetClock(context.Context) error
}

// A source is what has set the device's clock in this boot. The empty one is init's guess.
type source string

const (
	fromRTC     source = "rtc"
	fromOutside source = "a server or a person"
	// passedOn follows fromOutside once the chip has that time. From then on, either may be the one that drifts.
	passedOn source = "passed on"
)

type realTime struct {
	chip rtcAPI
	// source outlives a restart of the service, so that the chip never overrules a better time.
	source *durable.Value[source]
	state  atomic.Pointer[timeapi.RealTimeClock]
	// failing is set while trying again may help, and failed is told when that begins.
	failing atomic.Bool
	failed  change.Signal
}

// NewWithRTC is [New] for a board with a real-time clock that sensord drives.
func NewWithRTC(
	daemon daemonAPI, rtc rtcAPI, broadcasts broadcaster, home, runDir string, built time.Time,
) services.Service {
	return &service{
		daemon: daemon, broadcasts: broadcasts, home: home, runDir: runDir, built: built, rtc: &realTime{chip: rtc},
	}
}

func (r *realTime) describe() *timeapi.RealTimeClock {
	if r == nil {
		return nil
	}
	return cmp.Or(r.state.Load(), &timeapi.RealTimeClock{Problem: "it has not been read yet"})
}

// BootPhase takes the time from the real-time clock in the last phase before the apps start.
// Only then are time servers asked, since one that is silent would keep it waiting.
func (s *service) BootPhase(ctx context.Context, phase services.Phase) error {
	if s.rtc == nil || phase != services.PhaseActivityManagerReady {
		return nil
	}
	s.lookAtRTC(ctx)
	s.host.Go(s.keepRTC)
	s.host.Go(s.keep)
	return nil
}

func (s *service) lookAtRTC(ctx context.Context) {
	s.adjusting.Lock()
	defer s.adjusting.Unlock()
	s.reconcile(ctx)
}

// keepRTC looks again soon after a failure, and otherwise seldom.
func (s *service) keepRTC(ctx context.Context) error {
	for retry := firstRetry; ; {
		wait, failed := rtcEvery, s.rtc.failed.Next()
		if s.rtc.failing.Load() {
			wait, retry = retry, min(2*retry, longestRetry)
		} else {
			retry = firstRetry
		}
		select {
		case <-ctx.Done():
			return nil
		case <-failed:
		case <-time.After(wait):
			s.lookAtRTC(ctx)
		}
	}
}

// passOn gives the real-time clock a time that a server or a person has just set. It needs s.adjusting.
func (s *service) passOn(ctx context.Context) {
	if s.rtc != nil {
		s.rtc.source.Note(func(source) source { return fromOutside })
		s.reconcile(ctx)
	}
}

// reconcile sets the worse of the two clocks by the better. It needs s.adjusting.
func (s *service) reconcile(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, rtcTime)
	defer cancel()
	r, doubt := s.rtc, ""
	read, err := r.chip.ReadClock(ctx)
	from, invalid := r.source.Get(), read.Invalid != ""
	switch ahead := time.Duration(read.AheadMicros) * time.Microsecond; {
	case err != nil:
	case from == fromOutside && (invalid || ahead.Abs() > rtcDrift), from == passedOn && invalid:
		if err = r.chip.SetClock(ctx); err == nil {
			read, err = r.chip.ReadClock(ctx)
		}
	case invalid || from != "":
	case ahead < -rtcSlack:
		doubt = fmt.Sprintf("it is %v behind a time that is known to have passed", -ahead.Round(time.Second))
	default: // init learns from a step, however small, that the clock is no longer its guess
		by := max(ahead, time.Microsecond)
		if err = s.step(ctx, by, false); err == nil {
			slog.Info("the clock is set from the real-time clock", "chip", read.Name, "offset", by)
			r.source.Note(func(source) source { return fromRTC })
			read.AheadMicros -= by.Microseconds()
		}
	}
	if from == fromOutside && err == nil {
		r.source.Note(func(source) source { return passedOn })
	}
	r.note(read, doubt, err)
}

func (r *realTime) note(read busdapi.ReadClockOut, doubt string, err error) {
	state := &timeapi.RealTimeClock{
		Name: read.Name, AheadMicros: read.AheadMicros, BatteryLow: read.BatteryLow,
		Used: r.source.Get() == fromRTC, Problem: read.Invalid + doubt,
	}
	if refused, is := errors.AsType[busdapi.Refused](err); is {
		state.Problem = refused.Reason
	} else if failed, is := errors.AsType[netdapi.Failed](err); is {
		state.Problem = "the device's clock cannot be set: " + failed.Reason
	} else if err != nil {
		state.Problem = err.Error()
	}
	state.Valid = state.Problem == ""
	if before := r.state.Swap(state); !state.Valid && (before == nil || before.Valid) {
		slog.Warn("the real-time clock is of no use", "why", state.Problem)
	}
	if !r.failing.Swap(err != nil) && err != nil {
		r.failed.Notify()
	}
}
