// Package gpio is the interface between GPIO drivers and the daemons. Its levels are those on the wire.
package gpio

import (
	"fmt"
	"time"
)

// Line is a line as it is now.
type Line struct {
	// Chip is its chip's label. The chips' numbers differ from board to board and from kernel to kernel.
	Chip   string
	Offset int
	Name   string
	// Consumer names whoever has it.
	Consumer string
	Output   bool
}

// ID is a name that every line has.
func (l Line) ID() string { return fmt.Sprintf("%s:%d", l.Chip, l.Offset) }

// Pull is the resistor of an input. With the empty one it stays as it is.
type Pull string

// The resistors.
const (
	PullUp   Pull = "up"
	PullDown Pull = "down"
	PullNone Pull = "none"
)

// Input says how a line is read.
type Input struct {
	Pull     Pull
	Debounce time.Duration
	// Edge is called for one edge at a time, and must not block.
	Edge func(Edge)
}

// Edge is a change of level.
type Edge struct {
	High bool
	// Time is the time since boot.
	Time time.Duration
	// Missed counts the edges before it that were lost.
	Missed int64
}

// Driver is the lines of a board.
type Driver interface {
	Lines() ([]Line, error)
	Watch(Line, Input) (Held, error)
	Drive(line Line, high bool) (Held, error)
}

// Held is a line that has been taken.
type Held interface {
	High() (bool, error)
	// Set is for a line that is driven.
	Set(high bool) error
	// Release leaves the line an input.
	Release() error
}
