package chips

import (
	"context"
	"encoding/binary"
	"slices"
	"time"

	"periph.io/x/conn/v3"
)

// Bosch's BMP180, and the BMP085 before it. It keeps no setting from one measurement to the next.
var bmp180 = chip{
	name: "bmp180", addresses: []uint16{0x77}, channels: []channel{temperature, pressure},
	minPeriod: 40 * time.Millisecond, family: &boschFamily, ids: []byte{0x55}, yields: true, measure: measureBMP180,
}

// bmp180Samples is the exponent of the pressure's oversampling.
const bmp180Samples = 2

func measureBMP180(ctx context.Context, c conn.Conn, _ Options) ([]float64, error) {
	const calibration, measureTemperature, measurePressure = 0xaa, 0x2e, 0x34 | bmp180Samples<<6
	trim, err := readRegisters(c, calibration, 22)
	if err != nil {
		return nil, err
	} else if slices.ContainsFunc(slices.Collect(slices.Chunk(trim, 2)), isBlank) {
		return nil, errBlank
	}
	rawT, err := convertBMP180(ctx, c, measureTemperature, 5*time.Millisecond)
	if err != nil {
		return nil, err
	}
	rawP, err := convertBMP180(ctx, c, measurePressure, 14*time.Millisecond)
	if err != nil {
		return nil, err
	}
	degrees, hectopascals := compensateBMP180(trim, float64(rawT>>8), float64(rawP)/(1<<8))
	return []float64{degrees, hectopascals}, possibleBosch(degrees, hectopascals)
}

func convertBMP180(ctx context.Context, c conn.Conn, code byte, wait time.Duration) (int, error) {
	const running = 1 << 5
	if err := writeRegisters(c, boschControl, code); err != nil {
		return 0, err
	}
	if err := pause(ctx, wait); err != nil {
		return 0, err
	}
	data, err := readRegisters(c, boschControl, 5)
	if err != nil {
		return 0, err
	}
	// After a reset, the control register is 0.
	if data[0]&running != 0 || data[0] == 0 || isBlank(data[2:4]) {
		return 0, errNotMeasured
	}
	return int(data[2])<<16 | int(data[3])<<8 | int(data[4]), nil
}

// compensateBMP180 has the datasheet's steps in floating point, for results that are scaled to 16 bits.
func compensateBMP180(trim []byte, rawT, rawP float64) (degrees, hectopascals float64) {
	unsigned := func(n int) float64 { return float64(binary.BigEndian.Uint16(trim[2*n:])) }
	signed := func(n int) float64 { return float64(int16(binary.BigEndian.Uint16(trim[2*n:]))) }
	ac1, ac2, ac3, ac4, ac5, ac6 := signed(0), signed(1), signed(2), unsigned(3), unsigned(4), unsigned(5)
	b1, b2, mc, md := signed(6), signed(7), signed(9), signed(10)
	x := (rawT - ac6) * ac5 / (1 << 15)
	fine := x + mc*(1<<11)/(x+md)
	t := fine - 4000
	offset := ac1 + (b2*t*t/(1<<12)+ac2*t)/(1<<13)
	sensitivity := ac4 * (1 + (ac3*t/(1<<13)+b1*t*t/(1<<28))/(1<<17))
	linear := (rawP - offset) * 100_000 / sensitivity
	pascals := linear + (3038*linear*linear/(1<<32)-7357*linear/(1<<16)+3791)/16
	return fine / 160, pascals / 100
}
