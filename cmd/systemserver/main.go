// Command systemserver hosts the system services.
package main

import (
	"context"
	"path/filepath"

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

func main() {
	process.Main(func(ctx context.Context) error { return systemserver.Main(ctx, list) })
}

// list returns the services, in the order in which they start, and the probes
// for the features that they need.
func list(env systemserver.Env) ([]systemserver.Entry, []systemserver.Probe) {
	sensord := sensordapi.NewClient(env.Service(sensordapi.Name))
	vold := voldapi.NewClient(env.Service(voldapi.Name))

	entries := []systemserver.Entry{
		{Name: "broadcast", Essential: true, New: func() services.Service { return broadcast.New(env.RunDir) }},
		{Name: "settings", New: func() services.Service { return settings.New(filepath.Join(env.Home, "settings")) }},
		{Name: "mount", New: func() services.Service { return mount.New(vold, env.Broadcasts(), env.RunDir) }},
		{Name: "diskstats", New: func() services.Service { return diskstats.New(vold, env.Broadcasts()) }},
		{Name: "sensor", Feature: system.FeatureSensor, New: func() services.Service { return sensor.New(sensord) }},
	}
	probes := []systemserver.Probe{
		{Feature: system.FeatureSensor, Watch: sensor.Probe(sensord)},
	}
	return entries, probes
}
