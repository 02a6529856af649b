// Package softbus is I²C and SPI in software, on GPIO lines.
package softbus

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"periph.io/x/conn/v3"

	"github.com/rubus-os/rubus/pkg/hal/bus"
	"github.com/rubus-os/rubus/pkg/hal/gpio"
)

// Wiring says which lines a bus is on, each by its name or id.
type Wiring struct {
	// Name is such as i2c3, or spi1 for spi1.0 and so on.
	Name string

	SDA, SCL string
	// Hz is the most that the clock of I²C may be: 100 kHz by default.
	Hz int64

	// One of MOSI and MISO may be left out.
	SCLK, MOSI, MISO string
	Selects          []string

	// Borrowed makes the bus take its lines only while it is in use, and leave them to others the rest of the time.
	Borrowed bool
}

func (w Wiring) isSPI() bool { return bus.Place{Bus: w.Name}.OnSPI() }

// Names returns the names by which devices are reached.
func (w Wiring) Names() (names []string) {
	if !w.isSPI() {
		return []string{w.Name}
	}
	for i := range w.Selects {
		names = append(names, fmt.Sprintf("%s.%d", w.Name, i))
	}
	return names
}

// Lines returns all that it is on.
func (w Wiring) Lines() []string {
	all := append([]string{w.SDA, w.SCL, w.SCLK, w.MOSI, w.MISO}, w.Selects...)
	return slices.DeleteFunc(all, func(line string) bool { return line == "" })
}

// Pi5 returns the buses on the header of a Pi 5, on the pins that its controllers would have.
func Pi5() []Wiring {
	return []Wiring{
		{Name: "i2c1", SDA: "GPIO2", SCL: "GPIO3", Borrowed: true},
		{Name: "spi0", SCLK: "GPIO11", MOSI: "GPIO10", MISO: "GPIO9", Selects: []string{"GPIO8", "GPIO7"}, Borrowed: true},
	}
}

// Bus is one bus. It does nothing while it is not used.
type Bus struct {
	Wiring
	pause func(time.Duration)
	// shared has the lines that every device is on, and selects one more for each device on SPI.
	shared  *lease
	selects []*lease
	// turn is held during a transfer.
	turn chan struct{}

	mu    sync.Mutex
	fault error
}

// New returns a bus, which has yet to take its lines. On a board, pause is [Spin].
func New(pins gpio.Taker, w Wiring, pause func(time.Duration)) *Bus {
	b := &Bus{Wiring: w, pause: pause, turn: make(chan struct{}, 1)}
	lease := func(wanted ...want) *lease {
		return &lease{pins: pins, bus: w.Name, borrowed: w.Borrowed, wanted: wanted}
	}
	if !w.isSPI() {
		b.shared = lease(want{w.SDA, gpio.OpenDrain}, want{w.SCL, gpio.OpenDrain})
		return b
	}
	b.shared = lease(want{w.SCLK, gpio.DrivenLow}, want{w.MOSI, gpio.DrivenLow}, want{w.MISO, gpio.Sensed})
	for _, line := range w.Selects {
		b.selects = append(b.selects, lease(want{line, gpio.DrivenHigh}))
	}
	return b
}

// Spin waits. It sleeps only for a long time, since waking takes many times as long as a bit.
func Spin(d time.Duration) {
	if d >= 200*time.Microsecond {
		time.Sleep(d)
		return
	}
	for began := time.Now(); time.Since(began) < d; { //nolint:revive // the time is all that passes
	}
}

// Check says why the device of a name could not have its lines now.
// A bus that is not borrowed takes them all here or at its first use, for good.
func (b *Bus) Check(name string) error {
	if !b.Borrowed {
		_, err := takeAll(slices.Concat(b.selects, []*lease{b.shared}))
		return err
	}
	for _, l := range b.leases(name) {
		if err := l.check(); err != nil {
			return err
		}
	}
	return nil
}

// leases returns those of a device. Its select is first, so that no chip listens when the clock is taken.
func (b *Bus) leases(name string) []*lease {
	if index := slices.Index(b.Names(), name); index >= 0 && b.isSPI() {
		return []*lease{b.selects[index], b.shared}
	}
	return []*lease{b.shared}
}

// Fault returns what is wrong with the wires, as the latest transfer found them.
func (b *Bus) Fault() error {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.fault
}

// Open is that of [bus.Buses].
func (b *Bus) Open(d bus.Device) (bus.Conn, error) {
	if !slices.Contains(b.Names(), d.Bus) {
		return nil, fmt.Errorf("%s is not on %s", d.Place, b.Name)
	}
	if !b.Borrowed {
		if err := b.Check(d.Bus); err != nil {
			return nil, err
		}
	}
	c := &connection{bus: b, device: d, leases: b.leases(d.Bus)}
	var err error
	if c.lines, err = takeAll(c.leases); err != nil {
		return nil, err
	}
	return c, nil
}

type connection struct {
	bus    *Bus
	device bus.Device
	leases []*lease
	lines  []gpio.Held
	// closed is guarded by the bus's turn.
	closed bool
}

func (c *connection) String() string { return c.device.String() }

func (c *connection) Duplex() conn.Duplex {
	if c.device.OnSPI() {
		return conn.Full
	}
	return conn.Half
}

func (c *connection) Close() error {
	c.bus.turn <- struct{}{}
	defer func() { <-c.bus.turn }()
	if !c.closed {
		c.closed = true
		giveAll(c.leases)
	}
	return nil
}

func (c *connection) Tx(write, read []byte) error {
	b := c.bus
	b.turn <- struct{}{}
	defer func() { <-b.turn }()
	if c.closed {
		return errors.New("the connection is closed")
	} else if len(write)+len(read) == 0 {
		return nil
	}
	var err error
	if c.device.OnSPI() {
		s := spi{cs: c.lines[0], sclk: c.lines[1], mosi: c.lines[2], miso: c.lines[3], mode: c.device.Mode}
		s.pace(b.pause, cmp.Or(c.device.Hz, 1e6))
		err = s.transfer(write, read)
	} else {
		i := i2c{sda: c.lines[0], scl: c.lines[1], patience: stretchLimit}
		i.pace(b.pause, cmp.Or(b.Hz, 100e3))
		err = i.transfer(byte(c.device.Address), write, read)
	}
	if err == nil {
		for _, l := range c.leases {
			l.used()
		}
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.fault = err; errors.Is(err, ErrRefused) {
		b.fault = nil
	}
	return err
}

// A shifter moves lines in time. It keeps the first error, and does nothing after that.
type shifter struct {
	pause func(time.Duration)
	// half is half a cycle of the clock.
	half time.Duration
	err  error
}

func (s *shifter) pace(pause func(time.Duration), hz int64) {
	s.pause, s.half = pause, time.Duration((int64(time.Second)/2+hz-1)/hz)
}

func (s *shifter) fail(err error) { s.err = cmp.Or(s.err, err) }

func (s *shifter) wait(d time.Duration) {
	if s.err == nil {
		s.pause(d)
	}
}

// set and get pass over a line that is left out.
func (s *shifter) set(line gpio.Held, high bool) {
	if s.err == nil && line != nil {
		s.err = line.Set(high)
	}
}

func (s *shifter) get(line gpio.Held) (high bool) {
	if s.err == nil && line != nil {
		high, s.err = line.High()
	}
	return high
}
