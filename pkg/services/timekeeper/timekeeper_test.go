package timekeeper

import (
	"context"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/netdapi"
	"github.com/rubus-os/rubus/api/timeapi"
	"github.com/rubus-os/rubus/internal/nettest"
	"github.com/rubus-os/rubus/pkg/hal/network/networksim"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/services/servicetest"
	"github.com/rubus-os/rubus/pkg/system"
)

// world is netd, with servers that are each some way ahead of a clock that can be corrected.
type world struct {
	nettest.Netd
	mu       sync.Mutex
	ahead    map[string]time.Duration
	asked    []string
	adjusted []netdapi.AdjustClockIn
}

func (w *world) QueryTime(_ context.Context, in netdapi.QueryTimeIn) (netdapi.QueryTimeOut, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.asked = append(w.asked, in.Server)
	if offset, answers := w.ahead[in.Server]; answers {
		return netdapi.QueryTimeOut{OffsetMicros: offset.Microseconds()}, nil
	}
	return netdapi.QueryTimeOut{}, netdapi.Failed{Reason: "no answer"}
}

func (w *world) AdjustClock(_ context.Context, in netdapi.AdjustClockIn) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.adjusted = append(w.adjusted, in)
	for server := range w.ahead {
		w.ahead[server] -= time.Duration(in.OffsetMicros) * time.Microsecond
	}
	return nil
}

const router = "192.168.1.1"

type rig struct {
	*testing.T
	*service
	world   world
	stack   networksim.Stack
	told    nettest.Broadcasts
	running *servicetest.Running
}

func run(t *testing.T, test func(*rig)) {
	synctest.Test(t, func(t *testing.T) {
		r := &rig{T: t}
		r.stack.Add("eth0", false)
		r.stack.Connect("eth0", nettest.Router(1))
		r.world.Netd = nettest.StartNetd(t, &r.stack)
		r.start(t.TempDir(), t.TempDir())
		test(r)
	})
}

func (r *rig) start(home, runDir string) {
	r.service = New(&r.world, &r.told, home, runDir, time.Now().Add(-time.Hour)).(*service)
	r.running = servicetest.Start(r.T, r.service)
	synctest.Wait()
}

// with has only these servers answer for a while, and returns the corrections.
func (r *rig) with(d time.Duration, ahead map[string]time.Duration) []netdapi.AdjustClockIn {
	r.world.mu.Lock()
	r.world.ahead, r.world.asked, r.world.adjusted = ahead, nil, nil
	r.world.mu.Unlock()
	time.Sleep(d)
	synctest.Wait()
	return r.world.adjusted
}

func step(by time.Duration) []netdapi.AdjustClockIn {
	return []netdapi.AdjustClockIn{{OffsetMicros: by.Microseconds(), Synchronised: true}}
}

func TestStepThenSlew(t *testing.T) {
	run(t, func(r *rig) {
		require.Equal(r, append([]string{router}, publicServers...), r.world.asked, "DHCP's server comes first")
		require.Empty(r, r.with(24*time.Hour, nil))
		require.Less(r, len(r.world.asked), 4*300)
		require.Equal(r, "192.168.1.1: no answer", r.status().Problem)
		require.False(r, r.status().Synchronised)

		// No name can be looked up, as when the device is its own name server and that waits for the clock.
		require.Equal(r, step(90*time.Hour), r.with(longestRetry, map[string]time.Duration{"162.159.200.123": 90 * time.Hour}))
		require.Equal(r, []system.TimeChange{{StepMicros: (90 * time.Hour).Microseconds(), Synchronised: true}}, nettest.Take[system.TimeChange](&r.told, system.ActionTimeChanged))
		require.True(r, r.status().Synchronised && r.status().Problem == "")

		require.Equal(r, []netdapi.AdjustClockIn{{OffsetMicros: -80_000, Gradually: true, Synchronised: true}}, r.with(askEvery, map[string]time.Duration{router: -80 * time.Millisecond}))
		require.Empty(r, nettest.Take[system.TimeChange](&r.told, system.ActionTimeChanged))
	})
}

