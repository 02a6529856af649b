package sensord

import (
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/rubus-os/rubus/internal/boardconf"
	"github.com/rubus-os/rubus/pkg/hal/bus"
	"github.com/rubus-os/rubus/pkg/hal/bus/softbus"
)

// Limits on the buses in software.
const (
	maxBuses, maxSelects = 16, 10
	slowestHz, fastestHz = 1000, 400_000
)

// Wirings returns the buses that board.toml declares. It leaves out what is wrong, and says what that is.
func Wirings(board boardconf.Config) (wirings []softbus.Wiring, err error) {
	for i, b := range board.Buses {
		w := softbus.Wiring{
			Name: b.Name, SDA: board.Resolve(b.SDA), SCL: board.Resolve(b.SCL), Hz: b.Hz,
			SCLK: board.Resolve(b.SCLK), MOSI: board.Resolve(b.MOSI), MISO: board.Resolve(b.MISO),
		}
		for _, line := range b.CS {
			w.Selects = append(w.Selects, board.Resolve(line))
		}
		if key, problem := checkWiring(w, wirings); problem != nil {
			err = errors.Join(err, board.Positions.Of("software_bus", strconv.Itoa(i), key).Errorf("%w", problem))
			continue
		}
		wirings = append(wirings, w)
	}
	return wirings, err
}

// checkWiring returns the key that is wrong, and why.
func checkWiring(w softbus.Wiring, others []softbus.Wiring) (key string, _ error) {
	isSPI := bus.Device{Place: bus.Place{Bus: w.Name + ".0"}}.Check() == nil
	hasI2C, hasSPI := w.SDA+w.SCL != "" || w.Hz != 0, w.SCLK+w.MOSI+w.MISO != "" || len(w.Selects) > 0
	selects := len(w.Selects) > 0 && len(w.Selects) <= maxSelects && !slices.Contains(w.Selects, "")
	switch {
	case !isSPI && !isI2C(w.Name):
		return "name", errors.New(`a bus needs a name such as "i2c3" or "spi1"`)
	case slices.ContainsFunc(others, func(other softbus.Wiring) bool { return other.Name == w.Name }):
		return "name", fmt.Errorf("the bus %s is there twice", w.Name)
	case len(others) == maxBuses:
		return "", fmt.Errorf("there can be up to %d buses in software", maxBuses)
	case !isSPI && (w.SDA == "" || w.SCL == "" || hasSPI):
		return "", errors.New(`a bus of I²C has sda and scl, as in sda = "GPIO23", and no other lines`)
	case isSPI && (w.SCLK == "" || w.MOSI+w.MISO == "" || !selects || hasI2C):
		return "", fmt.Errorf(`a bus of SPI has sclk, mosi or miso or both, and up to %d selects, as in cs = ["GPIO16"]; `+
			"its hz is that of each chip", maxSelects)
	case w.Hz != 0 && (w.Hz < slowestHz || w.Hz > fastestHz):
		return "hz", fmt.Errorf("hz is from %d to %d", slowestHz, fastestHz)
	}
	lines := w.Lines()
	for i, line := range lines {
		for _, other := range others {
			if slices.Contains(other.Lines(), line) {
				return "", fmt.Errorf("%.64s is on %s already", line, other.Name)
			}
		}
		if slices.Contains(lines[:i], line) {
			return "", fmt.Errorf("%.64s is on this bus twice", line)
		}
	}
	return "", nil
}
