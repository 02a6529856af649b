package wifi

import (
	"bytes"
	"context"
	"iter"
	"log"
	"os"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/connectivityapi"
	"github.com/rubus-os/rubus/api/wifiapi"
	"github.com/rubus-os/rubus/api/wifidapi"
	"github.com/rubus-os/rubus/internal/nettest"
	"github.com/rubus-os/rubus/pkg/hal/network/networksim"
	hal "github.com/rubus-os/rubus/pkg/hal/wifi"
	"github.com/rubus-os/rubus/pkg/hal/wifi/wifisim"
	"github.com/rubus-os/rubus/pkg/services/connectivity"
	"github.com/rubus-os/rubus/pkg/services/servicetest"
)

const secret = "tomato-basil-9"

// A rig is the service above the real daemons, on simulated hardware and fake time.
type rig struct {
	*testing.T
	*service
	running         *servicetest.Running
	air             *wifisim.Air
	stack           *networksim.Stack
	netd            nettest.Netd
	wifid           nettest.Wifid
	networks        connectivityapi.Server
	told            nettest.Broadcasts
	dir, daemonsDir string
	log             bytes.Buffer
	// joins counts the links that have come up. With noDHCP, the next has no such server.
	joins  atomic.Int64
	noDHCP atomic.Bool
}

type watcher struct{ connectivityapi.Server }

func (w watcher) Watch(ctx context.Context) iter.Seq2[connectivityapi.WatchOut, error] {
	return nettest.Stream(ctx, w.Server.Watch)
}

func run(t *testing.T, test func(r *rig)) {
	synctest.Test(t, func(t *testing.T) {
		r := &rig{T: t, stack: new(networksim.Stack), dir: t.TempDir(), daemonsDir: t.TempDir()}
		log.SetOutput(&r.log)
		t.Cleanup(func() {
			log.SetOutput(os.Stderr)
			require.NotContains(t, r.log.String(), secret)
		})
		r.stack.Add(wifisim.LinkName, true)
		r.air = wifisim.New(func(carrier string) {
			var router *networksim.Router
			if carrier != "" {
				router = nettest.Router(7)
				router.NoDHCP = r.noDHCP.Swap(false)
				r.joins.Add(1)
			}
			r.stack.Connect(wifisim.LinkName, router)
		})
		r.netd = nettest.StartNetd(t, r.stack)
		networks := connectivity.New(r.netd, &r.told, r.dir)
		servicetest.Start(t, networks)
		r.networks = networks.(connectivityapi.Server)
		r.boot()
		test(r)
	})
}

func wait(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

// boot starts wifid and the service, in place of those that run.
func (r *rig) boot(files ...wifidapi.File) {
	if r.running != nil {
		r.running.Stop()
		r.wifid.Stop()
	}
	r.wifid = nettest.StartWifid(r.T, r.air, r.daemonsDir, files...)
	r.start()
}

func (r *rig) start() {
	r.service = New(r.wifid, r.netd, watcher{r.networks}, &r.told, r.dir).(*service)
	r.running = servicetest.Start(r.T, r.service)
	wait(2 * time.Second)
}

func protected(ssid string) wifisim.AccessPoint {
	return wifisim.AccessPoint{SSID: ssid, Security: hal.PSK, Password: secret}
}

func (r *rig) add(n wifiapi.Network) int64 {
	out, err := r.Add(r.Context(), wifiapi.AddIn{Network: n})
	require.NoError(r, err)
	wait(2 * time.Second)
	return out.ID
}

func (r *rig) save(ssid string, priority int64) int64 {
	return r.add(wifiapi.Network{SSID: ssid, Password: secret, Priority: priority})
}

func (r *rig) join(n wifiapi.Network) error {
	_, err := r.Join(r.Context(), wifiapi.JoinIn{Network: &n})
	return err
}

// on returns the network that is connected, if one is.
func (r *rig) on() string {
	if status := r.current(); status.Connection == wifiapi.ConnectionConnected {
		return status.Link.SSID
	}
	return ""
}

// within waits until the network is connected.
func (r *rig) within(limit time.Duration, ssid string) {
	r.Helper()
	for giveUp := time.Now().Add(limit); r.on() != ssid; wait(time.Second) {
		require.True(r, time.Now().Before(giveUp), "it is not on %q after %v:\n%s", ssid, limit, r.running.Dump())
	}
}

func (r *rig) names() (names []string) {
	for _, n := range r.saved() {
		names = append(names, n.SSID)
	}
	return names
}

func (r *rig) scans() int {
	_, scans := r.air.State()
	return scans
}
