package chipsim

import (
	"encoding/binary"
	"time"
)

// SHT is an SHT3x, or with Fourth an SHT4x.
type SHT struct {
	World  *World
	Fourth bool

	result []byte
	ready  time.Time
	// An SHT3x keeps these until it is told otherwise.
	periodic, heated bool
}

// Write implements [Model].
func (s *SHT) Write(command []byte) error {
	if time.Now().Before(s.ready) {
		return ErrNoAnswer
	}
	degrees := s.World.Get("temperature")
	if s.heated {
		degrees += 3
	}
	temperature, humidity := count((degrees+45)/175*65535, 0, 65535), s.World.Get("humidity")
	switch code := string(command); {
	case !s.Fourth && code == "\x30\x93":
		s.periodic, s.ready = false, time.Now().Add(time.Millisecond)
	case s.periodic:
		return ErrNoAnswer
	case !s.Fourth && code == "\x21\x30":
		s.periodic = true
	case !s.Fourth && (code == "\x30\x6d" || code == "\x30\x66"):
		s.heated = code == "\x30\x6d"
	case s.Fourth && code == "\x89":
		s.answer(0, 0x1234, 0x5678)
	case s.Fourth && code == "\xfd":
		s.answer(8*time.Millisecond, temperature, count((humidity+6)/125*65535, 0, 65535))
	case !s.Fourth && code == "\xf3\x2d":
		s.answer(0, 0x8010)
	case !s.Fourth && code == "\x24\x00":
		s.answer(15*time.Millisecond, temperature, count(humidity/100*65535, 0, 65535))
	case s.Fourth || len(code) > 1: // an SHT3x takes one byte for the half of a command
		return ErrNoAnswer
	}
	return nil
}

func (s *SHT) answer(after time.Duration, words ...int) {
	s.result, s.ready = nil, time.Now().Add(after)
	for _, word := range words {
		s.result = append(s.result, byte(word>>8), byte(word), remainder(word^0xff00))
	}
}

// remainder is the checksum of a word, by long division.
func remainder(word int) byte {
	rest := word << 8
	for bit := 23; bit >= 8; bit-- {
		rest ^= rest >> bit & 1 * 0x131 << (bit - 8)
	}
	return byte(rest)
}

// Read implements [Model].
func (s *SHT) Read(data []byte) error {
	if s.result == nil || time.Now().Before(s.ready) {
		return ErrNoAnswer
	}
	copy(data, s.result)
	s.result = nil
	return nil
}

// bh1750Model is that chip.
type bh1750Model struct {
	World *World

	on     bool
	ready  time.Time
	result [2]byte
	// mt is the measuring time, to which the sensitivity is in proportion.
	mt byte
}

// NewBH1750 returns a chip as it is when it gets power.
func NewBH1750(world *World) Model { return &bh1750Model{World: world, mt: 69} }

// Write implements [Model].
func (b *bh1750Model) Write(command []byte) error {
	switch code := command[0]; {
	case code == 0x20 && b.on:
		b.ready = time.Now().Add(120 * time.Millisecond * time.Duration(b.mt) / 69)
	case code>>3 == 0x08:
		b.mt = b.mt&0x1f | code<<5
	case code>>5 == 0x03:
		b.mt = b.mt&0xe0 | code&0x1f
	}
	b.on = command[0] != 0 && (b.on || command[0] == 1)
	return nil
}

// Read implements [Model].
func (b *bh1750Model) Read(data []byte) error {
	if !b.ready.IsZero() && !time.Now().Before(b.ready) {
		binary.BigEndian.PutUint16(b.result[:], uint16(count(1.2*b.World.Get("light")*float64(b.mt)/69, 0, 65535)))
		b.on, b.ready = false, time.Time{}
	}
	copy(data, b.result[:])
	return nil
}

// ina219Model is that chip, with a shunt of 0.1 Ω.
type ina219Model struct {
	world     *World
	Registers [6]uint16
	pointer   byte
}

// NewINA219 returns a chip as it is when it gets power.
func NewINA219(world *World) Model {
	return &ina219Model{world: world, Registers: [6]uint16{0x399f}}
}

// Write implements [Model].
func (i *ina219Model) Write(data []byte) error {
	if i.pointer = data[0] % 6; len(data) < 3 || (i.pointer != 0 && i.pointer != 5) {
		return nil
	}
	i.Registers[i.pointer] = binary.BigEndian.Uint16(data[1:])
	if i.Registers[0]&3 != 0 {
		i.Registers[1] = uint16(count(i.world.Get("current")*0.1/10e-6, -32000, 32000))
		i.Registers[2] = uint16(count(i.world.Get("voltage")/0.004, 0, 8000))<<3 | 2
	}
	return nil
}

// Read implements [Model].
func (i *ina219Model) Read(data []byte) error {
	copy(data, binary.BigEndian.AppendUint16(nil, i.Registers[i.pointer]))
	return nil
}
