package chips

import (
	"context"
	"encoding/binary"
	"encoding/hex"
	"math"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
	"periph.io/x/conn/v3"
	"periph.io/x/conn/v3/conntest"

	"github.com/rubus-os/rubus/pkg/hal/sensor"
)

// These tests use no model. The bytes on the bus and the values are the datasheets'.

func unhex(text string) []byte {
	data, _ := hex.DecodeString(text)
	return data
}

// talk takes what must be written and what is then read, in turns and in hex.
func talk(t *testing.T, turns ...string) conn.Conn {
	playback := &conntest.Playback{D: conn.Half, DontPanic: true}
	for i := 0; i < len(turns); i += 2 {
		playback.Ops = append(playback.Ops, conntest.IO{W: unhex(turns[i]), R: unhex(turns[i+1])})
	}
	t.Cleanup(func() { require.NoError(t, playback.Close(), "the driver has left something out") })
	return playback
}

func measured(t *testing.T, c chip, wire conn.Conn, o Options) (values []float64, err error) {
	synctest.Test(t, func(t *testing.T) { values, err = c.measure(t.Context(), wire, o) })
	return values, err
}

func requireValues(t *testing.T, want []float64, delta float64, c chip, wire conn.Conn, o Options) {
	t.Helper()
	got, err := measured(t, c, wire, o)
	require.NoError(t, err)
	require.InDeltaSlice(t, want, got, delta)
}

// registers is a chip whose registers stand still. On SPI it checks the bit that says "read".
type registers struct {
	conntest.Discard
	memory [256]byte
}

func (r *registers) Tx(write, read []byte) error {
	switch {
	case r.D == conn.Half:
		copy(read, r.memory[write[0]:])
	case write[0]&0x80 != 0:
		copy(read[1:], r.memory[write[0]:])
	}
	return nil
}

// bosch has the calibration of the BMP280's worked example, in section 3.12.
func bosch(id byte, duplex conn.Duplex, rawT, rawP, rawH int) *registers {
	r := &registers{Discard: conntest.Discard{D: duplex}}
	for i, word := range []int{27504, 26435, -1000, 36477, -10685, 3024, 2855, 140, -7, 15500, -14600, 6000} {
		binary.LittleEndian.PutUint16(r.memory[0x88+2*i:], uint16(word))
	}
	r.memory[0xd0], r.memory[0xf4], r.memory[0xa1] = id, 0x2c, 75
	copy(r.memory[0xe1:], unhex("6a01001329031e")) // H2 to H6 are 362, 0, 313, 50 and 30
	copy(r.memory[0xf7:], []byte{byte(rawP >> 12), byte(rawP >> 4), byte(rawP << 4), byte(rawT >> 12), byte(rawT >> 4), byte(rawT << 4), byte(rawH >> 8), byte(rawH)})
	return r
}

func TestBosch(t *testing.T) {
	for _, duplex := range []conn.Duplex{conn.Half, conn.Full} {
		requireValues(t, []float64{25.08, 1006.5327}, 0.005, bmp280, bosch(0x58, duplex, 519888, 415148, 0), Options{})
		// Bosch works no other example. These are from its integer formulas, and the driver has the floating-point ones.
		requireValues(t, []float64{-40, 335.09, 51.89}, 0.01, bme280, bosch(0x60, duplex, 313700, 790000, 30000), Options{})
		requireValues(t, []float64{85.01, 1118.86, 100}, 0.01, bme280, bosch(0x60, duplex, 712500, 405000, 65000), Options{})
		requireValues(t, []float64{25.08, 1006.53, 0}, 0.01, bme280, bosch(0x60, duplex, 519888, 415148, 1000), Options{})
	}
	for want, spoil := range map[string]func(*registers){
		"id is now 0xff":   func(r *registers) { r.memory[0xd0] = 0xff },
		"has not measured": func(r *registers) { copy(r.memory[0xf7:], unhex("800000800000")) },
		"not measured":     func(r *registers) { r.memory[0xf4] = 0 }, // a reset in between
		"is blank":         func(r *registers) { clear(r.memory[0x88:0xa0]) },
	} {
		r := bosch(0x58, conn.Half, 519888, 415148, 0)
		spoil(r)
		_, err := measured(t, bmp280, r, Options{})
		require.ErrorContains(t, err, want)
	}
}

func TestBMP180(t *testing.T) {
	// The worked example, whose pressure is without oversampling: 23843 in 16 bits.
	const trim = "0198ffb8c7d17fe57ff55a71182e00048000ddf90b34"
	wire := talk(t, "aa", trim, "f42e", "", "f4", "0a006cfa00", "f4b4", "", "f4", "94005d2300")
	requireValues(t, []float64{15.0, 699.64}, 0.05, bmp180, wire, Options{})
}

