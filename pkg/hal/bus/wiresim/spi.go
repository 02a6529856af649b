package wiresim

import "time"

// Exchanger is a chip on SPI, byte by byte.
type Exchanger interface {
	// Next returns what it sends while the byte after those comes in.
	Next(received []byte) byte
	// End gives it all that came while it was selected.
	End(received []byte)
}

// Registers puts a model on SPI as Bosch does: the top bit of the first byte says "read".
type Registers struct{ Model }

// Next implements [Exchanger].
func (r Registers) Next(received []byte) byte {
	value := []byte{0xff}
	if len(received) == 0 || received[0]&0x80 == 0 {
		return value[0]
	}
	if len(received) == 1 {
		_ = r.Write(received) // SPI cannot refuse
	}
	_ = r.Read(value)
	return value[0]
}

// End implements [Exchanger].
func (r Registers) End(received []byte) {
	if len(received) >= 2 && received[0]&0x80 == 0 {
		_ = r.Write([]byte{received[0] | 0x80, received[1]}) // SPI cannot refuse
		r.End(received[2:])
	}
}

// SPIChip is a chip and its lines.
type SPIChip struct {
	Exchanger
	SCLK, MOSI, MISO, Select string
	Mode                     int
	// Half is the least time between two edges of the clock, and between an edge and what must come before it.
	Half time.Duration
}

type spiCircuit struct {
	SPIChip
	board                *Board
	sclk, mosi, miso, cs *net

	selected, sclkHigh, mosiHigh bool
	// moved is when the clock or the select last did, and mosiMoved when MOSI did.
	moved, mosiMoved time.Time
	bits             int
	in, out          byte
	received         []byte
}

// SPI puts a chip on lines, which other chips may be on too.
func (b *Board) SPI(chip SPIChip) {
	b.change(func() {
		b.circuits = append(b.circuits, &spiCircuit{
			SPIChip: chip, board: b,
			sclk: b.net(chip.SCLK), mosi: b.net(chip.MOSI), miso: b.net(chip.MISO), cs: b.net(chip.Select),
		})
	})
}

func (s *spiCircuit) settle() {
	if s.mosi.high() != s.mosiHigh {
		s.mosiHigh, s.mosiMoved = !s.mosiHigh, time.Now()
	}
	clocked, chosen := s.sclk.high() != s.sclkHigh, s.cs.high() == s.selected
	s.sclkHigh, s.selected = s.sclk.high(), !s.cs.high()
	if !chosen && (!clocked || !s.selected) {
		return
	}
	if s.moved.After(time.Now().Add(-s.Half)) && (!chosen || !s.selected) {
		s.board.violate("an edge comes %v after the one before", time.Since(s.moved))
	}
	s.moved = time.Now()
	resting, late := s.sclkHigh == (s.Mode&2 != 0), s.Mode&1 != 0
	switch {
	case chosen && !resting:
		s.board.violate("the clock is not at rest when the select moves")
	case chosen && !s.selected:
		s.end()
	case chosen && late: // the first bit comes with the first edge
	case chosen || resting != late:
		s.shiftOut()
	default:
		s.shiftIn()
	}
}

func (s *spiCircuit) shiftOut() {
	if s.bits == 0 {
		s.out = s.Next(s.received)
	}
	s.miso.chipLow = s.out<<s.bits&0x80 == 0
}

func (s *spiCircuit) shiftIn() {
	if time.Since(s.mosiMoved) < s.Half {
		s.board.violate("MOSI has moved %v before it is read", time.Since(s.mosiMoved))
	}
	if s.in <<= 1; s.mosiHigh {
		s.in |= 1
	}
	if s.bits++; s.bits == 8 {
		s.bits, s.received = 0, append(s.received, s.in)
	}
}

func (s *spiCircuit) end() {
	if s.bits != 0 {
		s.board.violate("the chip is let go after %d bits of a byte", s.bits)
	}
	s.End(s.received)
	s.bits, s.received, s.miso.chipLow = 0, nil, false
}