func TestAGuessThatWasRightIsStillAnnounced(t *testing.T) {
	run(t, func(r *rig) {
		require.Equal(r, netdapi.AdjustClockIn{OffsetMicros: 1}, r.with(firstRetry, map[string]time.Duration{router: -time.Millisecond})[0])
	})
}

func TestAGoodClockIsNotSetBack(t *testing.T) {
	const year = 365 * 24 * time.Hour
	run(t, func(r *rig) {
		require.Empty(r, r.with(time.Hour, map[string]time.Duration{router: -year}), "that is before the build")
		require.Contains(r, r.status().Problem, "no second server agrees")
		require.Equal(r, step(-time.Minute), r.with(longestRetry, map[string]time.Duration{router: -time.Minute}), "a guess can be too late")

		r.running.Stop()
		r.with(0, nil)
		r.start(r.home, r.runDir)
		require.Empty(r, r.with(time.Hour, map[string]time.Duration{router: -time.Minute, publicServers[0]: -time.Hour}))
		require.Equal(r, step(-time.Minute), r.with(longestRetry, map[string]time.Duration{router: -time.Minute - time.Second, publicServers[1]: -time.Minute}))
	})
}

func TestServersAndSettingByHand(t *testing.T) {
	run(t, func(r *rig) {
		set := func(automatic bool, servers ...string) error {
			return r.SetServers(r.Context(), timeapi.SetServersIn{Automatic: automatic, Servers: servers})
		}
		r.with(0, map[string]time.Duration{"[fd00::1]:1123": time.Hour})
		require.NoError(r, set(true, "ntp.example", "[fd00::1]:1123"))
		synctest.Wait()
		require.Equal(r, []string{"ntp.example", "[fd00::1]:1123"}, r.world.asked)
		for _, bad := range []string{"", "a b", "ntp://ntp.example", "ntp.example:0", "a\n"} {
			require.ErrorAs(r, set(true, bad), new(ipc.InvalidParameter), bad)
		}

		require.NoError(r, set(false))
		r.with(time.Hour, nil)
		require.NoError(r, r.SetTime(r.Context(), timeapi.SetTimeIn{NowMicros: time.Now().Add(time.Minute).UnixMicro()}))
		require.Equal(r, []netdapi.AdjustClockIn{{OffsetMicros: 60e6}}, r.world.adjusted)
		require.True(r, len(r.world.asked) == 0 && !r.status().Synchronised)
		require.ErrorAs(r, r.SetTime(r.Context(), timeapi.SetTimeIn{NowMicros: 1_800_000_000}), new(ipc.InvalidParameter), "seconds, by mistake")
	})
}

func TestZone(t *testing.T) {
	run(t, func(r *rig) {
		for _, bad := range []string{"Berlin", "Local", "../../etc/passwd"} {
			require.ErrorAs(r, r.SetZone(r.Context(), timeapi.SetZoneIn{Zone: bad}), new(ipc.InvalidParameter))
		}
		require.NoError(r, r.SetZone(r.Context(), timeapi.SetZoneIn{Zone: "Asia/Kolkata"}))
		require.Equal(r, []timeapi.SetZoneIn{{Zone: "Asia/Kolkata"}}, nettest.Take[timeapi.SetZoneIn](&r.told, system.ActionTimeZoneChanged))
		stored, err := os.ReadFile(filepath.Join(r.home, "time.json"))
		require.NoError(r, err)
		require.JSONEq(r, `{"version": 1, "data": {"zone": "Asia/Kolkata"}}`, string(stored))

		r.running.Stop()
		r.start(r.home, r.TempDir())
		require.EqualValues(r, 19800, r.status().ZoneOffset)
		require.FileExists(r, filepath.Join(r.runDir, "localtime"))
	})
}
