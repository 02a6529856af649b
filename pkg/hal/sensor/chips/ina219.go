package chips

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"time"

	"periph.io/x/conn/v3"

	"github.com/rubus-os/rubus/pkg/hal/sensor"
)

// Texas Instruments' INA219. It has no identity, and cannot know its shunt.
var ina219 = chip{
	name: "ina219", channels: []channel{{name: "voltage", kind: sensor.Voltage}, {name: "current", kind: sensor.Current}}, minPeriod: 10 * time.Millisecond,
	addresses: []uint16{0x40, 0x41, 0x42, 0x43, 0x44, 0x45, 0x46, 0x47, 0x48, 0x49, 0x4a, 0x4b, 0x4c, 0x4d, 0x4e, 0x4f},
	measure:   measureINA219,
}

// measureINA219 works the current out itself. The chip's own arithmetic needs a calibration that a dip of the supply wipes.
func measureINA219(ctx context.Context, c conn.Conn, o Options) ([]float64, error) {
	const (
		config, shunt, bus = 0, 1, 2
		// 32 V, ±320 mV and 12 bits; the last three bits are the mode.
		settings, once = 0x3998, 3
		ready          = 1 << 1
	)
	if err := c.Tx([]byte{config, settings >> 8, settings&0xff | once}, nil); err != nil {
		return nil, err
	}
	_ = pause(context.WithoutCancel(ctx), 2*time.Millisecond)
	var words [3]uint16
	for register := range words {
		data, err := readRegisters(c, byte(register), 2)
		if err != nil {
			return nil, err
		}
		words[register] = binary.BigEndian.Uint16(data)
	}
	if words[config] != settings|once || words[bus]&ready == 0 {
		return nil, errors.New("the chip has not measured; is it an INA219?")
	}
	volts, shuntVolts := float64(words[bus]>>3)*0.004, float64(int16(words[shunt]))*10e-6
	return []float64{volts, shuntVolts / cmp.Or(o.ShuntOhms, 0.1)}, c.Tx([]byte{config, settings >> 8, settings & 0xff}, nil)
}
