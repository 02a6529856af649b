// Package gpiosim is GPIO lines in memory.
package gpiosim

import (
	"fmt"
	"slices"
	"sync"
	"syscall"
	"time"

	"github.com/rubus-os/rubus/internal/bootclock"
	"github.com/rubus-os/rubus/pkg/hal/gpio"
)

// Driver implements [gpio.Driver] and [gpio.Taker].
type Driver struct {
	clock bootclock.Clock

	mu    sync.Mutex
	wires []*wire
}

type wire struct {
	driver *Driver
	gpio.Line
	in       gpio.Input
	driven   bool
	outside  *bool
	reported bool
	settling *time.Timer
}

// New returns a driver that has those lines.
func New(lines ...gpio.Line) *Driver {
	d := &Driver{clock: bootclock.New()}
	for _, line := range lines {
		d.wires = append(d.wires, &wire{driver: d, Line: line})
	}
	return d
}

// Header returns the 28 lines on a Pi's pins, on a chip with that label.
func Header(chip string) (lines []gpio.Line) {
	for offset := range 28 {
		lines = append(lines, gpio.Line{Chip: chip, Offset: offset, Name: fmt.Sprintf("GPIO%d", offset)})
	}
	return lines
}

// Pi returns the header as a Pi 4 has it with the shipped settings, where I²C, SPI and the serial port have pins.
func Pi(chip string) []gpio.Line {
	lines := Header(chip)
	for owner, offsets := range map[string][]int{
		"the kernel's driver i2c-bcm2835": {2, 3}, "the kernel's driver spi-bcm2835": {9, 10, 11},
		"spi0 CS0": {8}, "spi0 CS1": {7}, "the kernel's driver uart-pl011": {14, 15},
	} {
		for _, offset := range offsets {
			lines[offset].Consumer = owner
		}
	}
	return lines
}

// with finds a line by its name or id, and holds the lock while it is used.
func (d *Driver) with(name string, use func(*wire) error) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	i := slices.IndexFunc(d.wires, func(w *wire) bool { return w.Name == name || w.ID() == name })
	if i < 0 {
		return fmt.Errorf("there is no line %.64s", name)
	}
	return use(d.wires[i])
}

// Put puts a level on a line from outside.
func (d *Driver) Put(name string, high bool) error {
	return d.with(name, func(w *wire) error {
		if w.outside = &high; w.in.Debounce == 0 {
			w.report()
			return nil
		}
		w.unsettle()
		w.settling = time.AfterFunc(w.in.Debounce, func() {
			d.mu.Lock()
			defer d.mu.Unlock()
			w.report()
		})
		return nil
	})
}

// Measure returns the level of a line.
func (d *Driver) Measure(name string) (high bool, err error) {
	err = d.with(name, func(w *wire) error {
		high = w.level()
		return nil
	})
	return high, err
}

func (w *wire) level() bool {
	switch {
	case w.Output:
		return w.driven
	case w.outside != nil:
		return *w.outside
	}
	return w.in.Pull == gpio.PullUp
}

func (w *wire) report() {
	if w.in.Edge != nil && w.level() != w.reported {
		w.reported = w.level()
		w.in.Edge(gpio.Edge{High: w.reported, Time: w.driver.clock.Now()})
	}
}

func (w *wire) unsettle() {
	if w.settling != nil {
		w.settling.Stop()
	}
}

// Lines implements [gpio.Driver].
func (d *Driver) Lines() (lines []gpio.Line, _ error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, w := range d.wires {
		lines = append(lines, w.Line)
	}
	return lines, nil
}

func (d *Driver) take(line gpio.Line, consumer string, setUp func(*wire)) (held gpio.Held, err error) {
	err = d.with(line.ID(), func(w *wire) error {
		if w.Consumer != "" {
			return syscall.EBUSY
		}
		setUp(w)
		held, w.Consumer, w.reported = w, consumer, w.level()
		return nil
	})
	return held, err
}

// Watch implements [gpio.Driver].
func (d *Driver) Watch(line gpio.Line, in gpio.Input) (gpio.Held, error) {
	return d.take(line, "boardd", func(w *wire) { w.in, w.Output = in, false })
}

// Drive implements [gpio.Driver].
func (d *Driver) Drive(line gpio.Line, high bool) (gpio.Held, error) {
	return d.take(line, "boardd", func(w *wire) { w.driven, w.Output = high, true })
}

// Take implements [gpio.Taker].
func (d *Driver) Take(line gpio.Line, consumer string, role gpio.Role) (gpio.Held, error) {
	return d.take(line, consumer, func(w *wire) { w.driven, w.Output = role != gpio.DrivenLow, role != gpio.Sensed })
}

// Crash frees every line and leaves the outputs as they are, as a Pi's kernel does for a program that dies.
func (d *Driver) Crash() {
	d.mu.Lock()
	defer d.mu.Unlock()
	for i, w := range d.wires {
		if w.Consumer == "boardd" {
			d.wires[i] = &wire{driver: d, Line: w.Line, driven: w.driven, outside: w.outside}
			d.wires[i].Consumer = ""
		}
	}
}

func (w *wire) High() (bool, error) { return w.driver.Measure(w.ID()) }

func (w *wire) Set(high bool) error {
	w.driver.mu.Lock()
	defer w.driver.mu.Unlock()
	w.driven = high
	return nil
}

func (w *wire) Release() error {
	w.driver.mu.Lock()
	defer w.driver.mu.Unlock()
	w.unsettle()
	w.Consumer, w.Output, w.in = "", false, gpio.Input{}
	return nil
}
