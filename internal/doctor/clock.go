package doctor

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/rubus-os/rubus/api/timeapi"
	"github.com/rubus-os/rubus/pkg/system"
)

// maxSkew is how far the device's clock may be from this computer's, beyond the time of the call.
const maxSkew = 5 * time.Second

func (e *Exam) clock(ctx context.Context) error {
	e.explained = append(e.explained, "clock")
	if present, err := e.device.Has(ctx, system.FeatureNetwork); err != nil || !present {
		return e.absent(err, "the image has no netd, which keeps the time")
	}
	tried := func(out timeapi.GetStatusOut) bool {
		return out.Status.Synchronised || out.Status.Problem != "" || !out.Status.Automatic
	}
	_, _ = settle(ctx, e, timeapi.Name+".GetStatus", settleTime, tried) // the next call reports a failure
	before := time.Now()
	out, err := ask[timeapi.GetStatusOut](ctx, e, timeapi.Name+".GetStatus")
	if err != nil {
		return err
	}
	s, took := out.Status, time.Since(before)
	skew := time.UnixMicro(s.NowMicros).Sub(before.Add(took / 2)).Abs()
	agrees := skew < maxSkew+took
	stands := "it agrees with this computer's"
	if !agrees {
		stands = fmt.Sprintf("it is %v away from this computer's", skew.Round(time.Second))
	}
	const remedy = `Name a server that it can reach with "rubus time servers HOST".`
	why := cmp.Or(s.Problem, "the network leads to none")
	if !s.Automatic {
		why = "none is to be asked"
	}
	unanswered := fmt.Sprintf("no time server has answered (%s); %s", why, stands)
	switch {
	case s.Synchronised && agrees:
		e.ok("set by %s; %s", s.Server, stands)
	case s.Synchronised:
		e.note(Warning, fmt.Sprintf("set by %s, but %s", s.Server, stands), "Check this computer's clock, and that server's.")
	case agrees && !s.Automatic:
		e.ok("%s, and no time server is to be asked", stands)
	case agrees:
		e.note(Warning, unanswered, "It will drift. "+remedy+` If it is to do without, say "rubus time servers --off".`)
	default:
		e.note(Failed, unanswered, remedy+` Until then, "rubus time set" gives it this computer's time.`)
	}
	if s.Rtc != nil {
		e.realTimeClock(*s.Rtc)
	}
	return nil
}

func (e *Exam) realTimeClock(rtc timeapi.RealTimeClock) {
	name := cmp.Or(rtc.Name, "the real-time clock")
	switch {
	case rtc.Problem != "":
		e.note(Failed, name+": "+rtc.Problem, `Check [clock] in board.toml, the wiring and its battery. "rubus time set" gives it the time.`)
	case rtc.BatteryLow:
		e.note(Warning, name+" says that its battery is low", "Put a new one in.")
	case rtc.Valid:
		e.ok("%s keeps the time", name)
	}
}
