package sensord

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/rubus-os/rubus/api/busdapi"
	"github.com/rubus-os/rubus/internal/boardconf"
	"github.com/rubus-os/rubus/pkg/hal/bus"
	"github.com/rubus-os/rubus/pkg/hal/bus/softbus"
	"github.com/rubus-os/rubus/pkg/hal/gpio"
)

// GrantRemedy is for an init.toml that keeps sensord from the GPIO chips.
const GrantRemedy = `in boot/init.toml, give sensord the line ` +
	`devices = ["/dev/i2c-*", "/dev/spidev*", "/dev/gpiochip*"]`

// Board implements [bus.Buses]. A name is first that of a bus in board.toml, then the kernel's, then a stand-in's.
type Board struct {
	kernel  bus.Buses
	machine Machine
	soft    []*softbus.Bus
	// named has the buses that board.toml names anywhere.
	named []string
	// ceded says why there is no stand-in for i2c1.
	ceded error
}

// NewBoard takes the lines of the buses that board.toml declares. pause is that of [softbus.New].
func NewBoard(kernel bus.Buses, pins gpio.Taker, pause func(time.Duration), m Machine, config boardconf.Config) *Board {
	b := &Board{kernel: kernel, machine: m, named: namedBuses(config)}
	wirings, _ := Wirings(config) // Check tells of mistakes
	if m.isPi5() {
		wirings = append(wirings, b.standIns(config)...)
	}
	for _, w := range wirings {
		b.soft = append(b.soft, softbus.New(pins, w, pause))
		if err := b.problem(w.Names()[0]); err != nil {
			slog.Warn("a bus cannot be used", "err", err)
		}
	}
	return b
}

// standIns leaves I²C out if board.toml has another use for its pins, since the search would move them.
func (b *Board) standIns(config boardconf.Config) []softbus.Wiring {
	return slices.DeleteFunc(softbus.Pi5(), func(w softbus.Wiring) bool {
		for _, use := range config.LineUses() {
			name := strings.Replace(use.Name, "pinctrl-rp1:", "GPIO", 1)
			if isI2C(w.Name) && slices.Contains(w.Lines(), name) {
				b.ceded = fmt.Errorf("there is no bus %s, since %s has another use for %s", w.Name, use.At, name)
				return true
			}
		}
		return slices.ContainsFunc(config.Buses, func(declared boardconf.Bus) bool { return declared.Name == w.Name })
	})
}

func namedBuses(config boardconf.Config) []string {
	wirings, _ := Wirings(config) // Check tells of mistakes
	found, _ := Chips(config)
	var names []string
	if config.I2C.Search != nil {
		names = found.Search
	}
	for _, w := range wirings {
		names = append(names, w.Names()...)
	}
	for _, d := range found.Declared {
		names = append(names, d.Bus)
	}
	for _, place := range found.Ignore { // the clock is among these
		names = append(names, place.Bus)
	}
	return names
}

// softBus returns the bus in software that has a name, if one has.
func (b *Board) softBus(name string) *softbus.Bus {
	for _, soft := range b.soft {
		if slices.Contains(soft.Names(), name) && (!soft.Borrowed || !slices.Contains(b.kernel.List(), name)) {
			return soft
		}
	}
	return nil
}

// List implements [bus.Buses].
func (b *Board) List() []string {
	names := slices.Clone(b.kernel.List())
	for _, soft := range b.soft {
		names = append(names, soft.Names()...)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// Open implements [bus.Buses].
func (b *Board) Open(d bus.Device) (bus.Conn, error) {
	if soft := b.softBus(d.Bus); soft != nil {
		c, err := soft.Open(d)
		return c, withRemedy(d.Bus, err)
	}
	if err := b.problem(d.Bus); err != nil {
		return nil, err
	}
	return b.kernel.Open(d)
}

// KernelDriver implements [bus.Buses].
func (b *Board) KernelDriver(p bus.Place) string {
	if b.softBus(p.Bus) != nil {
		return ""
	}
	return b.kernel.KernelDriver(p)
}

func withRemedy(name string, err error) error {
	if errors.Is(err, fs.ErrPermission) {
		return fmt.Errorf("%s is run in software, and sensord may not open the GPIO chips; %s", name, GrantRemedy)
	}
	return err
}

// problem says why a bus cannot be used. It takes no line that is only borrowed.
func (b *Board) problem(name string) error {
	switch soft := b.softBus(name); {
	case soft != nil:
		return withRemedy(name, soft.Check(name))
	case slices.Contains(b.kernel.List(), name):
		return nil
	case name == headerBus:
		return cmp.Or(b.ceded, b.machine.missing(name))
	}
	return b.machine.missing(name)
}

func (b *Board) fault(name string) error {
	if soft := b.softBus(name); soft != nil {
		return soft.Fault()
	}
	return nil
}

func (b *Board) describe() (states []busdapi.State) {
	names := slices.Concat(b.List(), b.named)
	slices.Sort(names)
	for _, name := range slices.Compact(names) {
		state := busdapi.State{Name: name, Declared: slices.Contains(b.named, name)}
		if soft := b.softBus(name); soft != nil {
			state.Lines = soft.Lines()
		}
		if err := b.problem(name); err != nil {
			state.Problem = err.Error()
		} else if err := b.fault(name); err != nil {
			state.Fault = err.Error()
		}
		states = append(states, state)
	}
	return states
}
