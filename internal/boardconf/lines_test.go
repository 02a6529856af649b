package boardconf

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/internal/textfile"
)

func TestAnAliasOnTheLineOfABusIsDoubted(t *testing.T) {
	const text = "gpio.pump = 'GPIO23'\ngpio.clock = 'GPIO24'\n[[software_bus]]\nname = 'i2c3'\nsda = 'GPIO23'\nscl = 'clock'\n"
	c, err := Parse(textfile.File{Name: "board.toml", Text: text})
	require.NoError(t, err)
	doubts := c.LineDoubts()
	require.Len(t, doubts, 1)
	require.EqualError(t, doubts[0], "board.toml:1: GPIO23 belongs to the bus i2c3, so no app can have it")
}
