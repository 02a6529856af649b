package chips

import (
	"context"
	"slices"
	"time"

	"periph.io/x/conn/v3"
)

// Sensirion's SHT3x and SHT4x. They have commands in place of registers, and a checksum after each word.

var sht3x = chip{
	name: "sht3x", addresses: []uint16{0x44, 0x45}, channels: []channel{temperature, humidity}, minPeriod: 200 * time.Millisecond, // more would warm it
	identify: func(ctx context.Context, c conn.Conn) bool {
		hasStatus := answers(1, 0xf3, 0x2d)
		return hasStatus(ctx, c) || (order(ctx, c, sht3xBreak) == nil && hasStatus(ctx, c))
	},
	measure: func(ctx context.Context, c conn.Conn, o Options) ([]float64, error) {
		_ = order(ctx, c, sht3xBreak) // one that has nothing to break off need not take it
		if err := order(ctx, c, sht3xHeaterOff); err != nil {
			return nil, err
		}
		// Without clock stretching, which the Pi gets wrong.
		return measureSHT(16*time.Millisecond, 0, 100, 0x24, 0x00)(ctx, c, o)
	},
}

// The periodic mode and the heater of an SHT3x outlast a reboot. In that mode it takes no single measurement.
var sht3xBreak, sht3xHeaterOff = []byte{0x30, 0x93}, []byte{0x30, 0x66}

// An SHT4x has no such state: its heater goes off within a second.
var sht4x = chip{
	name: "sht4x", addresses: []uint16{0x44, 0x45, 0x46}, channels: sht3x.channels, minPeriod: sht3x.minPeriod,
	identify: answers(2, 0x89), // its serial number
	measure:  measureSHT(10*time.Millisecond, -6, 125, 0xfd),
}

// order sends a command that has no answer, and waits until the chip takes another.
func order(ctx context.Context, c conn.Conn, code []byte) error {
	if err := c.Tx(code, nil); err != nil {
		return err
	}
	return pause(context.WithoutCancel(ctx), 2*time.Millisecond)
}

func answers(count int, code ...byte) func(context.Context, conn.Conn) bool {
	return func(ctx context.Context, c conn.Conn) bool {
		_, err := command(ctx, c, code, 2*time.Millisecond, count)
		return err == nil
	}
}

// measureSHT is given the humidity of the lowest number, and the span to the highest.
func measureSHT(wait time.Duration, lowest, span float64, code ...byte) func(context.Context, conn.Conn, Options) ([]float64, error) {
	return func(ctx context.Context, c conn.Conn, _ Options) ([]float64, error) {
		words, err := command(ctx, c, code, wait, 2)
		if err != nil {
			return nil, err
		}
		degrees := -45 + 175*words[0]/0xffff
		return []float64{degrees, min(max(lowest+span*words[1]/0xffff, 0), 100)}, possible(degrees, -44, 129, "°C")
	}
}

// fetch sends a command, and reads its answer after a wait.
func fetch(ctx context.Context, c conn.Conn, code []byte, wait time.Duration, size int) ([]byte, error) {
	if err := c.Tx(code, nil); err != nil {
		return nil, err
	}
	// The answer is fetched even if nobody wants it any more: a chip that is busy would look absent.
	_ = pause(context.WithoutCancel(ctx), wait)
	data := make([]byte, size)
	return data, c.Tx(nil, data)
}

func command(ctx context.Context, c conn.Conn, code []byte, wait time.Duration, n int) (words []float64, err error) {
	data, err := fetch(ctx, c, code, wait, 3*n)
	if err != nil {
		return nil, err
	}
	for word := range slices.Chunk(data, 3) {
		if sensirionCRC(word[:2]) != word[2] {
			return nil, errChecksum
		}
		words = append(words, float64(int(word[0])<<8|int(word[1])))
	}
	return words, nil
}

func sensirionCRC(data []byte) byte { return crc8(0xff, data) }

func crc8(crc byte, data []byte) byte {
	for _, b := range data {
		crc ^= b
		for range 8 {
			crc = crc<<1 ^ crc>>7*0x31
		}
	}
	return crc
}
