package chips

import (
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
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
		return nil, notAnINA219(c)
	}
	volts, shuntVolts := float64(words[bus]>>3)*0.004, float64(int16(words[shunt]))*10e-6
	err := cmp.Or(possible(volts, 0, 32, "V"), possible(shuntVolts, -0.3201, 0.3201, "V across its shunt"))
	if err != nil {
		return nil, err
	}
	return []float64{volts, shuntVolts / cmp.Or(o.ShuntOhms, 0.1)}, c.Tx([]byte{config, settings >> 8, settings & 0xff}, nil)
}

// notAnINA219 names a later chip of the kind. Those have an id, and are sold on boards that look the same.
func notAnINA219(c conn.Conn) error {
	const dieID = 0xff
	data, err := readRegisters(c, dieID, 2)
	id := binary.BigEndian.Uint16(data)
	if name := map[uint16]string{0x226: "INA226", 0x227: "INA260", 0x322: "INA3221"}[id>>4]; err == nil && name != "" {
		return fmt.Errorf("this is an %s (id 0x%04x), for which Rubus has no driver", name, id)
	}
	return fmt.Errorf("%w; is it an INA219?", errNotMeasured)
}
