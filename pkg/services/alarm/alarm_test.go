package alarm

import (
	"context"
	"fmt"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/activityapi"
	"github.com/rubus-os/rubus/api/alarmapi"
	"github.com/rubus-os/rubus/api/packageapi"
	"github.com/rubus-os/rubus/internal/apptable/waketest"
	"github.com/rubus-os/rubus/pkg/services/servicetest"
)

type rig struct {
	*testing.T
	*service
	system       *waketest.System
	running      *servicetest.Running
	booted       time.Time
	offset       atomic.Int64
	rung         chan string
	home, runDir string
}

func onFakeTime(t *testing.T, test func(*rig)) {
	synctest.Test(t, func(t *testing.T) {
		r := &rig{T: t, booted: time.Now(), rung: make(chan string, 100), home: t.TempDir(), runDir: t.TempDir()}
		r.start()
		test(r)
	})
}

func (r *rig) wall() time.Time { return time.Now().Add(time.Duration(r.offset.Load())) }

func (r *rig) start() {
	r.system = waketest.New(func(m activityapi.Message) {
		r.rung <- fmt.Sprintf("%s x%d at %v", m.Name, m.Count, time.Since(r.booted))
		time.Sleep(300 * time.Millisecond)
	})
	clocks := Clocks{r.wall, func() time.Duration { return time.Since(r.booted) }, func(context.Context, func(bool)) error { return nil }}
	r.service, _ = New(r.system, r.system, clocks, r.home, r.runDir).(*service)
	r.running = servicetest.Start(r, r.service)
}

func (r *rig) step(by time.Duration) {
	r.offset.Add(int64(by))
	r.changed.Notify()
}

func (r *rig) set(in time.Duration, a alarmapi.Alarm) {
	if a.AtMicros = r.wall().Add(in).UnixMicro(); a.SinceBoot {
		a.AtMicros = (time.Since(r.booted) + in).Microseconds()
	}
	require.NoError(r, r.Set(r.Context(), alarmapi.SetIn{Alarm: a}))
}

func (r *rig) during(d time.Duration, want ...string) {
	r.Helper()
	time.Sleep(d)
	synctest.Wait()
	var got []string
	for len(r.rung) > 0 {
		got = append(got, <-r.rung)
	}
	require.Equal(r, want, got)
}

func TestRepeatsDoNotDriftAndMissedOnesMerge(t *testing.T) {
	onFakeTime(t, func(r *rig) {
		r.set(time.Minute, alarmapi.Alarm{Key: "a", RepeatMicros: 60e6})
		r.during(150*time.Second, "a x1 at 1m0s", "a x1 at 2m0s")
		r.system.Stopped.Store(true)
		r.during(3*time.Minute + 5*time.Second)
		r.system.Stopped.Store(false)
		r.during(time.Minute, "a x3 at 5m40s", "a x1 at 6m0s")
	})
}

func TestPastRingsNowAndTheSameKeyReplaces(t *testing.T) {
	onFakeTime(t, func(r *rig) {
		r.set(-time.Hour, alarmapi.Alarm{Key: "past"})
		r.set(time.Second, alarmapi.Alarm{Key: "a", Persistent: true})
		r.set(2*time.Second, alarmapi.Alarm{Key: "a"})
		r.set(time.Second, alarmapi.Alarm{Key: "b"})
		require.NoError(r, r.Cancel(r.Context(), alarmapi.CancelIn{Key: "b"}))
		r.during(2100*time.Millisecond, "past x1 at 0s", "a x1 at 2s")
		r.set(time.Second, alarmapi.Alarm{Key: "a"}) // from its own callback
		r.during(time.Hour, "a x1 at 3.1s")
	})
}

func TestOnlyTheWallClockSteps(t *testing.T) {
	onFakeTime(t, func(r *rig) {
		r.set(time.Hour, alarmapi.Alarm{Key: "wall"})
		r.set(90*time.Minute, alarmapi.Alarm{Key: "boot", SinceBoot: true})
		synctest.Wait()
		r.offset.Add(int64(-time.Hour)) // even with no word of it, it is not early
		r.during(100*time.Minute, "boot x1 at 1h30m0s")
		r.step(19 * time.Minute)
		r.during(time.Hour, "wall x1 at 1h41m0s")
	})
}

func TestWhatOutlivesWhat(t *testing.T) {
	onFakeTime(t, func(r *rig) {
		keys := func() (text string) {
			synctest.Wait()
			for _, a := range r.of("") {
				text += a.Key
			}
			return text
		}
		r.set(time.Hour, alarmapi.Alarm{Key: "a"})
		r.set(time.Hour, alarmapi.Alarm{Key: "b", Persistent: true})
		for _, want := range []string{"ab", "b"} {
			r.running.Stop()
			r.start()
			require.Equal(r, want, keys())
			r.runDir = r.TempDir() // a reboot
		}
		r.system.Lists <- packageapi.WatchOut{}
		require.Empty(r, keys(), "the app has been uninstalled")
		require.ErrorIs(r, r.Set(r.Context(), alarmapi.SetIn{Alarm: alarmapi.Alarm{Key: "a"}}), alarmapi.NotAnApp{})
	})
}

func TestLimits(t *testing.T) {
	onFakeTime(t, func(r *rig) {
		for i := range 64 {
			r.set(time.Hour, alarmapi.Alarm{Key: fmt.Sprint(i)})
		}
		for want, a := range map[string]alarmapi.Alarm{
			"at most 64": {Key: "x"}, `"key"`: {}, "from 1s": {Key: "0", RepeatMicros: 5}, "from 1m0s": {Key: "0", RepeatMicros: 1e6, Persistent: true},
			"after a reboot": {Key: "0", SinceBoot: true, Persistent: true}, "JSON object": {Key: "0", Extras: []byte("[]")}, "2200": {Key: "0", AtMicros: 1 << 62},
		} {
			require.ErrorContains(r, r.Set(r.Context(), alarmapi.SetIn{Alarm: a}), want)
		}
	})
}
