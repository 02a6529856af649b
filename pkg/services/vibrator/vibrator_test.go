package vibrator

import (
	"context"
	"fmt"
	"iter"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/boarddapi"
	"github.com/rubus-os/rubus/api/vibratorapi"
	"github.com/rubus-os/rubus/internal/boardconf"
)

// motor notes what is done to it, and when.
type motor struct {
	began time.Time
	story string
}

func (m *motor) note(what string) error {
	m.story += fmt.Sprintf("%d %s; ", time.Since(m.began).Milliseconds(), what)
	return nil
}

func taken[T any](m *motor) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		yield(*new(T), nil)
		_ = m.note("free")
	}
}

func (m *motor) DriveLine(context.Context, boarddapi.DriveLineIn) iter.Seq2[boarddapi.DriveLineOut, error] {
	return taken[boarddapi.DriveLineOut](m)
}

func (m *motor) DrivePWM(context.Context, boarddapi.DrivePWMIn) iter.Seq2[boarddapi.DrivePWMOut, error] {
	return taken[boarddapi.DrivePWMOut](m)
}

func (m *motor) SetLine(_ context.Context, in boarddapi.SetLineIn) error {
	return m.note(fmt.Sprint(in.On))
}

func (m *motor) SetPWM(_ context.Context, in boarddapi.SetPWMIn) error {
	return m.note(fmt.Sprint(in.Wave.DutyNanos, "/", in.Wave.PeriodNanos))
}

func TestNewPatternTakesThePlaceOfTheOld(t *testing.T) {
	for wiring, want := range map[boardconf.Vibrator]string{
		{Line: "GPIO22"}:          "0 true; 100 false; 150 free; 150 true; 170 false; 170 free; ",
		{PWM: "pwm0.0", Hz: 2000}: "0 500000/500000; 100 0/500000; 150 free; 150 250000/500000; 170 0/500000; 170 free; ",
	} {
		synctest.Test(t, func(t *testing.T) {
			m := &motor{began: time.Now()}
			s := &service{daemon: m, wiring: wiring, replace: func(error) {}}
			cutShort := make(chan bool)
			go func() {
				out, _ := s.Vibrate(t.Context(), vibratorapi.VibrateIn{Pattern: []vibratorapi.Step{{Level: 1, TimeMillis: 100}, {TimeMillis: 100}, {Level: 1, TimeMillis: 100}}})
				cutShort <- out.CutShort
			}()
			time.Sleep(150 * time.Millisecond)
			out, err := s.Vibrate(t.Context(), vibratorapi.VibrateIn{Pattern: []vibratorapi.Step{{Level: 0.5, TimeMillis: 20}}})
			require.NoError(t, err)
			require.True(t, <-cutShort && !out.CutShort)
			_, err = s.Vibrate(t.Context(), vibratorapi.VibrateIn{Pattern: []vibratorapi.Step{{Level: 1, TimeMillis: 60_000}, {TimeMillis: 1}}})
			require.ErrorContains(t, err, "a minute in all")
			require.Equal(t, want, m.story)
		})
	}
}
