package system

import (
	"context"
	"iter"

	"github.com/rubus-os/rubus/api/inputapi"
	"github.com/rubus-os/rubus/api/lightsapi"
	"github.com/rubus-os/rubus/api/vibratorapi"
	"github.com/rubus-os/rubus/pkg/ipc"
)

// The features of what a person sees, feels and presses.
const (
	FeatureLights   = "lights"
	FeatureVibrator = "vibrator"
	FeatureInput    = "input"
)

// LightManager shows patterns on LEDs. It needs the permission "lights".
type LightManager struct {
	system  *System
	service lightsapi.Client
}

// Lights returns the light manager.
func (s *System) Lights() LightManager {
	return LightManager{s, lightsapi.NewClient(s.Service(lightsapi.Name))}
}

// List returns the LEDs, which may be none.
func (m LightManager) List(ctx context.Context) ([]lightsapi.Light, error) {
	return listed(ctx, m.system, FeatureLights, m.service.List, func(out lightsapi.ListOut) []lightsapi.Light { return out.Lights })
}

// Show repeats a pattern on an LED, which goes back to what it showed when the result is closed.
func (m LightManager) Show(ctx context.Context, light string, pattern ...lightsapi.Step) (*Held, error) {
	if err := m.system.require(ctx, FeatureLights); err != nil {
		return nil, err
	}
	return hold(ctx, func(ctx context.Context) iter.Seq2[lightsapi.ShowOut, error] {
		return m.service.Show(ctx, lightsapi.ShowIn{Light: light, Pattern: pattern})
	}, nil)
}

// VibratorManager plays patterns on the motor or buzzer. It needs the permission "vibrate".
type VibratorManager struct {
	system  *System
	service vibratorapi.Client
}

// Vibrator returns the vibrator manager.
func (s *System) Vibrator() VibratorManager {
	return VibratorManager{s, vibratorapi.NewClient(s.Service(vibratorapi.Name))}
}

// Vibrate plays a pattern, and returns at its end or when another takes its place. The end of ctx stops it.
func (m VibratorManager) Vibrate(ctx context.Context, pattern ...vibratorapi.Step) (cutShort bool, err error) {
	if err := m.system.require(ctx, FeatureVibrator); err != nil {
		return false, err
	}
	out, err := m.service.Vibrate(ctx, vibratorapi.VibrateIn{Pattern: pattern})
	return out.CutShort, err
}

// InputManager tells of keys and buttons. It needs the permission "input".
type InputManager struct {
	system  *System
	service inputapi.Client
}

// Input returns the input manager.
func (s *System) Input() InputManager {
	return InputManager{s, inputapi.NewClient(s.Service(inputapi.Name))}
}

// List returns the devices, which may be none.
func (m InputManager) List(ctx context.Context) ([]inputapi.Device, error) {
	return listed(ctx, m.system, FeatureInput, m.service.List, func(out inputapi.ListOut) []inputapi.Device { return out.Devices })
}

// Key is a change of a key.
type Key struct {
	inputapi.Key
	// Missed counts the changes before this one that were dropped.
	Missed int64
}

// Listen yields the keys of every device, with those that are plugged in later.
func (m InputManager) Listen(ctx context.Context) iter.Seq2[Key, error] {
	return func(yield func(Key, error) bool) {
		for out, err := range ipc.Resubscribe(ctx, func() iter.Seq2[inputapi.ListenOut, error] { return m.service.Listen(ctx) }) {
			if err != nil {
				yield(Key{}, err)
			} else if out.Key != nil && !yield(Key{*out.Key, out.Missed}, nil) {
				return
			}
		}
	}
}
