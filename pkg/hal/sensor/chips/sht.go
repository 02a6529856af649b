package chips

import (
	"context"
	"errors"
	"slices"
	"time"

	"periph.io/x/conn/v3"
)

// Sensirion's SHT3x and SHT4x. They have commands in place of registers, and a checksum after each word.

var sht3x = chip{
	name: "sht3x", addresses: []uint16{0x44, 0x45}, channels: []channel{temperature, humidity}, minPeriod: 200 * time.Millisecond, // more would warm it
	mute: true, identify: answers(1, 0xf3, 0x2d), // its status
	measure: measureSHT(16*time.Millisecond, 0, 100, 0x24, 0x00), // without clock stretching, which the Pi gets wrong
}

var sht4x = chip{
	name: "sht4x", addresses: []uint16{0x44, 0x45, 0x46}, channels: sht3x.channels, minPeriod: sht3x.minPeriod,
	mute: true, identify: answers(2, 0x89), // its serial number
	measure: measureSHT(10*time.Millisecond, -6, 125, 0xfd),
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
		return []float64{-45 + 175*words[0]/0xffff, min(max(lowest+span*words[1]/0xffff, 0), 100)}, nil
	}
}

func command(ctx context.Context, c conn.Conn, code []byte, wait time.Duration, count int) (words []float64, err error) {
	if err := c.Tx(code, nil); err != nil {
		return nil, err
	}
	// The answer is fetched even if nobody wants it any more: a chip that is busy would look absent.
	_ = pause(context.WithoutCancel(ctx), wait)
	data := make([]byte, 3*count)
	if err := c.Tx(nil, data); err != nil {
		return nil, err
	}
	for word := range slices.Chunk(data, 3) {
		if sensirionCRC(word[:2]) != word[2] {
			return nil, errors.New("the checksum is wrong")
		}
		words = append(words, float64(int(word[0])<<8|int(word[1])))
	}
	return words, nil
}

func sensirionCRC(data []byte) byte {
	crc := byte(0xff)
	for _, b := range data {
		crc ^= b
		for range 8 {
			crc = crc<<1 ^ crc>>7*0x31
		}
	}
	return crc
}
