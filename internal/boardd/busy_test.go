package boardd

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/boarddapi"
	"github.com/rubus-os/rubus/pkg/hal/gpio"
	"github.com/rubus-os/rubus/pkg/hal/gpio/gpiosim"
)

func TestAPinOfADriverIsBusy(t *testing.T) {
	onFakeTime(t, func(r *rig) {
		r.wires = gpiosim.New(gpiosim.Pi("pinctrl-bcm2711")...)
		r.start()
		_, err := r.drive("a", boarddapi.Output{Line: "GPIO2"}).Try()
		require.ErrorIs(r, err, boarddapi.Busy{Owner: "the kernel's driver i2c-bcm2835"})
		_, err = open(r, r.WatchLine, boarddapi.WatchLineIn{Owner: "a", Input: boarddapi.Input{Line: "GPIO10"}}).Try()
		require.ErrorIs(r, err, boarddapi.Busy{Owner: "the kernel's driver spi-bcm2835"})
	})
}

func TestAnAppOutwaitsASearchButNotABusInUse(t *testing.T) {
	onFakeTime(t, func(r *rig) {
		search, err := r.wires.Take(gpio.Line{Chip: "pinctrl-rp1", Offset: 2}, gpio.BusConsumer+"i2c1", gpio.OpenDrain)
		require.NoError(r, err)
		_, err = r.drive("a", boarddapi.Output{Line: "GPIO2"}).Try()
		require.ErrorIs(r, err, boarddapi.Busy{Owner: "sensord's bus i2c1"})

		time.AfterFunc(50*time.Millisecond, func() { _ = search.Release() })
		r.drive("a", boarddapi.Output{Line: "GPIO2"}).Next()
		require.Equal(r, "low", r.line("pinctrl-rp1:2"))
	})
}
