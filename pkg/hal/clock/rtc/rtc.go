// Package rtc reads and sets the real-time clocks on I²C that the kernel has no driver for. They keep UTC.
package rtc

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"periph.io/x/conn/v3"

	"github.com/rubus-os/rubus/internal/process"
)

// Chip is a kind of clock.
type Chip struct {
	Name    string
	Address uint16

	// prepare makes the chip keep its time on the battery. It writes only what differs.
	prepare func(*registers, Options)
	read    func(*registers) Reading
	// write starts the chip at a time. The first second of it is short by head.
	write func(*registers, time.Time)
	head  time.Duration
}

// Chips has them all.
var Chips = []Chip{pcf8523, pcf8563, rv3028}

// Options is what a chip cannot tell of its own board.
type Options struct {
	// LightCrystal is for a PCF8523 whose crystal wants 7 pF, and not 12.5.
	LightCrystal bool
}

// Reading is the state of a clock.
type Reading struct {
	// Time is the second that it shows. It is zero if Invalid says why there is none.
	Time    time.Time
	Invalid string
	// BatteryLow is told only by a PCF8523.
	BatteryLow bool
}

// Why a chip has no time.
const (
	lostPower = "it has lost its time, as when it is new or its battery is flat"
	stopped   = "it is stopped"
)

// Named returns the chip of that name.
func Named(name string) (Chip, bool) {
	if i := slices.IndexFunc(Chips, func(c Chip) bool { return c.Name == name }); i >= 0 {
		return Chips[i], true
	}
	return Chip{}, false
}

// Read returns the state. A chip that could not be prepared gives an error, since it would lose its time.
func (c Chip) Read(ctx context.Context, wire conn.Conn, o Options) (Reading, error) {
	r := &registers{ctx: ctx, wire: wire}
	c.prepare(r, o)
	if reading := c.read(r); r.err == nil {
		return reading, nil
	}
	return Reading{}, r.err
}

// Set gives the chip the time of now, and checks that it has taken it. It waits up to a second for the right moment.
func (c Chip) Set(ctx context.Context, wire conn.Conn, o Options, now func() time.Time) error {
	r := &registers{ctx: ctx, wire: wire}
	c.prepare(r, o)
	begun := now().Add(-c.head)
	r.pause(begun.Truncate(time.Second).Add(time.Second).Sub(begun))
	second := now().Add(-c.head).Round(time.Second).UTC()
	if year := second.Year(); year < 2000 || year > 2099 {
		return errors.New("it holds only the years from 2000 to 2099")
	}
	c.write(r, second)
	switch back := c.read(r); {
	case r.err != nil:
		return r.err
	case back.Invalid != "":
		return fmt.Errorf("it does not take the time: %s", back.Invalid)
	case back.Time.Before(second) || back.Time.After(now().Add(time.Second)):
		return fmt.Errorf("it does not take the time: it shows %s", back.Time.Format(time.RFC3339))
	}
	return nil
}

// registers keeps the first error, and does nothing after that.
type registers struct {
	ctx  context.Context
	wire conn.Conn
	err  error
}

// get reads in one transfer, for which the chips hold their counters still.
func (r *registers) get(first byte, count int) []byte {
	data := make([]byte, count)
	if r.err == nil {
		r.err = r.wire.Tx([]byte{first}, data)
	}
	return data
}

func (r *registers) put(first byte, values ...byte) {
	if r.err == nil {
		r.err = r.wire.Tx(append([]byte{first}, values...), nil)
	}
}

// change sets the bits of a mask, if they differ.
func (r *registers) change(register, mask, bits byte) {
	if value := r.get(register, 1)[0]; value&mask != bits {
		r.put(register, value&^mask|bits)
	}
}

func (r *registers) pause(d time.Duration) {
	if r.err == nil && !process.Sleep(r.ctx, d) {
		r.err = r.ctx.Err()
	}
}
