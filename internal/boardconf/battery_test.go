package boardconf

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/internal/textfile"
)

func TestPowerOffLevel(t *testing.T) {
	const chip = "[battery]\nchip = 'i2c1-40'\nempty_volts = 6\nfull_volts = 8\n"
	for text, want := range map[string]string{
		"": "5 true", chip: "5 true", chip + "power_off_percent = 0": "0 true", chip + "power_off = false": "5 false",
		"[battery]\npower_off_percent = 20": "20 true",
		"[battery]\npower_off_percent = 51": "board.toml:2: power_off_percent is from 0 to 50",
		"[battery]\npower_off_percent = -1": "power_off = false keeps the device on",
		"[battery]\nempty_volts = 6":        "board.toml:1: the battery needs its INA219",
	} {
		config, err := Parse(textfile.File{Name: "board.toml", Text: text})
		if err != nil {
			require.ErrorContains(t, err, want)
		} else {
			require.Equal(t, want, fmt.Sprint(config.Battery.PowerOffLevel()))
		}
	}
}
