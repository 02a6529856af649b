//go:build !rubussim

package main

import (
	"context"
	"os"

	"github.com/rubus-os/rubus/internal/uevent"
	"github.com/rubus-os/rubus/pkg/hal/sensor"
	"github.com/rubus-os/rubus/pkg/hal/sensor/sysfs"
)

func sources() []sensor.Source { return []sensor.Source{sysfs.New(os.DirFS("/sys"))} }

func watchHardware(ctx context.Context, changed func()) error {
	return uevent.Watch(ctx, changed, "thermal", "hwmon")
}
