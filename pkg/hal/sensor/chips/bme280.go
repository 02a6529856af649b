package chips

import (
	"cmp"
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
	boschReset, boschResetCode                 = 0xe0, 0xb6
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

var boschFamily = family{
	like: "a BME280", register: boschID, addresses: []uint16{0x76, 0x77}, onSPI: true,
	relatives: map[byte]string{0x61: "a BME680 or a BME688"},
}

var laterBoschFamily = family{
	like: "a BMP388", register: 0, addresses: boschFamily.addresses,
	relatives: map[byte]string{0x50: "a BMP388", 0x60: "a BMP390"},
}

var bme280 = chip{
	name: "bme280", addresses: boschFamily.addresses, onSPI: true,
	channels: []channel{temperature, pressure, humidity}, minPeriod: 40 * time.Millisecond,
	family: &boschFamily, ids: []byte{idBME280},
	measure: func(ctx context.Context, c conn.Conn, _ Options) ([]float64, error) {
		return measureBosch(ctx, c, true)
	},
}

var bmp280 = chip{
	name: "bmp280", addresses: bme280.addresses, onSPI: true, channels: []channel{temperature, pressure}, minPeriod: bme280.minPeriod,
	family: &boschFamily, ids: []byte{0x56, 0x57, 0x58}, // the first two are samples
	measure: func(ctx context.Context, c conn.Conn, _ Options) ([]float64, error) {
		return measureBosch(ctx, c, false)
	},
}

// boschResult is what the chip has measured, in its own numbers.
type boschResult struct{ temperature, pressure, humidity int }

// measureBosch checks all that it can, since these chips have no checksum.
func measureBosch(ctx context.Context, c conn.Conn, humid bool) ([]float64, error) {
	id, err := readRegisters(c, boschID, 1)
	if err != nil {
		return nil, err
	} else if humid != (id[0] == idBME280) || (!humid && (id[0] < 0x56 || id[0] > 0x58)) {
		return nil, fmt.Errorf("the chip's id is now 0x%02x", id[0])
	}
	if err := stopBosch(ctx, c); err != nil {
		return nil, err
	}
	// The mark of a skipped result is also a true one, near 27 °C or 70 %. But noise seldom gives that three times.
	var raw boschResult
	for range 3 {
		if raw, err = convertBosch(ctx, c, humid); !errors.Is(err, errSkipped) {
			break
		}
	}
	if err != nil {
		return nil, err
	}
	trim, err := readRegisters(c, boschCalibration, 26)
	if err != nil {
		return nil, err
	} else if isBlank(trim[:2]) || isBlank(trim[6:8]) || isBlank(trim[20:24]) { // T1, P1, and the end
		return nil, errBlank
	}
	fine := boschFine(trim, float64(raw.temperature))
	values := []float64{fine / 5120, boschPascals(trim, fine, float64(raw.pressure)) / 100}
	if err := possibleBosch(values[0], values[1]); err != nil || !humid {
		return values, err
	}
	more, err := readRegisters(c, boschHumidityCalibration, 7)
	if err != nil {
		return nil, err
	} else if isBlank(more[:2]) {
		return nil, errBlank
	}
	return append(values, boschHumidity(trim[25], more, fine, float64(raw.humidity))), nil
}

// possibleBosch allows for a balloon, which these chips follow far below their 300 hPa.
func possibleBosch(degrees, hectopascals float64) error {
	return cmp.Or(possible(degrees, -60, 110, "°C"), possible(hectopascals, 1, 1300, "hPa"))
}

// stopBosch resets a chip that is measuring by itself. That one would ignore settings, and has a filter full
// of the past.
func stopBosch(ctx context.Context, c conn.Conn) error {
	const mode, start = 3, 3 * time.Millisecond
	state, err := readRegisters(c, boschStatus, 2)
	if err != nil || (state[0]&boschMeasuring == 0 && state[1]&mode == 0) {
		return err
	}
	if err := writeRegisters(c, boschReset, boschResetCode); err != nil {
		return err
	}
	return pause(ctx, start)
}

var errSkipped = fmt.Errorf("%w, and marks a result as skipped", errNotMeasured)

func convertBosch(ctx context.Context, c conn.Conn, humid bool) (raw boschResult, err error) {
	settings, results := []byte{boschConfig, 0, boschControl, boschOnce}, 10
	if humid { // its setting counts from the next write to the control register
		settings, results = append([]byte{boschHumidityControl, 1}, settings...), 12
	}
	if err := writeRegisters(c, settings...); err != nil {
		return raw, err
	}
	if err := pause(ctx, boschTime); err != nil {
		return raw, err
	}
	data, err := readRegisters(c, boschStatus, results) // in one burst, so that all is of one measurement
	if err != nil {
		return raw, err
	}
	raw20 := func(at int) int { return int(data[at])<<12 | int(data[at+1])<<4 | int(data[at+2])>>4 }
	if raw = (boschResult{temperature: raw20(7), pressure: raw20(4)}); humid {
		raw.humidity = int(binary.BigEndian.Uint16(data[10:]))
	}
	switch {
	case data[0]&boschMeasuring != 0 || data[1] != boschOnce&^3:
		return raw, errNotMeasured
	case isBlank(data[4:6]) || isBlank(data[7:9]) || (humid && isBlank(data[10:])):
		return raw, errors.New("a result is all zeros or all ones, as with bad wiring or a dead chip")
	case raw.temperature == boschSkipped || raw.pressure == boschSkipped || raw.humidity == boschSkipped>>4:
		return raw, errSkipped
	}
	return raw, nil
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
