//go:build !rubussim

package sensord

import (
	"context"
	"os"

	"github.com/rubus-os/rubus/internal/boardconf"
	"github.com/rubus-os/rubus/internal/uevent"
	"github.com/rubus-os/rubus/pkg/hal/bus/devfs"
	"github.com/rubus-os/rubus/pkg/hal/gpio/cdev"
)

func connect(boardconf.Config) hardware {
	compatible, _ := os.ReadFile("/sys/firmware/devicetree/base/compatible") // a PC has none
	watch := func(ctx context.Context, changed func()) error {
		return uevent.Watch(ctx, changed, "thermal", "hwmon", "w1")
	}
	return hardware{
		buses: devfs.Buses{}, pins: cdev.Driver{}, compatible: string(compatible),
		sys: os.DirFS("/sys"), oneWire: os.DirFS("/sys"), watch: watch,
	}
}
