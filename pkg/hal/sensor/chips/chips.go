// Package chips has the drivers for sensors on I²C and SPI, and finds those
// that can be identified. A new chip is one file, and one line in the table.
package chips

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"periph.io/x/conn/v3"

	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/pkg/hal/sensor"
)

// table has the chips, in the order in which they are tried at an address.
var table = append([]*chip{
	&bme280,
	&bmp280,
	&bmp180,
	&sht4x,
	&sht3x,
	&htu21d,
	&bh1750,
	&ina219,
	&mpu6050,
}, laterMPUs...)

// A chip is a driver. It is handed a connection that it does not own.
type chip struct {
	name      string
	addresses []uint16
	onSPI     bool
	channels  []channel
	minPeriod time.Duration

	// A chip with an id in a register has its family, and the values that mean it.
	family *family
	ids    []byte
	// identify is for a mute chip, which refuses a read that follows no command. It may send
	// commands, and is tried only where a read is refused. A chip with neither must be declared.
	identify func(context.Context, conn.Conn) bool
	// yields is set for a chip that apps drove before Rubus did. Unless it is declared, an app that asks for it gets it.
	yields bool

	// A chip has one of the next two.

	// measure takes the chip from any state to one reading of each channel, and
	// leaves it asleep. So a chip that has lost its power needs no other care.
	measure func(context.Context, conn.Conn, Options) ([]float64, error)
	// stream runs the wanted channels on the chip's own clock until ctx ends or a transfer fails.
	stream func(ctx context.Context, c conn.Conn, o Options, period time.Duration, wanted []bool, emit func(channel int, r sensor.Reading)) error
}

func (c *chip) hasIdentity() bool { return c.family != nil || c.identify != nil }

type channel struct {
	name     string
	kind     sensor.Type
	onChange bool
}

var (
	temperature = channel{name: "temperature", kind: sensor.AmbientTemperature}
	humidity    = channel{name: "humidity", kind: sensor.Humidity}
)

var (
	errChecksum    = errors.New("the checksum is wrong")
	errNotMeasured = errors.New("the chip has not measured")
	errBlank       = errors.New("the chip's calibration is blank")
)

// Options is what a chip cannot tell of its own board. Zero is the default.
type Options struct {
	// ShuntOhms is the resistor of an INA219: 0.1 by default.
	ShuntOhms float64
	// RangeG and RangeDPS are the full scales of an MPU-6050: 2 g and 250 °/s by default.
	RangeG, RangeDPS int
}

func named(name string) *chip {
	if i := slices.IndexFunc(table, func(c *chip) bool { return c.name == name }); i >= 0 {
		return table[i]
	}
	return nil
}

// drivers returns the names of the drivers.
func drivers() (names []string) {
	for _, c := range table {
		names = append(names, c.name)
	}
	return names
}

func pause(ctx context.Context, d time.Duration) error {
	process.Sleep(ctx, d)
	return ctx.Err()
}

// readRegisters reads from a register on. On SPI, the top bit of its number says "read", and the answer is a byte late.
func readRegisters(c conn.Conn, first byte, count int) ([]byte, error) {
	if c.Duplex() != conn.Full {
		data := make([]byte, count)
		return data, c.Tx([]byte{first}, data)
	}
	sent, data := make([]byte, 1+count), make([]byte, 1+count)
	sent[0] = first | 0x80
	return data[1:], c.Tx(sent, data)
}

// writeRegisters takes pairs of a register and its value.
func writeRegisters(c conn.Conn, pairs ...byte) error {
	for pair := range slices.Chunk(pairs, 2) {
		var answer []byte
		if c.Duplex() == conn.Full {
			pair, answer = []byte{pair[0] & 0x7f, pair[1]}, make([]byte, 2)
		}
		if err := c.Tx(pair, answer); err != nil {
			return err
		}
	}
	return nil
}

// possible refuses a value that the chip cannot have measured. The limits are a little beyond those of its datasheet.
func possible(value, lowest, highest float64, unit string) error {
	if value >= lowest && value <= highest {
		return nil
	}
	return fmt.Errorf("the chip gives %.5g %s, which it cannot have measured", value, unit)
}
