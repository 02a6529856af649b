package chipsim

import (
	"encoding/binary"
	"sort"
	"time"
)

// htuModel is an HTU21D.
type htuModel struct {
	world  *World
	user   byte
	result []byte
	ready  time.Time
}

// NewHTU21D returns a chip as it is when it gets power.
func NewHTU21D(world *World) Model { return &htuModel{world: world, user: 0x02} }

// Write implements [Model].
func (h *htuModel) Write(command []byte) error {
	measure := func(share float64, status int, takes time.Duration) {
		word := count(share*65536, 4, 0xfff8)&^3 | status
		h.result, h.ready = []byte{byte(word >> 8), byte(word), remainder(word)}, time.Now().Add(takes)
	}
	heat := 1.5 * float64(h.user>>2&1)
	switch code := command[0]; {
	case time.Now().Before(h.ready):
		return ErrNoAnswer
	case code == 0xe7:
		h.result = []byte{h.user}
	case code == 0xe6 && len(command) == 2:
		h.user = command[1]
	case code == 0xf3:
		measure((h.world.Get("temperature")+heat+46.85)/175.72, 0, 50*time.Millisecond)
	case code == 0xf5:
		measure((h.world.Get("humidity")+6)/125, 2, 16*time.Millisecond)
	default:
		return ErrNoAnswer
	}
	return nil
}

// Read implements [Model].
func (h *htuModel) Read(data []byte) error {
	if h.result == nil || time.Now().Before(h.ready) {
		return ErrNoAnswer
	}
	copy(data, h.result)
	h.result = nil
	return nil
}

// bmp180Model is that chip, with the calibration of its datasheet's worked example.
type bmp180Model struct {
	Registers
	world *World
	done  time.Time
}

const (
	ac1, ac2, ac3, ac4, ac5, ac6 = 408, -72, -14383, 32741, 32757, 23153
	b1, b2, mb, mc, md           = 6190, 4, -32768, -8711, 2868
)

// NewBMP180 returns a chip as it is when it gets power.
func NewBMP180(world *World) Model {
	b := &bmp180Model{Registers: Registers{Memory: make([]byte, 256)}, world: world}
	for i, word := range []int{ac1, ac2, ac3, ac4, ac5, ac6, b1, b2, mb, mc, md} {
		binary.BigEndian.PutUint16(b.Memory[0xaa+2*i:], uint16(word))
	}
	b.Memory[0xd0], b.Memory[0xf6] = 0x55, 0x80
	return b
}

// Write implements [Model].
func (b *bmp180Model) Write(data []byte) error {
	if len(data) == 2 && data[0] == 0xf4 {
		b.done = time.Now().Add(1500*time.Microsecond + 3*time.Millisecond<<(data[1]>>6))
	}
	return b.Registers.Write(data)
}

// Read implements [Model]. It searches for the numbers that the datasheet's integer formulas turn into the
// world's values.
func (b *bmp180Model) Read(data []byte) error {
	if control := b.Memory[0xf4]; control&0x20 != 0 && !time.Now().Before(b.done) {
		const lowest = 21000 // below that, the formula has a pole
		degrees, pascals, samples := b.world.Get("temperature"), 100*b.world.Get("pressure"), int(control>>6)
		rawT := lowest + sort.Search(1<<15, func(n int) bool { return float64(bmp180Fine(lowest+n))/160 >= degrees })
		result := rawT << 8
		if control != 0x2e {
			reaches := func(raw int) bool { return float64(bmp180Pressure(bmp180Fine(rawT), raw, samples)) >= pascals }
			result = sort.Search(1<<(16+samples)-1, reaches) << (8 - samples)
		}
		b.Memory[0xf4] &^= 0x20
		copy(b.Memory[0xf6:], []byte{byte(result >> 16), byte(result >> 8), byte(result)})
	}
	return b.Registers.Read(data)
}

func bmp180Fine(raw int) int {
	x := (raw - ac6) * ac5 >> 15
	return x + (mc<<11)/(x+md)
}

func bmp180Pressure(fine, raw, samples int) int {
	t := fine - 4000
	offset := ((ac1*4+b2*(t*t>>12)>>11+ac2*t>>11)<<samples + 2) / 4
	sensitivity := ac4 * ((ac3*t>>13+b1*(t*t>>12)>>16+2)>>2 + 32768) >> 15
	p := (raw - offset) * (50000 >> samples) * 2 / sensitivity
	return p + ((p>>8)*(p>>8)*3038>>16+-7357*p>>16+3791)>>4
}
