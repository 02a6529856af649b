package chipsim

import (
	"encoding/binary"
	"sort"
	"time"
)

// boschModel is a BME280 or a BMP280, with the calibration of the worked example in the BMP280's datasheet.
type boschModel struct {
	world     *World
	registers [256]byte
	pointer   byte
	// done is when the measurement under way ends.
	done time.Time
	// Measurements counts them.
	Measurements int
}

var boschTrim = []int64{27504, 26435, -1000, 36477, -10685, 3024, 2855, 140, -7, 15500, -14600, 6000}

// NewBosch returns a chip with an id, as it is when it gets power.
func NewBosch(world *World, id byte) Model {
	b := &boschModel{world: world}
	for i, word := range boschTrim {
		binary.LittleEndian.PutUint16(b.registers[0x88+2*i:], uint16(word))
	}
	b.registers[0xd0], b.registers[0xf7], b.registers[0xfa] = id, 0x80, 0x80
	if id == 0x60 { // H1 to H6 are 75, 362, 0, 315, 50 and 30
		b.registers[0xa1], b.registers[0xfd] = 75, 0x80
		copy(b.registers[0xe1:], []byte{0x6a, 0x01, 0, 0x13, 0x2b, 0x03, 30})
	}
	return b
}

// Write implements [Model].
func (b *boschModel) Write(data []byte) error {
	for b.pointer = data[0]; len(data) >= 2; data = data[2:] {
		// In the normal mode it goes on by itself, and these come too late for the next measurement.
		if register, normal := data[0], b.registers[0xf4]&3 == 3; register == 0xe0 && data[1] == 0xb6 {
			clear(b.registers[0xf2:0xf6])
		} else if normal {
			continue
		} else if register == 0xf2 || register == 0xf4 || register == 0xf5 {
			b.registers[register] = data[1]
		}
		if data[0] == 0xf4 && data[1]&3 != 0 {
			b.done, b.registers[0xf3] = time.Now().Add(15*time.Millisecond), 0x08
		}
	}
	return nil
}

// Read implements [Model].
func (b *boschModel) Read(data []byte) error {
	if b.registers[0xf3] != 0 && !time.Now().Before(b.done) {
		b.measure()
	}
	for i := range data {
		data[i] = b.registers[b.pointer]
		b.pointer++
	}
	return nil
}

// measure searches for the numbers that the datasheet's integer formulas turn into the world's values. The driver uses the others.
func (b *boschModel) measure() {
	b.Measurements++
	if b.registers[0xf3] = 0; b.registers[0xf4]&3 != 3 {
		b.registers[0xf4] &^= 3
	}
	rawT := sort.Search(1<<20-1, func(raw int) bool { return float64(boschFine(int64(raw)))/5120 >= b.world.Get("temperature") })
	fine, pascals, percent := boschFine(int64(rawT)), 100*b.world.Get("pressure"), b.world.Get("humidity")
	rawP := sort.Search(1<<20-1, func(raw int) bool { return float64(boschPressure(fine, int64(raw)))/256 <= pascals })
	noise := b.Measurements % 2 // it moves a result off the mark of one that is skipped
	for register, raw := range map[int]int{0xf7: rawP, 0xfa: rawT} {
		if raw == 0x80000 {
			raw += noise
		}
		copy(b.registers[register:], []byte{byte(raw >> 12), byte(raw >> 4), byte(raw << 4)})
	}
	if b.registers[0xd0] == 0x60 && b.registers[0xf2]&7 != 0 {
		raw := sort.Search(1<<16-1, func(raw int) bool {
			return raw > 0 && float64(boschHumidity(fine, int64(raw)))/1024 >= min(percent, 100)
		})
		if raw == 0x8000 {
			raw += noise
		}
		binary.BigEndian.PutUint16(b.registers[0xfd:], uint16(raw))
	}
}

func boschFine(raw int64) int64 {
	t := boschTrim
	x := raw>>4 - t[0]
	return (raw>>3-t[0]<<1)*t[1]>>11 + (x*x>>12)*t[2]>>14
}

func boschPressure(fine, raw int64) int64 {
	p, t := boschTrim[2:], fine-128000
	offset := t*t*p[6] + t*p[5]<<17 + p[4]<<35
	sensitivity := (1<<47 + t*t*p[3]>>8 + t*p[2]<<12) * p[1] >> 33
	linear := ((1048576-raw)<<31 - offset) * 3125 / sensitivity
	return (linear+p[9]*(linear>>13)*(linear>>13)>>25+p[8]*linear>>19)>>8 + p[7]<<4
}

func boschHumidity(fine, raw int64) int64 {
	const h1, h2, h3, h4, h5, h6 = 75, 362, 0, 315, 50, 30
	t := fine - 76800
	x := (raw<<14 - h4<<20 - h5*t + 16384) >> 15 * ((((t*h6>>10)*(t*h3>>11+32768)>>10+2097152)*h2 + 8192) >> 14)
	return min(max(x-((x>>15)*(x>>15)>>7)*h1>>4, 0), 419430400) >> 12
}
