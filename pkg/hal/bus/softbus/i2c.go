package softbus

import (
	"errors"
	"syscall"
	"time"

	"github.com/rubus-os/rubus/pkg/hal/gpio"
)

const (
	// stretchLimit is how long chips may hold the clock in one transfer, all told. It is the kernel's limit too.
	stretchLimit = time.Second
	// A wait for the clock sleeps once it has lasted spinTime. Before a transfer, that is all the wait there is.
	spinTime = time.Millisecond
	// recoveryPulses takes a chip through the rest of a byte and its acknowledgement.
	recoveryPulses = 9
)

// ErrRefused says that no chip has acknowledged. It is Linux's EREMOTEIO, a name that macOS, where the tool is built too, lacks.
const ErrRefused = syscall.Errno(121)

// The errors have the numbers that the kernel's buses give.
var (
	errStretched = wireError{"a chip has held SCL low for a second", syscall.ETIMEDOUT}
	errSCLLow    = wireError{"SCL is held low", syscall.EBUSY}
	errSDALow    = wireError{"SDA is held low, and pulses of the clock do not free it", syscall.EBUSY}
	errOverruled = wireError{"SDA was pulled low in the middle of a transfer", syscall.EAGAIN}
)

type wireError struct {
	text  string
	errno syscall.Errno
}

func (e wireError) Error() string { return e.text }
func (e wireError) Unwrap() error { return e.errno }

// An i2c is one transfer by the only master of a bus. Between its steps SCL is low.
type i2c struct {
	shifter
	sda, scl gpio.Held
	// patience is what is left of stretchLimit.
	patience time.Duration
}

// transfer writes and then reads, with a repeated start in between.
func (b *i2c) transfer(address byte, write, read []byte) error {
	b.free()
	answered := true
	if len(write) > 0 {
		b.start()
		answered = b.send(address << 1)
		for i := 0; i < len(write) && answered; i++ {
			answered = b.send(write[i])
		}
	}
	if len(read) > 0 && answered {
		if len(write) > 0 {
			b.rise(true)
		}
		b.start()
		answered = b.send(address<<1 | 1)
		for i := 0; i < len(read) && answered && b.err == nil; i++ {
			read[i] = b.receive(i < len(read)-1)
		}
	}
	b.stop()
	switch {
	case b.err != nil: // the next transfer frees the bus
		if err := errors.Join(b.sda.Set(true), b.scl.Set(true)); err != nil {
			return err
		}
		return b.err
	case !answered:
		return ErrRefused
	}
	return nil
}

// free makes sure that the bus is idle. A chip that was cut off in a transfer may hold SDA, and is clocked
// until it lets go. Each pulse tries a stop, so that a chip that was being written to takes no byte of ours.
func (b *i2c) free() {
	if !b.get(b.scl) {
		if b.awaitClock(spinTime); errors.Is(b.err, errStretched) {
			b.err = errSCLLow
		}
	}
	b.wait(b.half)
	for pulses := 0; !b.get(b.sda) && b.err == nil; pulses++ {
		if pulses == recoveryPulses {
			b.fail(errSDALow)
		}
		b.set(b.scl, false)
		b.stop()
	}
}

// awaitClock waits until no chip holds SCL, and returns how long that has taken.
func (b *i2c) awaitClock(limit time.Duration) (waited time.Duration) {
	// The time is taken before the line is read, so that being kept from running is never taken for a time-out.
	for began := time.Now(); !b.get(b.scl) && b.err == nil; waited = time.Since(began) {
		switch {
		case waited >= limit:
			b.fail(errStretched)
		case waited < spinTime:
			b.wait(b.half)
		default:
			b.wait(spinTime)
		}
	}
	return waited
}

// rise puts a level on SDA, lets the clock go high, and leaves it so for half a cycle.
func (b *i2c) rise(sda bool) {
	b.wait(b.half / 4) // a chip must see the clock fall first
	b.set(b.sda, sda)
	b.wait(b.half - b.half/4 + b.half/20) // at 400 kHz, the clock must be low for longer than it is high
	b.set(b.scl, true)
	b.patience -= b.awaitClock(b.patience)
	b.wait(b.half)
}

func (b *i2c) start() {
	b.set(b.sda, false)
	b.wait(b.half)
	b.set(b.scl, false)
}

func (b *i2c) stop() {
	b.rise(false)
	b.set(b.sda, true)
	b.wait(b.half)
}

// listen clocks one bit in.
func (b *i2c) listen() bool {
	b.rise(true)
	high := b.get(b.sda)
	b.set(b.scl, false)
	return high
}

// speak clocks one bit out.
func (b *i2c) speak(high bool) {
	if b.rise(high); high && !b.get(b.sda) {
		b.fail(errOverruled)
	}
	b.set(b.scl, false)
}

func (b *i2c) send(value byte) (acknowledged bool) {
	for bit := 7; bit >= 0; bit-- {
		b.speak(value>>bit&1 == 1)
	}
	return !b.listen() && b.err == nil
}

func (b *i2c) receive(more bool) (value byte) {
	for range 8 {
		if value <<= 1; b.listen() {
			value |= 1
		}
	}
	b.speak(!more)
	return value
}
