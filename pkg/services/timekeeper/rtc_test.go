package timekeeper

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/busdapi"
	"github.com/rubus-os/rubus/api/netdapi"
	"github.com/rubus-os/rubus/api/timeapi"
	"github.com/rubus-os/rubus/pkg/services/servicetest"
)

// chip is sensord's clock. It is one of the world's servers, so that a step of the device's clock moves it too.
type chip struct {
	world   *world
	invalid string
	absent  bool
	written int
}

const chipName = "pcf8523 at i2c1-68"

func (c *chip) locked(do func()) {
	c.world.mu.Lock()
	defer c.world.mu.Unlock()
	do()
}

func (c *chip) ReadClock(context.Context) (out busdapi.ReadClockOut, err error) {
	c.locked(func() {
		if c.absent {
			err = busdapi.Refused{Reason: "it does not answer"}
			return
		}
		out = busdapi.ReadClockOut{Name: chipName, Invalid: c.invalid, AheadMicros: c.world.ahead[chipName].Microseconds()}
	})
	return out, err
}

func (c *chip) SetClock(context.Context) error {
	c.locked(func() { c.invalid, c.world.ahead[chipName], c.written = "", 0, c.written+1 })
	return nil
}

// restart starts the service again in the same boot, and returns the corrections so far.
func (r *rig) restart(c *chip) []netdapi.AdjustClockIn {
	r.running.Stop()
	c.world = &r.world
	r.service = NewWithRTC(&r.world, c, &r.told, r.home, r.runDir, r.built).(*service)
	r.running = servicetest.Start(r.T, r.service)
	synctest.Wait()
	return r.world.adjusted
}

func unsynchronised(by time.Duration) []netdapi.AdjustClockIn {
	return []netdapi.AdjustClockIn{{OffsetMicros: by.Microseconds()}}
}

func TestTheRTCSetsTheClockOnceInABoot(t *testing.T) {
	run(t, func(r *rig) {
		c := new(chip)
		r.with(0, map[string]time.Duration{chipName: 72 * time.Hour})
		require.Equal(r, unsynchronised(72*time.Hour), r.restart(c))
		require.Equal(r, &timeapi.RealTimeClock{Name: chipName, Valid: true, Used: true}, r.status().Rtc)
		require.False(r, r.status().Synchronised)

		r.with(3*time.Hour, map[string]time.Duration{chipName: 5 * time.Second})
		require.Empty(r, r.restart(c))
		require.Zero(r, c.written, "the device's clock is no better than the chip")

		r.with(longestRetry, map[string]time.Duration{chipName: 5 * time.Second, router: 20 * time.Second})
		require.Equal(r, 1, c.written)
		require.Equal(r, &timeapi.RealTimeClock{Name: chipName, Valid: true}, r.status().Rtc)
		r.with(24*time.Hour, map[string]time.Duration{chipName: 700 * time.Millisecond, router: 0})
		require.Equal(r, 1, c.written, "it is near enough")
	})
}

func TestTheRTCComesBeforeAnyServerAndNeverSetsTheClockBack(t *testing.T) {
	run(t, func(r *rig) {
		r.with(0, map[string]time.Duration{chipName: -20 * time.Second, router: time.Hour + time.Microsecond})
		require.Equal(r, append(unsynchronised(time.Microsecond), step(time.Hour)...), r.restart(new(chip)))
	})
}

func TestATimeThatCannotBeRightIsNotUsed(t *testing.T) {
	for want, c := range map[string]*chip{"it is stopped": {invalid: "it is stopped"}, "it is 2h0m0s behind": {}} {
		run(t, func(r *rig) {
			r.with(0, map[string]time.Duration{chipName: -2 * time.Hour})
			require.Empty(r, r.restart(c))
			require.Contains(r, r.status().Rtc.Problem, want)
			require.Empty(r, r.with(3*time.Hour, map[string]time.Duration{chipName: -2 * time.Hour}))
			require.Zero(r, c.written, "a guess is not passed on")

			require.NoError(r, r.SetTime(r.Context(), timeapi.SetTimeIn{NowMicros: time.Now().Add(time.Minute).UnixMicro()}))
			require.Equal(r, 1, c.written)
			require.True(r, r.status().Rtc.Valid)
		})
	}
}

func TestAnRTCThatAnswersLate(t *testing.T) {
	run(t, func(r *rig) {
		c := &chip{absent: true}
		require.Empty(r, r.restart(c))
		require.Equal(r, "it does not answer", r.status().Rtc.Problem)
		c.locked(func() { c.absent = false })
		require.Equal(r, unsynchronised(time.Hour), r.with(firstRetry, map[string]time.Duration{chipName: time.Hour}))

		// It is away when a person sets the clock. Its own time must not return with it.
		c.locked(func() { c.absent = true })
		require.NoError(r, r.SetTime(r.Context(), timeapi.SetTimeIn{NowMicros: time.Now().Add(time.Minute).UnixMicro()}))
		c.locked(func() { c.absent = false })
		require.Empty(r, r.with(firstRetry, map[string]time.Duration{chipName: time.Hour}))
		require.Equal(r, 1, c.written)
	})
}

func TestAClockThatRunsFreeDoesNotOverwriteTheRTC(t *testing.T) {
	run(t, func(r *rig) {
		c := &chip{invalid: "it is stopped"}
		r.with(0, map[string]time.Duration{chipName: 0})
		r.restart(c)
		require.NoError(r, r.SetTime(r.Context(), timeapi.SetTimeIn{NowMicros: time.Now().Add(time.Minute).UnixMicro()}))
		require.Equal(r, 1, c.written)

		require.Empty(r, r.with(48*time.Hour, map[string]time.Duration{chipName: 5 * time.Second}))
		require.Empty(r, r.restart(c))
		require.Equal(r, 1, c.written, "it may be the device's clock that has drifted")

		c.locked(func() { c.invalid = "it is stopped" })
		r.with(rtcEvery, map[string]time.Duration{chipName: 0})
		require.Equal(r, 2, c.written, "any time is better than none")
	})
}
