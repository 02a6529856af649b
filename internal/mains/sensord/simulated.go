//go:build rubussim

package sensord

import (
	"context"
	"strings"
	"time"

	"github.com/rubus-os/rubus/internal/boardconf"
	"github.com/rubus-os/rubus/internal/sensord"
	"github.com/rubus-os/rubus/internal/simworld"
	"github.com/rubus-os/rubus/pkg/hal/bus"
	"github.com/rubus-os/rubus/pkg/hal/bus/softbus"
	"github.com/rubus-os/rubus/pkg/hal/bus/wiresim"
	"github.com/rubus-os/rubus/pkg/hal/clock/rtcsim"
	"github.com/rubus-os/rubus/pkg/hal/gpio/gpiosim"
	"github.com/rubus-os/rubus/pkg/hal/sensor/chips"
	"github.com/rubus-os/rubus/pkg/hal/sensor/chipsim"
	"github.com/rubus-os/rubus/pkg/hal/sensor/sysfssim"
	"github.com/rubus-os/rubus/pkg/ipc"
)

const boschBME280 = 0x60

func connect(board boardconf.Config) hardware {
	world := new(chipsim.World)
	buses, declared := world.Board()
	pins := wiresim.New(gpiosim.Pi("pinctrl-simulated")...)
	wirings, _ := sensord.Wirings(board) // run tells of mistakes
	config, _ := sensord.Chips(board)
	clock, _ := sensord.ClockOf(board)
	if clock != nil {
		buses.Plug(clock.Place, rtcsim.Running(clock.Name, time.Now()))
	}
	for _, w := range wirings {
		if w.SDA == "" {
			solderSPI(pins, w, world)
			continue
		}
		wires := solderI2C(pins, w, world, config.Declared)
		if clock != nil && clock.Bus == w.Name {
			wires.Plug(clock.Address, wiresim.Chip{Model: rtcsim.Running(clock.Name, time.Now())})
		}
	}
	return hardware{
		buses: buses, pins: pins, sys: sysfssim.Board{}, oneWire: world.OneWire(), declared: declared,
		ifaces: []ipc.Interface{simworld.Bind(world)},
		watch:  func(context.Context, func()) error { return nil }, // the simulated kernel's do not change
	}
}

// solderSPI puts a BME280 on each select.
func solderSPI(pins *wiresim.Board, w softbus.Wiring, world *chipsim.World) {
	for _, line := range w.Selects {
		bosch := wiresim.Registers{Model: chipsim.NewBosch(world, boschBME280)}
		pins.SPI(wiresim.SPIChip{Exchanger: bosch, SCLK: w.SCLK, MOSI: w.MOSI, MISO: w.MISO, Select: line})
	}
}

// solderI2C puts a BME280 on a bus, and a model for each chip that is declared there.
func solderI2C(pins *wiresim.Board, w softbus.Wiring, world *chipsim.World, declared []chips.Declared) *wiresim.I2C {
	wires := pins.I2C(w.SDA, w.SCL, wiresim.Timing{})
	wires.Plug(0x76, wiresim.Chip{Model: chipsim.NewBosch(world, boschBME280)})
	for _, d := range declared {
		// A board of its own has a new model of that chip, at the chip's first address.
		spare, _ := world.Board()
		usual := chips.Declared{Driver: d.Driver, Device: bus.Device{Place: bus.Place{Bus: "i2c1"}}}
		if d.Bus != w.Name || usual.Check() != nil {
			continue
		}
		c, _ := spare.Open(usual.Device) // it has that bus
		chip := wiresim.Chip{Model: behind{c}, Burst: 8}
		if strings.HasPrefix(d.Driver, "bm") || strings.HasPrefix(d.Driver, "mpu") { // these have a register pointer
			chip.Burst = 1
		}
		wires.Plug(d.Address, chip)
	}
	return wires
}

// behind is the model at the far end of a connection.
type behind struct{ bus.Conn }

func (b behind) Write(data []byte) error { return b.Tx(data, nil) }
func (b behind) Read(data []byte) error  { return b.Tx(nil, data) }
