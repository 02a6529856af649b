package system

import (
	"context"
	"encoding/base64"
	"time"

	"github.com/rubus-os/rubus/api/timeapi"
)

// Broadcasts about the time. Anyone may receive them.
const (
	// ActionTimeChanged follows a step of the clock. Its extras are a [TimeChange].
	ActionTimeChanged = "io.rubus.TimeChanged"
	// ActionTimeZoneChanged has the new zone's name in the extra "zone".
	ActionTimeZoneChanged = "io.rubus.TimeZoneChanged"
)

// TimeChange is a step of the clock.
type TimeChange struct {
	// StepMicros is how far it has moved ahead.
	StepMicros int64 `json:"step_us"`
	// Synchronised is set if a time server caused it, and not a person.
	Synchronised bool `json:"synchronised"`
}

// TimeManager tells of the clock and the time zone.
type TimeManager struct{ service timeapi.Client }

// Time returns the time manager.
func (s *System) Time() TimeManager { return TimeManager{timeapi.NewClient(s.Service(timeapi.Name))} }

// Status says whether the clock can be trusted, and why.
func (m TimeManager) Status(ctx context.Context) (timeapi.Status, error) {
	out, err := m.service.GetStatus(ctx)
	return out.Status, err
}

// Zone returns the device's time zone as it is now. [time.Local] stays what it was when the program began.
func (m TimeManager) Zone(ctx context.Context) (*time.Location, error) {
	for out, err := range m.service.WatchZone(ctx) {
		if err != nil {
			return nil, err
		}
		rules, err := base64.StdEncoding.DecodeString(out.Rules)
		if err != nil {
			return nil, err
		}
		return time.LoadLocationFromTZData(out.Zone, rules)
	}
	return nil, ctx.Err()
}

// SetZone sets and keeps the time zone, such as Europe/Berlin. It needs the permission "set-time".
func (m TimeManager) SetZone(ctx context.Context, name string) error {
	return m.service.SetZone(ctx, timeapi.SetZoneIn{Zone: name})
}

// Set sets the clock, as from a GPS receiver. It needs the permission "set-time".
func (m TimeManager) Set(ctx context.Context, now time.Time) error {
	return m.service.SetTime(ctx, timeapi.SetTimeIn{NowMicros: now.UnixMicro()})
}
