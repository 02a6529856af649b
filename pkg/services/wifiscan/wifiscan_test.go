package wifiscan

import (
	"context"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/wifidapi"
	"github.com/rubus-os/rubus/api/wifiscanapi"
	"github.com/rubus-os/rubus/internal/nettest"
	"github.com/rubus-os/rubus/pkg/hal/wifi/wifisim"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/services/servicetest"
	"github.com/rubus-os/rubus/pkg/system"
)

func TestScansAreShared(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		air := wifisim.New(func(string) {})
		air.Set(wifisim.AccessPoint{SSID: "Far", Signal: -80}, wifisim.AccessPoint{SSID: "Near", Signal: -40})
		daemon, told := nettest.StartWifid(t, air, t.TempDir()), new(nettest.Broadcasts)
		s := New(daemon, told).(*service)
		servicetest.Start(t, s)
		power := func(on bool) {
			require.NoError(t, daemon.Configure(t.Context(), wifidapi.ConfigureIn{Settings: wifidapi.Settings{On: on}}))
		}
		counted := 0
		scans := func() int {
			_, all := air.State()
			defer func() { counted = all }()
			return all - counted
		}
		_, err := s.Scan(t.Context())
		require.ErrorIs(t, err, wifiscanapi.ScanFailed{Reason: "Wi-Fi is off"})

		power(true)
		var callers sync.WaitGroup
		for i := range 40 {
			callers.Go(func() {
				time.Sleep(time.Duration(i) * 100 * time.Millisecond)
				if out, err := s.Scan(t.Context()); err != nil || out.Result.AccessPoints[0].SSID != "Near" {
					t.Error(out, err)
				}
			})
		}
		callers.Wait()
		require.Equal(t, 1, scans())
		require.Len(t, nettest.Take[struct{}](told, system.ActionWifiScanResults), 1)

		var results [3]atomic.Int64
		var stops []func()
		for i, period := range []time.Duration{10 * time.Second, time.Minute, time.Minute} {
			stops = append(stops, nettest.Run(t, func(ctx context.Context) error {
				return s.Watch(ctx, wifiscanapi.WatchIn{PeriodMicros: period.Microseconds()}, func(wifiscanapi.WatchOut) error {
					results[i].Add(1)
					return nil
				})
			}))
			time.Sleep(3 * time.Second)
		}
		time.Sleep(10 * time.Minute)
		require.InDelta(t, 60, scans(), 2, "the quickest listener's scans serve all")
		require.InDeltaSlice(t, []int64{60, 11, 11}, []int64{results[0].Load(), results[1].Load(), results[2].Load()}, 1)

		power(false)
		time.Sleep(time.Hour)
		before := results[1].Load()
		power(true)
		time.Sleep(6 * time.Second)
		require.Equal(t, before+1, results[1].Load())

		for _, stop := range stops {
			stop()
		}
		scans()
		time.Sleep(time.Hour)
		require.Zero(t, scans())
		require.ErrorAs(t, s.Watch(t.Context(), wifiscanapi.WatchIn{PeriodMicros: 1e6}, nil), new(ipc.InvalidParameter))
	})
}
