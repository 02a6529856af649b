package system

import (
	"context"
	"iter"

	"github.com/rubus-os/rubus/api/batteryapi"
	"github.com/rubus-os/rubus/api/powerapi"
)

// FeatureBattery is the feature of a board with a battery that can be read.
const FeatureBattery = "battery"

// Broadcasts about the battery. Their extras are a [batteryapi.Status], and receiving them needs the permission "battery".
const (
	// ActionBatteryChanged is sticky. A change of only the voltage or the current is none.
	ActionBatteryChanged = "io.rubus.BatteryChanged"
	ActionBatteryLow     = "io.rubus.BatteryLow"
	ActionBatteryOK      = "io.rubus.BatteryOK"
)

// PowerManager reboots, switches off and keeps wake locks.
type PowerManager struct{ service powerapi.Client }

// Power returns the power manager.
func (s *System) Power() PowerManager {
	return PowerManager{powerapi.NewClient(s.Service(powerapi.Name))}
}

// Status tells of the wake locks, the supply and the heat. It needs the permission "status".
func (m PowerManager) Status(ctx context.Context) (powerapi.Status, error) {
	out, err := m.service.GetStatus(ctx)
	return out.Status, err
}

// WakeLock keeps the processor at its full speed, and idle work waiting, until the result is closed. It needs the permission "wake-lock".
func (m PowerManager) WakeLock(ctx context.Context, name string) (*Held, error) {
	return hold(ctx, func(ctx context.Context) iter.Seq2[powerapi.HoldOut, error] {
		return m.service.Hold(ctx, powerapi.HoldIn{Name: name})
	}, nil)
}

// AwaitIdle returns once no wake lock is held.
func (m PowerManager) AwaitIdle(ctx context.Context) error { return m.service.AwaitIdle(ctx) }

// Reboot begins an orderly shutdown, and the next boot shows the reason. It needs the permission "power".
func (m PowerManager) Reboot(ctx context.Context, reason string) error {
	return m.service.Reboot(ctx, powerapi.RebootIn{Reason: reason})
}

// PowerOff is like [PowerManager.Reboot], but the device stays off.
func (m PowerManager) PowerOff(ctx context.Context, reason string) error {
	return m.service.PowerOff(ctx, powerapi.PowerOffIn{Reason: reason})
}

// BatteryManager tells of the battery. It needs the permission "battery".
type BatteryManager struct {
	system  *System
	service batteryapi.Client
}

// Battery returns the battery manager.
func (s *System) Battery() BatteryManager {
	return BatteryManager{s, batteryapi.NewClient(s.Service(batteryapi.Name))}
}

// Status returns the battery's state, or [ErrNoFeature].
func (m BatteryManager) Status(ctx context.Context) (batteryapi.Status, error) {
	if err := m.system.require(ctx, FeatureBattery); err != nil {
		return batteryapi.Status{}, err
	}
	out, err := m.service.GetStatus(ctx)
	return out.Status, err
}

// Watch yields the state, once there is a battery and after every change.
func (m BatteryManager) Watch(ctx context.Context) iter.Seq2[batteryapi.Status, error] {
	return follow(ctx,
		func() iter.Seq2[batteryapi.WatchOut, error] { return m.service.Watch(ctx) },
		func(out batteryapi.WatchOut) batteryapi.Status { return out.Status })
}
