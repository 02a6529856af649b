package chips

import (
	"context"
	"encoding/binary"
	"errors"
	"time"

	"periph.io/x/conn/v3"
)

// TE's HTU21D, and the SHT21 and Si7021, which have the same commands and are sold on the same boards.
var htu21d = chip{
	name: "htu21d", addresses: []uint16{0x40}, channels: []channel{temperature, humidity}, yields: true,
	minPeriod: time.Second, // more would warm it
	identify: func(_ context.Context, c conn.Conn) bool {
		const reserved = 0x38 // all clear in an HTU21D, and all set in the others
		user, err := htuUser(c)
		return err == nil && user != 0 && user != 0xff && (user&reserved == 0 || user&reserved == reserved)
	},
	measure: measureHTU,
}

func htuUser(c conn.Conn) (byte, error) {
	const readUser = 0xe7
	user := []byte{0}
	if err := c.Tx([]byte{readUser}, nil); err != nil {
		return 0, err
	}
	err := c.Tx(nil, user)
	return user[0], err
}

func measureHTU(ctx context.Context, c conn.Conn, _ Options) ([]float64, error) {
	// These two measure without clock stretching, which the Pi gets wrong. The times are the SHT21's, which is the
	// slowest.
	const writeUser, measureTemperature, measureHumidity = 0xe6, 0xf3, 0xf5
	const heater, coarse = 0x04, 0x81
	user, err := htuUser(c)
	if err == nil && user&(heater|coarse) != 0 {
		err = c.Tx([]byte{writeUser, user &^ (heater | coarse)}, nil)
	}
	if err != nil {
		return nil, err
	}
	warmth, err := htuShare(ctx, c, measureTemperature, 85*time.Millisecond)
	if err != nil {
		return nil, err
	}
	wetness, err := htuShare(ctx, c, measureHumidity, 30*time.Millisecond)
	if err != nil {
		return nil, err
	}
	degrees := -46.85 + 175.72*warmth
	return []float64{degrees, min(max(-6+125*wetness, 0), 100)}, possible(degrees, -45, 127, "°C")
}

// htuShare returns a result as a share of the full scale.
func htuShare(ctx context.Context, c conn.Conn, code byte, wait time.Duration) (float64, error) {
	const status = 3
	data, err := fetch(ctx, c, []byte{code}, wait, 3)
	if err != nil {
		return 0, err
	}
	word := binary.BigEndian.Uint16(data) &^ status
	if crc8(0, data[:2]) != data[2] {
		return 0, errChecksum
	} else if word == 0 || word == 0xffff&^status { // and zeros have a good checksum
		return 0, errors.New("the chip reports an open or a short circuit")
	}
	return float64(word) / (1 << 16), nil
}
