package chips

import (
	"context"
	"encoding/binary"
	"time"

	"periph.io/x/conn/v3"

	"github.com/rubus-os/rubus/pkg/hal/sensor"
)

// Rohm's BH1750. Any byte is a command to it, and nothing says what it is.
var bh1750 = chip{
	name: "bh1750", addresses: []uint16{0x23, 0x5c}, channels: []channel{{"light", sensor.Light, true}}, minPeriod: 200 * time.Millisecond,
	measure: func(ctx context.Context, c conn.Conn, _ Options) ([]float64, error) {
		const powerOn, measureOnce, longest, countsPerLux = 0x01, 0x20, 180 * time.Millisecond, 1.2
		for _, code := range []byte{powerOn, measureOnce} {
			if err := c.Tx([]byte{code}, nil); err != nil {
				return nil, err
			}
		}
		if err := pause(ctx, longest); err != nil {
			return nil, err
		}
		data := make([]byte, 2)
		err := c.Tx(nil, data)
		return []float64{float64(binary.BigEndian.Uint16(data)) / countsPerLux}, err
	},
}
