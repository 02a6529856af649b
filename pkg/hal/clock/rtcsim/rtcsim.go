// Package rtcsim has models of the real-time clocks, register by register.
package rtcsim

import (
	"fmt"
	"strconv"
	"sync"
	"time"
)

// Clock is a chip with its battery. It is a model for chipsim and wiresim.
type Clock struct {
	kind string
	layout

	mu        sync.Mutex
	registers [0x40]byte
	pointer   int
	// tick is when the seconds next go up.
	tick time.Time
	// The rest is the RV-3028's.
	eeprom    byte
	busyUntil time.Time
	stores    int
}

// A layout says where a chip has what.
type layout struct {
	size int
	// time has the registers of the second, minute, hour, day, month and year.
	time [6]int
	// A bit is a register and a mask.
	stop, twelve, lost [2]int
}

var layouts = map[string]layout{
	"pcf8523": {0x14, [6]int{3, 4, 5, 6, 8, 9}, [2]int{0, 0x20}, [2]int{0, 0x08}, [2]int{3, 0x80}},
	"pcf8563": {0x10, [6]int{2, 3, 4, 5, 7, 8}, [2]int{0, 0x20}, [2]int{}, [2]int{2, 0x80}},
	"rv3028":  {0x40, [6]int{0, 1, 2, 4, 5, 6}, [2]int{}, [2]int{0x10, 0x02}, [2]int{0x0e, 0x01}},
}

// New returns a pcf8523, pcf8563 or rv3028 as it comes from the factory, just after it has got power.
func New(kind string) *Clock {
	c := &Clock{kind: kind, layout: layouts[kind], eeprom: 0x90} // one bit of that is calibration
	c.reset()
	return c
}

// Running returns a chip that somebody has set to a time just now.
func Running(kind string, t time.Time) *Clock {
	c := New(kind)
	c.registers[c.lost[0]] &^= byte(c.lost[1])
	c.show(t.UTC())
	c.tick, c.busyUntil = time.Now().Add(time.Second-time.Duration(t.Nanosecond())), time.Time{}
	return c
}

func (c *Clock) reset() {
	clear(c.registers[:])
	c.show(time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC))
	c.registers[c.lost[0]] |= byte(c.lost[1])
	c.tick = time.Now().Add(time.Second)
	switch c.kind {
	case "pcf8523":
		c.registers[2] = 0xe0
	case "pcf8563":
		c.registers[0] = 0x08
	case "rv3028":
		c.registers[0x37], c.busyUntil = c.eeprom, time.Now().Add(66*time.Millisecond)
	}
}

func (c *Clock) has(bit [2]int) bool { return c.registers[bit[0]]&byte(bit[1]) != 0 }

// The masks of the registers of the time. The other bits are flags.
var masks = [6]byte{0x7f, 0x7f, 0x3f, 0x3f, 0x1f, 0xff}

func (c *Clock) form() string {
	if c.has(c.twelve) {
		return "05 04 03 02 01 2006 PM"
	}
	return "05 04 15 02 01 2006"
}

func (c *Clock) shown() (time.Time, error) {
	var fields [6]byte
	for i, register := range c.time {
		fields[i] = c.registers[register] & masks[i]
	}
	half := ""
	if c.has(c.twelve) {
		half, fields[2] = []string{" AM", " PM"}[fields[2]>>5], fields[2]&0x1f
	}
	return time.Parse(c.form(), fmt.Sprintf("% x 20%02x%s", fields[:5], fields[5], half))
}

func (c *Clock) show(t time.Time) {
	text := t.Format(c.form())
	for i, at := range []int{0, 3, 6, 9, 12, 17} {
		value, _ := strconv.ParseUint(text[at:at+2], 16, 8) // they are digits
		if i == 2 && c.has(c.twelve) && t.Hour() >= 12 {
			value |= 0x20
		}
		c.registers[c.time[i]] = c.registers[c.time[i]]&^masks[i] | byte(value)
	}
}

// run brings the chip up to now. A time that is none stands still.
func (c *Clock) run() {
	if c.has(c.stop) {
		c.tick = time.Now().Add(500 * time.Millisecond)
	} else if late := time.Since(c.tick); late >= 0 {
		passed := late.Truncate(time.Second) + time.Second
		if t, err := c.shown(); err == nil {
			c.show(t.Add(passed))
		}
		c.tick = c.tick.Add(passed)
		if c.kind == "rv3028" && passed >= 24*time.Hour && c.registers[0x0f]&0x08 == 0 {
			c.registers[0x37] = c.eeprom
		}
	}
	if c.kind == "rv3028" {
		if c.registers[0x0e] &^= 0x80; time.Now().Before(c.busyUntil) {
			c.registers[0x0e] |= 0x80
		}
	}
}

// Write takes a register's number, and values from there on.
func (c *Clock) Write(data []byte) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.run()
	c.pointer = int(data[0]) % c.size
	for _, value := range data[1:] {
		if c.kind == "rv3028" {
			c.writeRV3028(value)
		} else {
			c.registers[c.pointer] = value
		}
		c.pointer = (c.pointer + 1) % c.size
	}
	return nil
}

func (c *Clock) writeRV3028(value byte) {
	t, noTime := c.shown()
	before := c.registers[c.pointer]
	switch c.registers[c.pointer] = value; {
	case c.pointer == 0:
		c.tick = time.Now().Add(time.Second)
	case c.pointer == 0x10 && noTime == nil:
		c.show(t)
	case c.pointer == 0x27 && value == 0x11 && before == 0 && c.registers[0x0f]&0x08 != 0 && c.registers[0x0e]&0x80 == 0:
		c.eeprom, c.busyUntil = c.registers[0x37], time.Now().Add(63*time.Millisecond)
		c.stores++
	}
}

// Read gives the registers from the last number on.
func (c *Clock) Read(data []byte) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.pointer == 0 { // it holds its counters for the rest of a transfer, which may come byte by byte
		c.run()
	}
	for i := range data {
		data[i], c.pointer = c.registers[c.pointer], (c.pointer+1)%c.size
	}
	return nil
}

// CutPower takes the supply away and gives it back. Only a chip that goes over to its battery keeps its time.
func (c *Clock) CutPower(battery bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.run()
	switches := map[string]bool{
		"pcf8523": c.registers[2]&0x40 == 0, "pcf8563": true, "rv3028": c.registers[0x37]&0x04 != 0,
	}
	if !battery || !switches[c.kind] {
		c.reset()
	}
}

// Stores counts the writes to the EEPROM.
func (c *Clock) Stores() int {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.stores
}
