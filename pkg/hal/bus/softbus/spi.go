package softbus

import (
	"cmp"
	"errors"

	"github.com/rubus-os/rubus/pkg/hal/gpio"
)

// An spi is one transfer, with the highest bit first.
type spi struct {
	shifter
	cs, sclk, mosi, miso gpio.Held
	mode                 int
}

// transfer takes what spidev does: two buffers of one length, or only one of them.
func (b *spi) transfer(write, read []byte) error {
	if len(write) > 0 && len(read) > 0 && len(write) != len(read) {
		return errors.New("SPI reads as many bytes as it writes")
	}
	b.set(b.sclk, b.idle()) // before the chip is selected, since the last one may have had another mode
	b.wait(b.half)
	b.set(b.cs, false)
	b.wait(b.half)
	for i := range max(len(write), len(read)) {
		var out byte
		if len(write) > 0 {
			out = write[i]
		}
		if in := b.exchange(out); len(read) > 0 {
			read[i] = in
		}
	}
	b.wait(b.half)
	return cmp.Or(b.err, b.cs.Set(true))
}

func (b *spi) idle() bool { return b.mode&2 != 0 }

// exchange reads MISO after the edge on which the chip reads MOSI. The chip changes it only on the other edge.
func (b *spi) exchange(out byte) (in byte) {
	late := b.mode&1 != 0
	for bit := 7; bit >= 0; bit-- {
		if late {
			b.set(b.sclk, !b.idle())
		}
		b.set(b.mosi, out>>bit&1 == 1)
		b.wait(b.half)
		b.set(b.sclk, b.idle() == late)
		if in <<= 1; b.get(b.miso) {
			in |= 1
		}
		b.wait(b.half)
		if !late {
			b.set(b.sclk, b.idle())
		}
	}
	return in
}
