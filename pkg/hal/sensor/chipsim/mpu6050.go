package chipsim

import (
	"encoding/binary"
	"math"
	"time"
)

// MPU6050 is that chip, with its FIFO.
type MPU6050 struct {
	// Frame, if set, gives the seven words of the nth sample in place of the world.
	Frame func(n int) [7]int16

	world     *World
	registers [128]byte
	pointer   byte
	fifo      []byte
	sampled   time.Time
	samples   int
	// turning is when the gyroscope has started, and stalled is set once it has been the clock while it was not running.
	turning time.Time
	stalled bool
}

// NewMPU6050 returns a chip as it is when it gets power: asleep.
func NewMPU6050(world *World) *MPU6050 { return NewMPU(world, 0x68) }

// NewMPU is the same for a chip with any id. One above 0x80 is an ICM, and any other but 0x68 is like an MPU-6500.
func NewMPU(world *World, id byte) *MPU6050 {
	m := &MPU6050{world: world}
	m.registers[0x6b], m.registers[0x75] = 0x40, id
	return m
}

// Asleep reports whether it is.
func (m *MPU6050) Asleep() bool { return m.registers[0x6b]&0x40 != 0 }

func (m *MPU6050) words() (words [7]int16) {
	if m.samples++; m.Frame != nil {
		return m.Frame(m.samples)
	}
	word := func(value float64) int16 { return int16(count(value, math.MinInt16, math.MaxInt16)) }
	for i, axis := range []string{"x", "y", "z"} {
		words[i] = word(m.world.Get("acceleration_"+axis) / 9.80665 * 32768 / float64(int(2)<<(m.registers[0x1c]>>3&3)))
		words[4+i] = word(m.world.Get("rotation_"+axis) * 180 / math.Pi * 32768 / float64(int(250)<<(m.registers[0x1b]>>3&3)))
	}
	if [3]int16(words[:]) == [3]int16{} { // a true one is never without an error
		words[0] = 1
	}
	words[4] += int16(binary.BigEndian.Uint16(m.registers[0x13:])) // the user's offset
	switch id, degrees := m.registers[0x75], m.world.Get("temperature"); {
	case id == 0x68:
		words[3] = word((degrees - 36.53) * 340)
	case id > 0x80:
		words[3] = word((degrees - 25) * 326.8)
	default:
		words[3] = word((degrees - 21) * 333.87)
	}
	return words
}

// catchUp makes the samples that are due.
func (m *MPU6050) catchUp() {
	period := time.Duration(1+int(m.registers[0x19])) * time.Millisecond
	if filter := m.registers[0x1a] & 7; filter == 0 || filter == 7 {
		period /= 8
	}
	if m.stalled || m.Asleep() || m.registers[0x6a]&0x40 == 0 {
		m.sampled = time.Now()
	}
	for ; time.Since(m.sampled) >= period; m.sampled = m.sampled.Add(period) {
		for i, word := range m.words() {
			if m.registers[0x23]&[]byte{0x08, 0x08, 0x08, 0x80, 0x40, 0x20, 0x10}[i] != 0 {
				m.fifo = binary.BigEndian.AppendUint16(m.fifo, uint16(word))
			}
		}
		if over := len(m.fifo) - 1024; over > 0 {
			m.fifo, m.registers[0x3a] = m.fifo[over:], m.registers[0x38]&0x10
		}
	}
	binary.BigEndian.PutUint16(m.registers[0x72:], uint16(len(m.fifo)))
}

// Write implements [Model].
func (m *MPU6050) Write(data []byte) error {
	m.catchUp()
	m.pointer = data[0] & 0x7f
	for i, value := range data[1:] {
		switch register := (int(m.pointer) + i) & 0x7f; {
		case register == 0x6a && value&0x44 == 0x04: // the FIFO is emptied only while it is off
			m.fifo, m.registers[register] = nil, 0
		case register == 0x6b && value&0x80 != 0:
			m.registers = NewMPU(nil, m.registers[0x75]).registers
			m.fifo, m.stalled = nil, false
		case register != 0x75:
			m.registers[register] = value
		}
		m.followClock()
	}
	return nil
}

func (m *MPU6050) followClock() {
	if m.Asleep() || m.registers[0x6c]&0x04 != 0 {
		m.turning = time.Time{}
	} else if m.turning.IsZero() {
		m.turning = time.Now().Add(30 * time.Millisecond)
	}
	if m.registers[0x75] == 0x68 && m.registers[0x6b]&7 == 1 && (m.turning.IsZero() || time.Now().Before(m.turning)) {
		m.stalled = true
	}
}

// Read implements [Model].
func (m *MPU6050) Read(data []byte) error {
	if m.catchUp(); m.pointer == 0x74 {
		m.fifo = m.fifo[copy(data, m.fifo):]
		return nil
	}
	for i := range data {
		if data[i] = m.registers[m.pointer]; m.pointer == 0x3a {
			m.registers[0x3a] = 0
		}
		m.pointer = (m.pointer + 1) & 0x7f
	}
	return nil
}
