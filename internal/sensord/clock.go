package sensord

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/rubus-os/rubus/api/busdapi"
	"github.com/rubus-os/rubus/internal/boardconf"
	"github.com/rubus-os/rubus/internal/textfile"
	"github.com/rubus-os/rubus/pkg/hal/bus"
	"github.com/rubus-os/rubus/pkg/hal/bus/softbus"
	"github.com/rubus-os/rubus/pkg/hal/clock/rtc"
)

// kernelClocks has those that the Pi's kernel has a driver for, by their names in its overlay.
var kernelClocks = []string{"ds1307", "ds1339", "ds1340", "ds3231", "mcp7940x", "mcp7941x"}

// Clock is the real-time clock of board.toml.
type Clock struct {
	Name string
	bus.Place

	chip    rtc.Chip
	options rtc.Options
	using   sync.Mutex
}

// ClockOf returns the clock that board.toml declares, or nil.
func ClockOf(board boardconf.Config) (*Clock, error) {
	c := board.Clock
	if c == nil {
		return nil, nil
	}
	at := func(key string) textfile.Position { return board.Positions.Of("clock", key) }
	name, onBus := strings.ReplaceAll(strings.ToLower(c.Driver), "-", ""), cmp.Or(c.Bus, headerBus)
	chip, known := rtc.Named(name)
	switch {
	case slices.Contains(kernelClocks, name):
		return nil, at("driver").Errorf(`the kernel drives that clock: put "dtoverlay=i2c-rtc,%s" in `+
			"BootloaderExtraLines of config.json, in place of [clock]", name)
	case !known:
		var names []string
		for _, other := range rtc.Chips {
			names = append(names, other.Name)
		}
		return nil, at("driver").Errorf("there is no clock %.32q%s; there are %s",
			c.Driver, textfile.Suggest(name, names), strings.Join(names, ", "))
	case !isI2C(onBus):
		return nil, at("bus").Errorf("%.32q is not the name of an I²C bus, such as i2c1", onBus)
	case c.CrystalPF != 0 && (name != "pcf8523" || (c.CrystalPF != 7 && c.CrystalPF != 12.5)):
		return nil, at("crystal_pf").Errorf("crystal_pf belongs to pcf8523, and is 7 or 12.5")
	}
	place := bus.Place{Bus: onBus, Address: chip.Address}
	return &Clock{Name: name, Place: place, chip: chip, options: rtc.Options{LightCrystal: c.CrystalPF == 7}}, nil
}

func (c *Clock) isAt(place bus.Place) bool { return c != nil && c.Place == place }

func (c *Clock) owner() string { return "sensord's clock " + c.Name }

func (c *Clock) title() string { return fmt.Sprintf("%s at %s", c.Name, c.Place) }

func (b *Buses) useClock(speak func(*Clock, bus.Conn) error) error {
	c := b.Clock
	if c == nil {
		return errors.New("board.toml declares no clock that can be used")
	}
	c.using.Lock()
	defer c.using.Unlock()
	if driver := b.Board.KernelDriver(c.Place); driver != "" {
		return fmt.Errorf("%s: the kernel's driver %s has it", c.title(), driver)
	}
	wire, err := b.Board.Open(bus.Device{Place: c.Place})
	if err == nil {
		defer wire.Close()
		err = speak(c, wire)
	}
	if err != nil && strings.HasSuffix(err.Error(), softbus.ErrRefused.Error()) { // periph passes only the text on
		return fmt.Errorf("%s does not answer; check the wiring", c.title())
	} else if err != nil {
		return fmt.Errorf("%s: %w", c.title(), err)
	}
	return nil
}

// ReadClock implements [busdapi.Server].
func (b *Buses) ReadClock(ctx context.Context) (out busdapi.ReadClockOut, _ error) {
	err := b.useClock(func(c *Clock, wire bus.Conn) error {
		reading, err := c.chip.Read(ctx, wire, c.options)
		out = busdapi.ReadClockOut{Name: c.title(), Invalid: reading.Invalid, BatteryLow: reading.BatteryLow}
		if !reading.Time.IsZero() { // it is anywhere in that second
			out.AheadMicros = time.Until(reading.Time.Add(time.Second / 2)).Microseconds()
		}
		return err
	})
	return out, refusal(err)
}

// SetClock implements [busdapi.Server].
func (b *Buses) SetClock(ctx context.Context) error {
	return refusal(b.useClock(func(c *Clock, wire bus.Conn) error { return c.chip.Set(ctx, wire, c.options, time.Now) }))
}
