package system

import (
	"context"
	"iter"
	"time"

	"github.com/rubus-os/rubus/api/gpioapi"
	"github.com/rubus-os/rubus/api/pwmapi"
)

// FeatureGPIO is the feature of a board with GPIO lines or PWM channels.
const FeatureGPIO = "gpio"

// GPIOManager gives out GPIO lines. It needs the permission "gpio".
type GPIOManager struct {
	system  *System
	service gpioapi.Client
}

// GPIO returns the GPIO manager.
func (s *System) GPIO() GPIOManager {
	return GPIOManager{s, gpioapi.NewClient(s.Service(gpioapi.Name))}
}

// List returns the lines, which may be none.
func (m GPIOManager) List(ctx context.Context) ([]gpioapi.Line, error) {
	return listed(ctx, m.system, FeatureGPIO, m.service.List, func(out gpioapi.ListOut) []gpioapi.Line { return out.Lines })
}

// Watch has a line as an input while the loop runs. It yields the level and then each edge, and the level again after a restart.
func (m GPIOManager) Watch(ctx context.Context, input gpioapi.Input) iter.Seq2[gpioapi.Edge, error] {
	return func(yield func(gpioapi.Edge, error) bool) {
		if err := m.system.require(ctx, FeatureGPIO); err != nil {
			yield(gpioapi.Edge{}, err)
			return
		}
		for out, err := range reopen(ctx, func() iter.Seq2[gpioapi.WatchOut, error] { return m.service.Watch(ctx, gpioapi.WatchIn{Input: input}) }) {
			if !yield(out.Edge, err) {
				return
			}
		}
	}
}

// Output is a line that this program drives. It is in its safe state once it is closed, and while a service restarts.
type Output struct {
	*Held
	wish wish[gpioapi.Output]
}

// Drive takes a line as an output.
func (m GPIOManager) Drive(ctx context.Context, output gpioapi.Output) (o *Output, err error) {
	if err := m.system.require(ctx, FeatureGPIO); err != nil {
		return nil, err
	}
	o = &Output{wish: wish[gpioapi.Output]{state: output, send: func(ctx context.Context, now gpioapi.Output) error {
		return m.service.Set(ctx, gpioapi.SetIn{Line: now.Line, On: now.On})
	}}}
	if o.Held, err = hold(ctx, func(ctx context.Context) iter.Seq2[gpioapi.DriveOut, error] {
		return m.service.Drive(ctx, gpioapi.DriveIn{Output: o.wish.get()})
	}, o.wish.resend); err != nil {
		return nil, err
	}
	return o, nil
}

// Set switches the line. If that fails during a restart, it takes effect after it.
func (o *Output) Set(ctx context.Context, on bool) error {
	return o.wish.change(ctx, func(output *gpioapi.Output) { output.On = on })
}

// PWMManager gives out PWM channels. It needs the permission "pwm".
type PWMManager struct {
	system  *System
	service pwmapi.Client
}

// PWM returns the PWM manager.
func (s *System) PWM() PWMManager { return PWMManager{s, pwmapi.NewClient(s.Service(pwmapi.Name))} }

// List returns the channels, which may be none.
func (m PWMManager) List(ctx context.Context) ([]pwmapi.Channel, error) {
	return listed(ctx, m.system, FeatureGPIO, m.service.List, func(out pwmapi.ListOut) []pwmapi.Channel { return out.Channels })
}

// Wave is a channel that this program drives. It is off once it is closed, and while a service restarts.
type Wave struct {
	*Held
	wish wish[pwmapi.Wave]
}

// Drive takes a channel, which is then on for duty in each period.
func (m PWMManager) Drive(ctx context.Context, channel string, period, duty time.Duration) (w *Wave, err error) {
	if err := m.system.require(ctx, FeatureGPIO); err != nil {
		return nil, err
	}
	w = &Wave{wish: wish[pwmapi.Wave]{
		state: pwmapi.Wave{Channel: channel, PeriodNanos: int64(period), DutyNanos: int64(duty)},
		send:  func(ctx context.Context, now pwmapi.Wave) error { return m.service.Set(ctx, pwmapi.SetIn{Wave: now}) },
	}}
	if w.Held, err = hold(ctx, func(ctx context.Context) iter.Seq2[pwmapi.DriveOut, error] {
		return m.service.Drive(ctx, pwmapi.DriveIn{Wave: w.wish.get()})
	}, w.wish.resend); err != nil {
		return nil, err
	}
	return w, nil
}

// Set changes the wave. If that fails during a restart, it takes effect after it.
func (w *Wave) Set(ctx context.Context, period, duty time.Duration) error {
	if period <= 0 || duty < 0 || duty > period { // it must not be remembered
		return pwmapi.Refused{Reason: "a period is above 0, and the duty from 0 to that"}
	}
	return w.wish.change(ctx, func(wave *pwmapi.Wave) { wave.PeriodNanos, wave.DutyNanos = int64(period), int64(duty) })
}
