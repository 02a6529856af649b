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
	b.hold()
	b.set(b.cs, false)
	b.hold()
	for i := range max(len(write), len(read)) {
		var out byte
		if len(write) > 0 {
			out = write[i]
		}
		if in := b.exchange(out); len(read) > 0 {
			read[i] = in
		}
	}
	b.hold()
	err := b.cs.Set(true)
	b.hold()
	return cmp.Or(b.err, err)
}

// hold leaves the lines as they are for half a cycle. A Pi 5's are behind PCIe, where writes may be held up
// and arrive together; a read waits for them. I²C needs none, as the kernel reads at each change of direction.
func (b *spi) hold() {
	b.get(b.sclk)
	b.wait(b.half)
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
		b.hold()
		b.set(b.sclk, b.idle() == late)
		if in <<= 1; b.get(b.miso) {
			in |= 1
		}
		b.hold()
		if !late {
			b.set(b.sclk, b.idle())
		}
	}
	return in
}
