// Package chips has the drivers for sensors on I²C and SPI, and finds those
// that can be identified. A new chip is one file, and one line in the table.
package chips

import (
	"context"
	"slices"
	"time"

	"periph.io/x/conn/v3"

	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/pkg/hal/sensor"
)

// table has the chips, in the order in which they are tried at an address.
var table = []*chip{
	&bme280,
	&bmp280,
	&sht4x,
	&sht3x,
	&bh1750,
	&mpu6050,
	&ina219,
}

// A chip is a driver. It is handed a connection that it does not own.
type chip struct {
	name      string
	addresses []uint16
	onSPI     bool
	channels  []channel
	minPeriod time.Duration

	// identify reports whether the chip is this one. It may set a register pointer,
	// and write nothing else. Without it, a chip must be declared.
	identify func(context.Context, conn.Conn) bool
	// mute is set if the chip refuses a read that follows no command. Its identify
	// may send commands, and is tried only where a read is refused.
	mute bool

	// A chip has one of the next two.

	// measure takes the chip from any state to one reading of each channel, and
	// leaves it asleep. So a chip that has lost its power needs no other care.
	measure func(context.Context, conn.Conn, Options) ([]float64, error)
	// stream runs the wanted channels on the chip's own clock until ctx ends or a transfer fails.
	stream func(ctx context.Context, c conn.Conn, o Options, period time.Duration, wanted []bool, emit func(channel int, r sensor.Reading)) error
}

type channel struct {
	name     string
	kind     sensor.Type
	onChange bool
}

var (
	temperature = channel{name: "temperature", kind: sensor.AmbientTemperature}
	humidity    = channel{name: "humidity", kind: sensor.Humidity}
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

// registerIs returns an identify that compares one register.
func registerIs(register byte, values ...byte) func(context.Context, conn.Conn) bool {
	return func(_ context.Context, c conn.Conn) bool {
		data, err := readRegisters(c, register, 1)
		return err == nil && slices.Contains(values, data[0])
	}
}
