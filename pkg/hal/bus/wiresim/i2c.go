package wiresim

import (
	"time"

	"github.com/rubus-os/rubus/pkg/hal/gpio"
)

// Model is a chip that takes whole messages, as those of chipsim. An error is a refusal to acknowledge.
type Model interface {
	Write([]byte) error
	Read([]byte) error
}

// Chip is a model on I²C. It gets what was written once that has ended, too late to refuse it.
type Chip struct {
	Model
	// Burst is how many bytes the model is asked for at a time, since the wires do not tell how many will be read.
	// It is 1 by default, which suits a chip with a register pointer.
	Burst int
	// Stretch is how long it holds the clock after each byte, or with StretchBits after each bit.
	Stretch     time.Duration
	StretchBits bool
	// Accepts, if set, is how many bytes of a message it acknowledges.
	Accepts int
}

// Timing is the least times of a speed of I²C. The zero value allows anything.
type Timing struct{ Low, High, StartHold, StartSetup, StopSetup, Free, DataSetup time.Duration }

// The standard mode of 100 kHz and the fast one of 400 kHz, from NXP's specification.
var (
	Standard = Timing{
		Low: 4700, High: 4000, StartHold: 4000, StartSetup: 4700, StopSetup: 4000, Free: 4700, DataSetup: 250,
	}
	Fast = Timing{Low: 1300, High: 600, StartHold: 600, StartSetup: 600, StopSetup: 600, Free: 1300, DataSetup: 100}
)

type phase int

const (
	idle phase = iota
	addressing
	writing
	reading
	// over lasts from a byte that was not acknowledged until the next start or stop.
	over
)

// I2C is two wires with their resistors, and the chips on them.
type I2C struct {
	board    *Board
	sda, scl *net
	timing   Timing
	chips    map[uint16]Chip

	// The levels as last seen, and when things last happened.
	sdaHigh, sclHigh                     bool
	sdaMoved, sclMoved, started, stopped time.Time
	heldUntil                            time.Time

	phase phase
	chip  Chip
	// clocks counts the rising edges of this byte, of which the ninth is for the acknowledgement.
	clocks        int
	shifted       byte
	acknowledged  bool
	written, next []byte
	trace         []byte
}

// I2C makes two lines a bus.
func (b *Board) I2C(sda, scl string, timing Timing) *I2C {
	i := &I2C{board: b, timing: timing, chips: map[uint16]Chip{}, sdaHigh: true, sclHigh: true}
	b.change(func() { i.sda, i.scl, b.circuits = b.net(sda), b.net(scl), append(b.circuits, i) })
	return i
}

// Plug puts a chip at an address, or with no model takes it away.
func (i *I2C) Plug(address uint16, chip Chip) { i.board.change(func() { i.chips[address] = chip }) }

// maxTrace is how much of a trace is kept.
const maxTrace = 256

// Trace returns what has passed since the last call: S for a start, P for a stop, and A or N for each byte.
func (i *I2C) Trace() (trace string) {
	i.board.change(func() { trace, i.trace = string(i.trace), nil })
	return trace
}

func (i *I2C) note(event byte) {
	if len(i.trace) < maxTrace {
		i.trace = append(i.trace, event)
	}
}

func (i *I2C) require(what string, since time.Time, least time.Duration) {
	if took := time.Since(since); took < least {
		i.board.violate("%s is %v, and must be %v", what, took, least)
	}
}

func (i *I2C) settle() {
	for _, n := range []*net{i.sda, i.scl} {
		if n.taken && n.role != gpio.OpenDrain {
			i.board.violate("%s is not open drain", n.name)
		}
	}
	if i.scl.chipLow = time.Now().Before(i.heldUntil); i.scl.high() != i.sclHigh {
		if i.sclHigh = !i.sclHigh; i.sclHigh {
			i.rose()
		} else {
			i.fell()
		}
		i.sclMoved = time.Now()
	}
	if i.sda.high() != i.sdaHigh {
		if i.sdaHigh = !i.sdaHigh; i.sclHigh {
			i.frame()
		}
		i.sdaMoved = time.Now()
	}
}

// frame is a start or a stop.
func (i *I2C) frame() {
	switch {
	case i.phase == reading:
		i.board.violate("a read ends with a byte that was acknowledged")
	case i.phase != idle && i.clocks > 1:
		i.board.violate("SDA moves while SCL is high, in the middle of a byte")
	}
	if len(i.written) > 0 {
		_ = i.chip.Write(i.written) // see Chip
	}
	i.written, i.next, i.clocks = nil, nil, 0
	if i.sdaHigh {
		i.require("the setup of a stop", i.sclMoved, i.timing.StopSetup)
		i.phase, i.stopped = idle, time.Now()
		i.note('P')
		return
	}
	i.require("the setup of a start", i.sclMoved, i.timing.StartSetup)
	i.require("the time between a stop and a start", i.stopped, i.timing.Free)
	i.phase, i.started = addressing, time.Now()
	i.note('S')
}

func (i *I2C) rose() {
	i.require("the low time of SCL", i.sclMoved, i.timing.Low)
	i.require("the setup of a bit", i.sdaMoved, i.timing.DataSetup)
	if i.phase == idle {
		return
	}
	switch i.clocks++; {
	case i.phase == over && i.clocks > 1:
		i.board.violate("the clock goes on after a byte that was not acknowledged")
	case i.clocks == 9:
		i.acknowledged = !i.sdaHigh
		i.note(map[bool]byte{true: 'A', false: 'N'}[i.acknowledged])
	case i.phase != reading:
		if i.shifted <<= 1; i.sdaHigh {
			i.shifted |= 1
		}
	}
}

// fell is when a chip may change SDA, and hold SCL.
func (i *I2C) fell() {
	i.require("the high time of SCL", i.sclMoved, i.timing.High)
	i.require("the hold of a start", i.started, i.timing.StartHold)
	if i.sda.chipLow = false; i.phase == idle || i.phase == over {
		return
	}
	switch i.clocks {
	case 8:
		i.sda.chipLow = i.phase != reading && i.accept()
	case 9:
		i.nextByte()
	}
	if i.phase == reading && i.clocks < 8 {
		i.sda.chipLow = i.shifted<<i.clocks&0x80 == 0
	}
	if (i.phase == reading || i.phase == writing) && (i.clocks == 0 || i.chip.StretchBits) {
		i.heldUntil = time.Now().Add(i.chip.Stretch)
	}
}

// accept reports whether the byte that has come in is acknowledged.
func (i *I2C) accept() bool {
	if i.phase == addressing {
		i.chip = i.chips[uint16(i.shifted>>1)]
		return i.chip.Model != nil && (i.shifted&1 == 0 || i.fetch())
	}
	if i.chip.Accepts > 0 && len(i.written) == i.chip.Accepts {
		return false
	}
	i.written = append(i.written, i.shifted)
	return true
}

func (i *I2C) fetch() bool {
	i.next = make([]byte, max(i.chip.Burst, 1))
	return i.chip.Read(i.next) == nil
}

func (i *I2C) nextByte() {
	switch i.clocks = 0; {
	case !i.acknowledged || i.chip.Model == nil:
		i.phase = over
	case i.phase == addressing && i.shifted&1 == 0:
		i.phase = writing
	case i.phase != writing:
		if len(i.next) == 0 && !i.fetch() {
			i.next = []byte{0xff} // it has let go
		}
		i.phase, i.shifted, i.next = reading, i.next[0], i.next[1:]
	}
}
