package chips

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"time"

	"periph.io/x/conn/v3"

	"github.com/rubus-os/rubus/pkg/hal/sensor"
)

// Bosch's BME280, and the BMP280, which is the same without humidity and is often sold as the other.

const (
	boschCalibration, boschHumidityCalibration = 0x88, 0xe1
	boschID                                    = 0xd0
	boschHumidityControl, boschStatus          = 0xf2, 0xf3
	boschControl, boschConfig                  = 0xf4, 0xf5

	idBME280 = 0x60
	// boschOnce measures the temperature once and the pressure four times, and sleeps. That takes at most 16.2 ms.
	boschOnce      = 1<<5 | 3<<2 | 1
	boschTime      = 17 * time.Millisecond
	boschMeasuring = 1 << 3
	// boschSkipped stands in a result that has not been measured.
	boschSkipped = 0x80000
)

var pressure = channel{name: "pressure", kind: sensor.Pressure}

var bme280 = chip{
	name: "bme280", addresses: []uint16{0x76, 0x77}, onSPI: true, channels: []channel{temperature, pressure, humidity}, minPeriod: 40 * time.Millisecond,
	identify: registerIs(boschID, idBME280),
	measure: func(ctx context.Context, c conn.Conn, _ Options) ([]float64, error) {
		return measureBosch(ctx, c, true)
	},
}

var bmp280 = chip{
	name: "bmp280", addresses: bme280.addresses, onSPI: true, channels: []channel{temperature, pressure}, minPeriod: bme280.minPeriod,
	identify: registerIs(boschID, 0x56, 0x57, 0x58), // the first two are samples
	measure: func(ctx context.Context, c conn.Conn, _ Options) ([]float64, error) {
		return measureBosch(ctx, c, false)
	},
}

// measureBosch checks all that it can, since these chips have no checksum.
func measureBosch(ctx context.Context, c conn.Conn, humid bool) ([]float64, error) {
	id, err := readRegisters(c, boschID, 1)
	if err != nil {
		return nil, err
	} else if humid != (id[0] == idBME280) || (!humid && (id[0] < 0x56 || id[0] > 0x58)) {
		return nil, fmt.Errorf("the chip's id is now 0x%02x", id[0])
	}
	settings, results := []byte{boschConfig, 0, boschControl, boschOnce}, 10
	if humid { // its setting counts from the next write to the control register
		settings, results = append([]byte{boschHumidityControl, 1}, settings...), 12
	}
	if err := writeRegisters(c, settings...); err != nil {
		return nil, err
	}
	if err := pause(ctx, boschTime); err != nil {
		return nil, err
	}
	trim, trimErr := readRegisters(c, boschCalibration, 26)
	data, err := readRegisters(c, boschStatus, results) // in one burst, so that all is of one measurement
	if err := errors.Join(trimErr, err); err != nil {
		return nil, err
	}
	raw20 := func(at int) int { return int(data[at])<<12 | int(data[at+1])<<4 | int(data[at+2])>>4 }
	// A measurement of exactly that number is possible, but not of two at once.
	if data[0]&boschMeasuring != 0 || data[1] != boschOnce&^3 || (raw20(4) == boschSkipped && raw20(7) == boschSkipped) {
		return nil, errors.New("the chip has not measured")
	}
	if t1, p1 := binary.LittleEndian.Uint16(trim), binary.LittleEndian.Uint16(trim[6:]); t1 == 0 || p1 == 0 || t1 == 0xffff || p1 == 0xffff {
		return nil, errors.New("the chip's calibration is blank")
	}
	fine := boschFine(trim, float64(raw20(7)))
	values := []float64{fine / 5120, boschPascals(trim, fine, float64(raw20(4))) / 100}
	if !humid {
		return values, nil
	}
	more, err := readRegisters(c, boschHumidityCalibration, 7)
	if err != nil {
		return nil, err
	}
	return append(values, boschHumidity(trim[25], more, fine, float64(binary.BigEndian.Uint16(data[10:])))), nil
}

// trimming returns the nth word of the calibration. The first of the temperature's and of the pressure's have no sign.
func trimming(trim []byte, n int) float64 {
	word := binary.LittleEndian.Uint16(trim[2*n:])
	if n == 0 || n == 3 {
		return float64(word)
	}
	return float64(int16(word))
}

// boschFine returns the temperature in 1/5120 °C, on which the other two depend.
func boschFine(trim []byte, raw float64) float64 {
	x := raw/(1<<17) - trimming(trim, 0)/(1<<13)
	return 8*x*trimming(trim, 1) + x*x*trimming(trim, 2)
}

func boschPascals(trim []byte, fine, raw float64) float64 {
	p := func(n int) float64 { return trimming(trim, 2+n) }
	t := fine/2 - 64000
	offset := (t*t*p(6)/(1<<15)+2*t*p(5))/4 + p(4)*(1<<16)
	sensitivity := (1 + (p(3)*t*t/(1<<19)+p(2)*t)/(1<<34)) * p(1)
	linear := (1<<20 - raw - offset/(1<<12)) * 6250 / sensitivity
	return linear + (p(9)*linear*linear/(1<<31)+linear*p(8)/(1<<15)+p(7))/16
}

func boschHumidity(first byte, trim []byte, fine, raw float64) float64 {
	h1, h2, h3, h6 := float64(first), float64(int16(binary.LittleEndian.Uint16(trim))), float64(trim[2]), float64(int8(trim[6]))
	// These two have 12 bits and a sign, and share a byte.
	h4, h5 := float64(int(int8(trim[3]))<<4|int(trim[4]&0x0f)), float64(int(int8(trim[5]))<<4|int(trim[4]>>4))
	t := fine - 76800
	linear := (raw - (64*h4 + h5/(1<<14)*t)) * h2 / (1 << 16) * (1 + h6/(1<<26)*t*(1+h3/(1<<26)*t))
	return min(max(linear*(1-h1*linear/(1<<19)), 0), 100)
}
