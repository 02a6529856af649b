package cli

import (
	"fmt"
	"time"

	"github.com/rubus-os/rubus/api/timeapi"
)

func describeClock(s timeapi.Status) string {
	switch {
	case s.Synchronised:
		return "synchronised with " + s.Server
	case s.Rtc != nil && s.Rtc.Used:
		return "set from the real-time clock, and not synchronised"
	}
	return "not synchronised"
}

func describeRTC(rtc timeapi.RealTimeClock) string {
	state := "agrees with the clock"
	switch ahead := time.Duration(rtc.AheadMicros) * time.Microsecond; {
	case !rtc.Valid:
		state = rtc.Problem
	case ahead > time.Second:
		state = fmt.Sprint(ahead.Round(time.Second), " ahead")
	case ahead < -time.Second:
		state = fmt.Sprint(-ahead.Round(time.Second), " behind")
	}
	return when(rtc.Name != "", rtc.Name+": ") + state + when(rtc.BatteryLow, "; its battery is low")
}
