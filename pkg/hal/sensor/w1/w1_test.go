package w1

import (
	"fmt"
	"io"
	"slices"
	"testing"
	"testing/fstest"
	"testing/synctest"

	"github.com/stretchr/testify/require"
	"periph.io/x/conn/v3/onewire"

	"github.com/rubus-os/rubus/pkg/hal/sensor"
)

func scratchpad(word uint16, config, remain byte) string {
	return sealed(byte(word), byte(word>>8), 0x4b, 0x46, config, 0xff, remain, 0x10)
}

func sealed(pad ...byte) string {
	return fmt.Sprintf("% x %02x : crc=00 YES\n", pad, onewire.CalcCRC(pad))
}

func requireDegrees(t *testing.T, want float64, family, text string) {
	t.Helper()
	got, err := parse(family, text)
	require.NoError(t, err, text)
	require.InDelta(t, want, got, 1e-9, text)
}

func TestTablesOfTheDatasheets(t *testing.T) {
	for word, want := range map[uint16]float64{
		0x07d0: 125, 0x0550: 85, 0x0191: 25.0625, 0x00a2: 10.125, 0x0008: 0.5, 0: 0, 0xfff8: -0.5, 0xff5e: -10.125, 0xfe6f: -25.0625, 0xfc90: -55,
	} {
		for _, family := range []string{"22", "28", "42"} {
			requireDegrees(t, want, family, scratchpad(word, 0x7f, 0x10))
		}
		requireDegrees(t, want, "3b", scratchpad(word, 0x75, 0x10)) // with its four address pins
	}
	requireDegrees(t, 25, "28", scratchpad(0x0197, 0x1f, 0x10)) // at 9 bits, the last three are undefined
	requireDegrees(t, -0.5+3.0/64, "28", scratchpad(0xfff8, 0xff, 0x10))
	for word, want := range map[uint16]float64{0x0032: 25, 0: 0, 0xffce: -25, 0xff92: -55} {
		requireDegrees(t, want, "10", scratchpad(word, 0xff, 12))
	}
	requireDegrees(t, -0.5, "10", scratchpad(0xffff, 0xff, 4))
	requireDegrees(t, 25.0625, "10", scratchpad(0x0032, 0xff, 11))
	for word, want := range map[uint16]float64{0x6400: 1600, 0x064c: 100.75, 0xfffc: -0.25, 0xf060: -250} {
		requireDegrees(t, want, "3b", scratchpad(word, 0xf0, 0xff)) // a MAX31850
	}
}

// readings has the driver read a thermometer whose bytes change with each reading.
func readings(t *testing.T, family string, texts ...string) (got []string) {
	synctest.Test(t, func(t *testing.T) {
		file := &fstest.MapFile{Data: []byte(texts[0])}
		found, err := New(fstest.MapFS{"bus/w1/devices/" + family + "-000000000001/w1_slave": file}).Sensors()
		require.NoError(t, err)
		require.ErrorIs(t, found[0].Sample(t.Context(), 0, func(r sensor.Reading) error {
			if got = append(got, fmt.Sprint(r.Values, r.Err)); len(got) == len(texts) {
				return io.EOF
			}
			file.Data = []byte(texts[len(got)])
			return nil
		}), io.EOF)
	})
	return got
}

const copyAtPowerUp = "50 05 4b 46 7f ff 10 10 bd : crc=bd YES"

func TestFailuresAreNoValues(t *testing.T) {
	for _, c := range [][3]string{
		{"28", "", "does not answer"},
		{"28", "50 05 4b 46 7f ff 0c 10 1c : crc=1c YES", "has not measured"},
		{"28", copyAtPowerUp, "has not measured"},
		{"28", "91 01 4b 46 7f ff 0c 10 1c : crc=1c YES", "checksum"},
		{"28", "ff ff ff ff ff ff ff ff ff : crc=c9 NO", "checksum"},
		{"28", scratchpad(0x07ff, 0x7f, 1), "too little power"},
		{"28", scratchpad(0x0191, 0x60, 1), "not those of its family"},
		{"10", "00 00 00 00 00 00 00 00 00 : crc=00 YES", "held low"},
		{"10", scratchpad(0x00aa, 0xff, 12), "has not measured"},
		{"10", scratchpad(0x00ff, 0xff, 1), "too little power"},
		{"10", sealed(0x32, 0, 0x4b, 0x46, 0xff, 0xff, 0, 0), "not those of its family"},
		{"3b", scratchpad(0x0550, 0x70, 0xff), "has not measured"},
		{"3b", sealed(0xfd, 0x7f, 0x01, 0x19, 0xf0, 0xff, 0xff, 0xff), "the thermocouple is open"},
		{"3b", sealed(0, 0, 0, 0, 0xf0, 0xff, 0xff, 0xff), "has not measured"},
	} {
		require.Regexp(t, `^\[\] .*`+c[2], readings(t, c[0], c[1])[0])
	}
}

func TestEightyFiveDegreesCountOnlyOnTheWayThrough(t *testing.T) {
	mild, hot, failed := scratchpad(21*16, 0x7f, 0x10), scratchpad(84*16, 0x7f, 0x10), "[] "+errNotMeasured.Error()
	require.Equal(t, []string{"[21] <nil>", failed, "[84] <nil>", "[85] <nil>"},
		readings(t, "28", mild, copyAtPowerUp, hot, copyAtPowerUp))
	stuck := readings(t, "28", append([]string{hot}, slices.Repeat([]string{copyAtPowerUp}, 6)...)...)
	require.Equal(t, []string{"[85] <nil>", failed}, stuck[5:])
}

func TestThermocoupleMayStayAtEightyFiveDegrees(t *testing.T) {
	steady := slices.Repeat([]string{sealed(0x50, 0x05, 0x00, 0x19, 0xf0, 0xff, 0xff, 0xff)}, 7)
	require.Equal(t, slices.Repeat([]string{"[85] <nil>"}, 7), readings(t, "3b", steady...))
}

func TestOnlyThermometersAreFound(t *testing.T) {
	found, err := New(fstest.MapFS{
		"bus/w1/devices/28-0316a2795b0f/w1_slave": {}, "bus/w1/devices/w1_bus_master1/name": {}, "bus/w1/devices/00-400000000000/name": {},
		"bus/w1/devices/10-000802b4c1d3/w1_slave": {}, "bus/w1/devices/01-000012345678/name": {},
	}).Sensors()
	require.NoError(t, err)
	require.Len(t, found, 2)
	require.Equal(t, "DS18S20 10-000802b4c1d3", found[0].Info().Name)
	require.Equal(t, "w1/28-0316a2795b0f", found[1].Info().Handle)
}

func FuzzScratchpad(f *testing.F) {
	f.Add([]byte{0x91, 1, 0x4b, 0x46, 0x7f, 0xff, 0x0f, 0x10})
	f.Fuzz(func(t *testing.T, pad []byte) {
		for family := range families {
			for _, text := range []string{string(pad), sealed(pad...)} {
				if degrees, err := parse(family, text); err == nil && family != "3b" {
					require.InDelta(t, 35, degrees, 91)
				}
			}
		}
	})
}