func TestSensirion(t *testing.T) {
	require.EqualValues(t, 0x92, sensirionCRC(unhex("beef")))
	// The ends of the humidity's formulas, and two fifths of the way.
	for answer, want := range map[string][2][]float64{
		"333388000081": {{-10, 0}, {-10, 0}},
		"333388ffffac": {{-10, 100}, {-10, 100}},
		"666693666693": {{25, 40}, {25, 44}},
		"333388beef92": {{-10, 74.585}, {-10, 87.231}},
	} {
		requireValues(t, want[0], 0.001, sht3x, talk(t, "3093", "", "3066", "", "2400", "", "", answer), Options{})
		requireValues(t, want[1], 0.001, sht4x, talk(t, "fd", "", "", answer), Options{})
	}
	_, err := measured(t, sht4x, talk(t, "fd", "", "", "666693666793"), Options{})
	require.EqualError(t, err, "the checksum is wrong")
}

func TestHTU21D(t *testing.T) {
	wire := talk(t, "e7", "", "", "02", "f3", "", "", "683a7c", "f5", "", "", "4e856b")
	requireValues(t, []float64{24.7, 32.3}, 0.05, htu21d, wire, Options{})
}

func TestBH1750(t *testing.T) {
	for answer, lux := range map[string]float64{"8390": 28067, "0110": 227, "0000": 0} {
		requireValues(t, []float64{lux}, 0.5, bh1750,
			talk(t, "00", "", "42", "", "65", "", "01", "", "20", "", "", answer), Options{})
	}
}

func TestINA219(t *testing.T) {
	for _, c := range []struct {
		shunt, bus           string
		ohms, volts, amperes float64
	}{
		{"07d0", "5d9a", 0.002, 11.98, 10}, // the design example, with the bit that says "ready"
		{"7d00", "fa02", 0, 32, 3.2},
		{"8300", "0002", 0, 0, -3.2},
		{"ffff", "7d02", 0, 16, -0.0001},
	} {
		wire := talk(t, "00399b", "", "00", "399b", "01", c.shunt, "02", c.bus, "003998", "")
		requireValues(t, []float64{c.volts, c.amperes}, 1e-9, ina219, wire, Options{ShuntOhms: c.ohms})
	}
	_, err := measured(t, ina219, talk(t, "00399b", "", "00", "399f", "01", "07d0", "02", "5d9a", "ff", "399f"),
		Options{})
	require.ErrorContains(t, err, "has not measured")
	_, err = measured(t, ina219, talk(t, "00399b", "", "00", "499b", "01", "07d0", "02", "5d9a", "ff", "2260"), Options{})
	require.ErrorContains(t, err, "this is an INA226 (id 0x2260)")
}

func TestMPU6050(t *testing.T) {
	const g, degree = 9.80665, math.Pi / 180
	for _, c := range []struct {
		Options
		ranges [2]string
		frame  string
		want   []float64
	}{
		// 16384 to a g, -521 at 35 °C, and 131 to a degree a second.
		{Options{}, [2]string{"1b00", "1c00"}, "4000c0008000" + "fdf7" + "0083ff7d7fee", []float64{g, -g, -2 * g, 35, degree, -degree, 250 * degree}},
		// 2048 to a g, 340 to a °C, and 16.4 to a degree a second.
		{Options{RangeG: 16, RangeDPS: 2000}, [2]string{"1b18", "1c18"}, "0800f8008000" + "9a5b" + "00a4ff5c0000", []float64{g, -g, -16 * g, -40, 10 * degree, -10 * degree, 0}},
	} {
		wire := talk(t, "6b80", "", "6b00", "", "6c00", "", "1913", "", "1a04", "", c.ranges[0], "", c.ranges[1], "",
			"23f8", "", "3810", "",
			"6b01", "", "6a04", "", "3a", "00", "6a40", "", "72", "000e", "74", c.frame, "3a", "01", "6a00", "", "6b00", "",
			"6b40", "")
		var got []float64
		synctest.Test(t, func(t *testing.T) {
			ctx, stop := context.WithCancel(t.Context())
			defer stop()
			require.ErrorIs(t, mpu6050.stream(ctx, wire, c.Options, 20*time.Millisecond, []bool{true, true, true}, func(_ int, r sensor.Reading) {
				got = append(got, r.Values...)
				stop()
			}), context.Canceled)
		})
		require.InDeltaSlice(t, c.want, got, 0.005)
	}
}
