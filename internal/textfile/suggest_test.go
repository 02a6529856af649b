package textfile

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestTheNearestName(t *testing.T) {
	known := []string{
		"thermostat", "thermometer", "eth0", "eth1", "io.rubus.Log", "io.rubus.Sensor", "Europe/Berlin", "America/New_York",
		"i2c1-76/temperature",
	}
	for word, want := range map[string]string{
		"thermostst": "thermostat", "thermom": "thermometer", "eht1": "eth1", "ETH0": "eth0",
		"io.rubus.Sensors": "io.rubus.Sensor", "sensor": "io.rubus.Sensor", "io.rubos.Log": "io.rubus.Log",
		"berlin": "Europe/Berlin", "New York": "America/New_York", "i2c1-77/temperature": "i2c1-76/temperature",
		"io.rubus.Printer": "", "Europe/Hamburg": "", "pump": "", "": "",
	} {
		if want != "" {
			want = fmt.Sprintf(" (did you mean %q?)", want)
		}
		require.Equal(t, want, Suggest(word, known), word)
	}
}

func TestATieGoesToTheNameThatHasMoreOfTheWord(t *testing.T) {
	require.Contains(t, Suggest("sck", []string{"scl", "sclk"}), `"sclk"`)
	require.Contains(t, Suggest("i2c1-76/temprature", []string{"app/a/i2c1-44.temperature", "app/a/i2c1-76.temperature"}), "-76")
}
