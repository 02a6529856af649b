package chips

import (
	"context"
	"encoding/binary"
	"errors"
	"time"

	"periph.io/x/conn/v3"

	"github.com/rubus-os/rubus/pkg/hal/sensor"
)

// Rohm's BH1750. Any byte is a command to it, and nothing says what it is.
var bh1750 = chip{
	name: "bh1750", addresses: []uint16{0x23, 0x5c}, channels: []channel{{"light", sensor.Light, true}}, minPeriod: 200 * time.Millisecond,
	measure: measureBH1750,
}

// measureBH1750 always sets the measuring time, which scales the result and outlasts a reboot.
func measureBH1750(ctx context.Context, c conn.Conn, _ Options) ([]float64, error) {
	const powerDown, powerOn, timeHigh, timeLow, measureOnce = 0x00, 0x01, 0x40, 0x60, 0x20
	// At the usual time, a measurement takes up to 180 ms.
	const usualTime, shortestTime, longest, countsPerLux = 69, 31, 180 * time.Millisecond, 1.2
	// All ones is full sun, or a chip that has let go of the bus. With the shortest time, sunlight fits.
	for _, mt := range []byte{usualTime, shortestTime} {
		for _, code := range []byte{powerDown, timeHigh | mt>>5, timeLow | mt&0x1f, powerOn, measureOnce} {
			if err := c.Tx([]byte{code}, nil); err != nil {
				return nil, err
			}
		}
		if err := pause(ctx, longest*time.Duration(mt)/usualTime); err != nil {
			return nil, err
		}
		data := make([]byte, 2)
		if err := c.Tx(nil, data); err != nil {
			return nil, err
		}
		if counts := binary.BigEndian.Uint16(data); counts != 0xffff {
			return []float64{float64(counts) / countsPerLux * usualTime / float64(mt)}, nil
		}
	}
	return nil, errors.New("the chip gives all ones: the light is above 120,000 lux, or the wiring is bad")
}
