// Package systemserver is the program systemserver, which hosts the system services.
package systemserver

import (
	"context"
	"path/filepath"
	"slices"

	"github.com/rubus-os/rubus/api/connectivityapi"
	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/api/netdapi"
	"github.com/rubus-os/rubus/api/systemserverapi"
	"github.com/rubus-os/rubus/api/wifiapi"
	"github.com/rubus-os/rubus/api/wifidapi"
	"github.com/rubus-os/rubus/pkg/services/connectivity"
	"github.com/rubus-os/rubus/pkg/services/ethernet"
	"github.com/rubus-os/rubus/pkg/services/netguard"
	"github.com/rubus-os/rubus/pkg/services/netstats"
	"github.com/rubus-os/rubus/pkg/services/profiler"
	"github.com/rubus-os/rubus/pkg/services/wifi"
	"github.com/rubus-os/rubus/pkg/services/wifiscan"

	"github.com/rubus-os/rubus/api/sensordapi"
	"github.com/rubus-os/rubus/api/voldapi"
	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/internal/systemserver"
	"github.com/rubus-os/rubus/pkg/services"
	"github.com/rubus-os/rubus/pkg/services/broadcast"
	"github.com/rubus-os/rubus/pkg/services/diskstats"
	"github.com/rubus-os/rubus/pkg/services/mount"
	"github.com/rubus-os/rubus/pkg/services/sensor"
	"github.com/rubus-os/rubus/pkg/services/settings"
	"github.com/rubus-os/rubus/pkg/system"
)

// Main runs the program.
func Main() {
	process.Main(func(ctx context.Context) error { return systemserver.Main(ctx, list) })
}

// list returns the services, in the order in which they start, and the probes
// for the features that they need.
func list(env systemserver.Env) ([]systemserver.Entry, []systemserver.Probe) {
	sensord := sensordapi.NewClient(env.Service(sensordapi.Name))
	vold := voldapi.NewClient(env.Service(voldapi.Name))
	netd := netdapi.NewClient(env.Service(netdapi.Name))
	wifid := wifidapi.NewClient(env.Service(wifidapi.Name))
	networks := connectivityapi.NewClient(env.Service(connectivityapi.Name))

	entries := []systemserver.Entry{
		{Name: "broadcast", Essential: true, New: func() services.Service { return broadcast.New(env.RunDir) }},
		{Name: "settings", New: func() services.Service { return settings.New(filepath.Join(env.Home, "settings")) }},
		{Name: "samplingprofiler", New: func() services.Service {
			return profiler.New(initapi.NewClient(env.Service(initapi.Name)), systemserverapi.NewClient(env.Service(systemserverapi.Name)), env.Home)
		}},
		{Name: "mount", New: func() services.Service { return mount.New(vold, env.Broadcasts(), env.RunDir) }},
		{Name: "diskstats", New: func() services.Service { return diskstats.New(vold, env.Broadcasts()) }},
		{Name: "sensor", Feature: system.FeatureSensor, New: func() services.Service { return sensor.New(sensord) }},
		{Name: "connectivity", Feature: system.FeatureNetwork, New: func() services.Service { return connectivity.New(netd, env.Broadcasts(), env.Home) }},
		{Name: "ethernet", Feature: system.FeatureEthernet, New: func() services.Service { return ethernet.New(netd) }},
		{Name: "wifi", Feature: system.FeatureWifi, New: func() services.Service {
			return wifi.NewWarning(wifid, netd, networks, env.Broadcasts(), env.Home, initapi.NewClient(env.Service(initapi.Name)))
		}},
		{Name: "wifiscanning", Feature: system.FeatureWifi, New: func() services.Service { return wifiscan.New(wifid, env.Broadcasts()) }},
		{Name: "networkguard", Feature: system.FeatureNetwork, New: func() services.Service {
			return netguard.New(netd, wifiapi.NewClient(env.Service(wifiapi.Name)), env.System, env.Notifications(), env.Home)
		}},
		{Name: "networkstats", Feature: system.FeatureNetwork, New: func() services.Service { return netstats.New(netd, env.Home) }},
		{Name: "time", Feature: system.FeatureNetwork, New: func() services.Service { return newTimekeeper(env, netd) }},
	}
	probes := []systemserver.Probe{
		{Feature: system.FeatureSensor, Daemon: sensordapi.Name, Watch: sensor.Probe(sensord)},
		{Feature: system.FeatureNetwork, Daemon: netdapi.Name, Watch: connectivity.Probe(netd)},
		{Feature: system.FeatureEthernet, Daemon: netdapi.Name, Watch: ethernet.Probe(netd)},
		{Feature: system.FeatureWifi, Daemon: wifidapi.Name, Watch: wifi.Probe(wifid)},
	}
	boardEntries, boardProbes := board(env)
	appEntries, appProbes := apps(env)
	return slices.Concat(entries, boardEntries, appEntries), slices.Concat(probes, boardProbes, appProbes)
}
