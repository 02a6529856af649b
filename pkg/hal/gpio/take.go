package gpio

import (
	"fmt"
	"slices"
	"strings"

	"github.com/rubus-os/rubus/internal/linename"
)

// BusConsumer begins the consumer of a line that a bus in software has. The bus's name follows.
const BusConsumer = "sensord's bus "

// Role is what a bus does with a line.
type Role int

// The roles.
const (
	// OpenDrain pulls the wire low or lets it go, and reads the wire itself. It begins let go, and is pulled up.
	OpenDrain Role = iota
	// DrivenLow and DrivenHigh are outputs that begin at that level.
	DrivenLow
	DrivenHigh
	// Sensed is an input.
	Sensed
)

// Taker is the lines of a board, as a bus in software needs them.
type Taker interface {
	Lines() ([]Line, error)
	// Take fails with EBUSY if the line has a consumer.
	Take(line Line, consumer string, role Role) (Held, error)
}

// OnHeader reports whether the line is of the chip behind a Pi's pins.
func (l Line) OnHeader() bool { return strings.HasPrefix(l.Chip, "pinctrl-") }

// named returns the lines that have a name or an id. It prefers the chip behind
// a Pi's pins, since other chips may have lines of the same names.
func named(all []Line, name string) []Line {
	fits := slices.DeleteFunc(slices.Clone(all), func(l Line) bool {
		return name == "" || (l.Name != name && l.ID() != name)
	})
	if slices.ContainsFunc(fits, Line.OnHeader) {
		return slices.DeleteFunc(fits, func(l Line) bool { return !l.OnHeader() })
	}
	return fits
}

// Find returns the one line that has a name or an id.
func Find(all []Line, name string) (Line, error) {
	switch fits := named(all, name); len(fits) {
	case 0:
		var known []string
		for _, l := range all {
			known = append(known, l.Name, l.ID())
		}
		return Line{}, linename.Unknown(name, known)
	case 1:
		return fits[0], nil
	default:
		return Line{}, fmt.Errorf("%s is the name of %d lines; give an id, such as %s or %s",
			name, len(fits), fits[0].ID(), fits[1].ID())
	}
}
