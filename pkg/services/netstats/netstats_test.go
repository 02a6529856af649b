package netstats

import (
	"context"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/netdapi"
	"github.com/rubus-os/rubus/api/netstatsapi"
	"github.com/rubus-os/rubus/pkg/services/servicetest"
)

type kernel struct {
	atomic.Pointer[netdapi.Counters]
}

func (k *kernel) GetCounters(context.Context) (netdapi.GetCountersOut, error) {
	return netdapi.GetCountersOut{Counters: []netdapi.Counters{*k.Load()}}, nil
}

func (k *kernel) count(epoch string, received int64) {
	k.Store(&netdapi.Counters{Link: "eth0", Epoch: epoch, Received: received})
}

func TestCountsOutliveRestartsAndPowerCuts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var k kernel
		var s *service
		home := t.TempDir()
		start := func(home string) *servicetest.Running {
			s = New(&k, home).(*service)
			return servicetest.Start(t, s)
		}
		get := func() netstatsapi.Interface {
			out, err := s.Get(t.Context())
			require.NoError(t, err)
			return out.Interfaces[0]
		}
		// cut returns a home with what is on the card at this moment.
		cut := func() string {
			synctest.Wait()
			dir := t.TempDir()
			require.NoError(t, os.CopyFS(dir, os.DirFS(home)))
			return dir
		}
		k.count("first boot", 100)
		start(home).Stop()
		k.count("first boot", 150)
		running := start(home)
		require.EqualValues(t, 150, get().Total.Received)
		crashed := cut()
		running.Stop()
		running = start(crashed)
		require.EqualValues(t, 150, get().Total.Received, "a crash of the service loses nothing")
		running.Stop()

		k.count("second boot", 200)
		running = start(home)
		time.Sleep(saveEvery)
		synctest.Wait()
		k.count("second boot", 210)
		require.EqualValues(t, 360, get().Total.Received)
		home = cut()
		running.Stop()
		k.count("third boot", 1)
		start(home)
		require.EqualValues(t, 351, get().Total.Received, "a power cut loses what came since the last save")

		for day := range int64(70) {
			time.Sleep(24 * time.Hour)
			synctest.Wait()
			k.count("third boot", 2+day)
		}
		require.Len(t, get().Days, maxDays)
		require.EqualValues(t, 1, get().Days["2000-03-01"].Received)

		require.NoError(t, s.Reset(t.Context(), netstatsapi.ResetIn{Name: "eth0"}))
		require.ErrorAs(t, s.Reset(t.Context(), netstatsapi.ResetIn{Name: "eth9"}), new(netstatsapi.NoSuchInterface))
		require.Zero(t, get().Total)
		// With no traffic, nothing is written.
		require.NoError(t, os.Remove(filepath.Join(home, "networkstats.json")))
		time.Sleep(24 * time.Hour)
		require.NoFileExists(t, filepath.Join(home, "networkstats.json"))
	})
}
