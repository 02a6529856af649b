package softbus

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/pkg/hal/bus/wiresim"
	"github.com/rubus-os/rubus/pkg/hal/gpio"
)

// posted is lines behind PCIe, at its worst: a level reaches its pin only when some line is read.
type posted struct {
	gpio.Taker
	underWay []func() error
}

type postedLine struct {
	gpio.Held
	link *posted
}

func (p *posted) Take(line gpio.Line, consumer string, role gpio.Role) (gpio.Held, error) {
	held, err := p.Taker.Take(line, consumer, role)
	return postedLine{held, p}, err
}

func (l postedLine) Set(high bool) error {
	l.link.underWay = append(l.link.underWay, func() error { return l.Held.Set(high) })
	return nil
}

func (l postedLine) High() (bool, error) {
	for _, write := range l.link.underWay {
		if err := write(); err != nil {
			return false, err
		}
	}
	l.link.underWay = nil
	return l.Held.High()
}

func TestSPIKeepsItsPaceWhenWritesArePosted(t *testing.T) {
	for mode := range 4 {
		run(t, wiresim.Standard, func(r *rig) {
			var got []byte
			r.onSPI("GPIO8", mode, echo{&got})
			link, device := &posted{Taker: r.board}, firstSelect
			r.spi, device.Mode = New(link, Pi5()[1], time.Sleep), mode
			require.NoError(r, r.tx(device, []byte{0x81, 0x5a}, nil))
			require.Equal(r, []byte{0x81, 0x5a}, got)
			require.Empty(r, link.underWay, "the chip is still selected")
		})
	}
}
