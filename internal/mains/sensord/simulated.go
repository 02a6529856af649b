//go:build rubussim

package sensord

import (
	"context"

	"github.com/rubus-os/rubus/internal/simworld"
	"github.com/rubus-os/rubus/pkg/hal/sensor/chipsim"
	"github.com/rubus-os/rubus/pkg/hal/sensor/sysfssim"
	"github.com/rubus-os/rubus/pkg/ipc"
)

func connect() hardware {
	world := new(chipsim.World)
	buses, declared := world.Board()
	return hardware{
		buses: buses, sys: sysfssim.Board{}, oneWire: world.OneWire(), declared: declared, ifaces: []ipc.Interface{simworld.Bind(world)},
		watch: func(context.Context, func()) error { return nil }, // the simulated kernel's do not change
	}
}
