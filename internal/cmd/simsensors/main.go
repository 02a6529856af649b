// Command simsensors gives a virtual machine sensors: it runs the real drivers
// against the models of their chips, and publishes them as any app could.
// "rubus vm" adds it, and "rubus flash" refuses an image that has it.
package main

import (
	"context"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/rubus-os/rubus/api/sensorapi"
	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/internal/simworld"
	"github.com/rubus-os/rubus/pkg/hal/sensor"
	"github.com/rubus-os/rubus/pkg/hal/sensor/chips"
	"github.com/rubus-os/rubus/pkg/hal/sensor/chipsim"
	"github.com/rubus-os/rubus/pkg/hal/sensor/sysfs"
	"github.com/rubus-os/rubus/pkg/hal/sensor/sysfssim"
	"github.com/rubus-os/rubus/pkg/hal/sensor/w1"
	"github.com/rubus-os/rubus/pkg/system"
)

// minPeriod keeps all the sensors together below what a program may report.
const minPeriod = 10 * time.Millisecond

func main() { process.Main(run) }

func run(ctx context.Context) error {
	sys, world := system.Connect(), new(chipsim.World)
	buses, declared := world.Board()
	group, ctx := errgroup.WithContext(ctx)
	for _, source := range []sensor.Source{chips.NewSource(ctx, buses, chips.Config{Search: []string{"i2c1"}, Declared: declared}), w1.New(world.OneWire()), sysfs.New(sysfssim.Board{})} {
		sensors, err := source.Sensors()
		if err != nil {
			return err
		}
		for _, s := range sensors {
			group.Go(func() error { return publish(ctx, sys.Sensors(), s) })
		}
	}
	group.Go(func() error { return sys.Serve(ctx, simworld.Bind(world)) })
	return group.Wait()
}

func publish(ctx context.Context, sensors system.SensorManager, s sensor.Sensor) error {
	info := s.Info()
	own := system.OwnSensor{
		ID: strings.ReplaceAll(info.Handle, "/", "."), Type: sensorapi.Type(info.Type), Name: "Simulated " + info.Name,
		MinPeriod: max(info.MinPeriod, minPeriod), OnChange: info.OnChange,
	}
	return sensors.Publish(ctx, own, func(ctx context.Context, period time.Duration, report system.Report) error {
		return s.Sample(ctx, period, func(r sensor.Reading) error { return report(r.Values, r.Err) })
	})
}
