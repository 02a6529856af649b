package sensord

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/rubus-os/rubus/internal/boardconf"
	"github.com/rubus-os/rubus/internal/textfile"
	"github.com/rubus-os/rubus/pkg/hal/bus"
	"github.com/rubus-os/rubus/pkg/hal/sensor/chips"
)

// headerBus is on the pins of every Pi. Its other buses lead to screens, cameras and its own chips.
const headerBus = boardconf.DefaultBus

// Chips returns where board.toml has the chips. It leaves out what is wrong, and says what that is.
func Chips(board boardconf.Config) (config chips.Config, err error) {
	complain := func(problem error, path ...string) {
		err = errors.Join(err, board.Positions.Of(path...).Errorf("%w", problem))
	}
	for _, name := range searched(board) {
		if !isI2C(name) {
			complain(fmt.Errorf("%.32q is not the name of an I²C bus, such as i2c1", name), "i2c", "search")
			continue
		}
		config.Search = append(config.Search, name)
	}
	for _, text := range board.I2C.Ignore {
		name, digits, _ := strings.Cut(text, "-")
		address, _ := strconv.ParseUint(digits, 16, 8) // Check refuses what a failure gives
		place := bus.Place{Bus: name, Address: uint16(address)}
		if place.OnSPI() || (bus.Device{Place: place}).Check() != nil {
			complain(fmt.Errorf("%.32q is not a bus and an address in hex, such as i2c1-76", text), "i2c", "ignore")
			continue
		}
		config.Ignore = append(config.Ignore, place)
	}
	clock, _ := ClockOf(board) // its caller tells of a mistake
	if clock != nil {
		config.Ignore = append(config.Ignore, clock.Place)
	}
	for i, c := range board.Chips {
		d := chips.Declared{
			Driver:  strings.ToLower(c.Driver),
			Device:  bus.Device{Place: bus.Place{Bus: cmp.Or(c.Bus, headerBus), Address: addressOf(int64(c.Address))}, Hz: c.Hz},
			Options: chips.Options{ShuntOhms: c.ShuntOhms, RangeG: c.RangeG, RangeDPS: c.RangeDPS},
		}
		problem := d.Check()
		if problem == nil && slices.ContainsFunc(config.Declared, func(other chips.Declared) bool { return other.Place == d.Place }) {
			problem = fmt.Errorf("another chip is at %s", d.Place)
		}
		if problem == nil && clock != nil && clock.Place == d.Place {
			problem = fmt.Errorf("the clock is at %s", d.Place)
		}
		if problem != nil {
			complain(problem, "chip", strconv.Itoa(i))
			continue
		}
		config.Declared = append(config.Declared, d)
	}
	if err := checkBattery(board.Battery, config.Declared); err != nil {
		complain(err, "battery", "chip")
	}
	return config, err
}

func checkBattery(battery *boardconf.Battery, declared []chips.Declared) error {
	var meters []string
	for _, d := range declared {
		if d.Driver == "ina219" {
			meters = append(meters, d.String())
		}
	}
	if !battery.OnChip() || slices.Contains(meters, battery.Chip) {
		return nil
	}
	return fmt.Errorf(`no [[chip]] declares an ina219 at %.32q%s; a place is like "i2c1-40"`,
		battery.Chip, textfile.Suggest(battery.Chip, meters))
}

// searched returns the buses on which chips are looked for.
func searched(board boardconf.Config) []string {
	if board.I2C.Search != nil {
		return *board.I2C.Search
	}
	names := []string{headerBus}
	for _, b := range board.Buses {
		if isI2C(b.Name) && !slices.Contains(names, b.Name) {
			names = append(names, b.Name)
		}
	}
	return names
}

func isI2C(name string) bool {
	return bus.Device{Place: bus.Place{Bus: name, Address: bus.FirstAddress}}.Check() == nil
}

// Check returns all the mistakes that sensord would find in board.toml.
func Check(board boardconf.Config) error {
	_, busErr := Wirings(board)
	_, clockErr := ClockOf(board)
	_, err := Chips(board)
	return errors.Join(busErr, clockErr, err)
}

// addressOf keeps a number that is out of range from becoming a valid address.
func addressOf(number int64) uint16 { return uint16(min(uint64(number), 0xffff)) }
