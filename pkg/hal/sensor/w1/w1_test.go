package w1

import (
	"fmt"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/require"
	"periph.io/x/conn/v3/onewire"
)

func scratchpad(word uint16, config, remain byte) string {
	pad := []byte{byte(word), byte(word >> 8), 0x4b, 0x46, config, 0xff, remain, 0x10}
	return fmt.Sprintf("% x %02x : crc=00 YES\n", pad, onewire.CalcCRC(pad))
}

func TestTableOfTheDatasheet(t *testing.T) {
	for word, want := range map[uint16]float64{
		0x07d0: 125, 0x0550: 85, 0x0191: 25.0625, 0x00a2: 10.125, 0x0008: 0.5, 0: 0, 0xfff8: -0.5, 0xff5e: -10.125, 0xfe6f: -25.0625, 0xfc90: -55,
	} {
		require.Equal(t, []float64{want}, parse(scratchpad(word, 0x7f, 0x10)).Values)
	}
	require.Equal(t, []float64{25}, parse(scratchpad(0x0197, 0x1f, 0x10)).Values, "at 9 bits, the last three are undefined")
}

func TestFailuresAreNoValues(t *testing.T) {
	for text, want := range map[string]string{
		"": "does not answer",
		"50 05 4b 46 7f ff 0c 10 1c : crc=1c YES": "has not measured",
		"91 01 4b 46 7f ff 0c 10 1c : crc=1c YES": "checksum",
		"ff ff ff ff ff ff ff ff ff : crc=c9 NO":  "checksum",
		"00 00 00 00 00 00 00 00 00 : crc=00 YES": "held low",
		scratchpad(0x07ff, 0x7f, 1):               "too little power",
	} {
		reading := parse(text)
		require.ErrorContains(t, reading.Err, want)
		require.Empty(t, reading.Values)
	}
}

func TestOnlyThermometersAreFound(t *testing.T) {
	found, err := New(fstest.MapFS{
		"bus/w1/devices/28-0316a2795b0f/w1_slave": {}, "bus/w1/devices/w1_bus_master1/name": {}, "bus/w1/devices/00-400000000000/name": {},
	}).Sensors()
	require.NoError(t, err)
	require.Len(t, found, 1)
	require.Equal(t, "w1/28-0316a2795b0f", found[0].Info().Handle)
}

func FuzzScratchpad(f *testing.F) {
	f.Add(scratchpad(0x0191, 0x7f, 0x0f))
	f.Fuzz(func(t *testing.T, text string) {
		if reading := parse(text); reading.Err == nil {
			require.InDelta(t, 35, reading.Values[0], 90)
		}
	})
}
