//go:build !rubussim

package sensord

import (
	"context"
	"os"

	"github.com/rubus-os/rubus/internal/uevent"
	"github.com/rubus-os/rubus/pkg/hal/bus/devfs"
)

func connect() hardware {
	return hardware{buses: devfs.Buses{}, sys: os.DirFS("/sys"), oneWire: os.DirFS("/sys"), watch: func(ctx context.Context, changed func()) error {
		return uevent.Watch(ctx, changed, "thermal", "hwmon", "w1")
	}}
}
