// Package vibrator is the service that plays patterns on a motor or a buzzer.
package vibrator

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"sync"
	"time"

	"github.com/rubus-os/rubus/api/boarddapi"
	"github.com/rubus-os/rubus/api/vibratorapi"
	"github.com/rubus-os/rubus/internal/boardconf"
	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/internal/relay"
	"github.com/rubus-os/rubus/pkg/services"
)

const (
	maxSteps  = 256
	maxMillis = 60_000
	// defaultHz is above hearing, for a motor. A buzzer wants its own.
	defaultHz = 20_000
	owner     = "the vibrator"
)

// daemonAPI is the service's view of boardd.
type daemonAPI interface {
	DriveLine(context.Context, boarddapi.DriveLineIn) iter.Seq2[boarddapi.DriveLineOut, error]
	SetLine(context.Context, boarddapi.SetLineIn) error
	DrivePWM(context.Context, boarddapi.DrivePWMIn) iter.Seq2[boarddapi.DrivePWMOut, error]
	SetPWM(context.Context, boarddapi.SetPWMIn) error
}

type service struct {
	services.Base
	relay.Holders
	daemon daemonAPI
	wiring boardconf.Vibrator

	// playing is held while a pattern has the hardware.
	playing sync.Mutex
	mu      sync.Mutex
	replace context.CancelCauseFunc
}

var errReplaced = errors.New("another pattern has taken its place")

// New returns the service.
func New(daemon daemonAPI, wiring boardconf.Vibrator) services.Service {
	return &service{daemon: daemon, wiring: wiring, replace: func(error) {}}
}

func (s *service) Start(_ context.Context, host services.Host) error {
	return host.Publish(vibratorapi.Bind(s))
}

func (s *service) Vibrate(ctx context.Context, in vibratorapi.VibrateIn) (out vibratorapi.VibrateOut, err error) {
	left := int64(maxMillis)
	for _, step := range in.Pattern {
		if left -= step.TimeMillis; step.TimeMillis < 0 || left < 0 || step.Level < 0 || step.Level > 1 || len(in.Pattern) > maxSteps {
			return out, vibratorapi.Refused{Reason: "a pattern has up to 256 steps of a minute in all, with levels from 0 to 1"}
		}
	}
	remove, err := s.Add(ctx, "plays a pattern")
	if err != nil {
		return out, err
	}
	defer remove()
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	s.mu.Lock()
	s.replace(errReplaced)
	s.replace = cancel
	s.mu.Unlock()

	s.playing.Lock()
	defer s.playing.Unlock()
	if err = s.play(ctx, in.Pattern); errors.Is(context.Cause(ctx), errReplaced) {
		return vibratorapi.VibrateOut{CutShort: true}, nil
	}
	return out, relay.Error(vibratorapi.Name, err)
}

// play holds the hardware only meanwhile, so boardd stops it whatever becomes of this process.
func (s *service) play(ctx context.Context, pattern []vibratorapi.Step) error {
	if line := s.wiring.Line; line != "" {
		held := s.daemon.DriveLine(ctx, boarddapi.DriveLineIn{Owner: owner, Output: boarddapi.Output{Line: line, ActiveLow: s.wiring.ActiveLow, Safe: "off"}})
		return steps(ctx, held, pattern, func(level float64) error {
			return s.daemon.SetLine(ctx, boarddapi.SetLineIn{Owner: owner, Line: line, On: level > 0})
		})
	}
	period := int64(time.Second) / cmp.Or(s.wiring.Hz, defaultHz)
	wave := func(level float64) boarddapi.Wave {
		return boarddapi.Wave{Channel: s.wiring.PWM, PeriodNanos: period, DutyNanos: int64(level * float64(period))}
	}
	return steps(ctx, s.daemon.DrivePWM(ctx, boarddapi.DrivePWMIn{Owner: owner, Wave: wave(0)}), pattern, func(level float64) error {
		return s.daemon.SetPWM(ctx, boarddapi.SetPWMIn{Owner: owner, Wave: wave(level)})
	})
}

func steps[T any](ctx context.Context, held iter.Seq2[T, error], pattern []vibratorapi.Step, set func(level float64) error) error {
	for _, err := range held {
		next := time.Now()
		for i := 0; i < len(pattern) && err == nil; i++ {
			next = next.Add(time.Duration(pattern[i].TimeMillis) * time.Millisecond)
			if err = set(pattern[i].Level); err == nil && !process.Sleep(ctx, time.Until(next)) {
				err = ctx.Err()
			}
		}
		if err == nil { // so that it is still when the call returns
			err = set(0)
		}
		return err
	}
	return ctx.Err()
}
