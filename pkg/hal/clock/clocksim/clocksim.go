// Package clocksim is the clock of the simulator, which is the computer's and is left alone.
package clocksim

import (
	"errors"
	"time"
)

// Clock implements [clock.Clock]. The simulated time server reads the same clock, so it asks for no real correction.
type Clock struct{}

// Step implements [clock.Clock].
func (Clock) Step(by time.Duration) error {
	if by.Abs() > time.Second {
		return errors.New("the simulator does not set this computer's clock")
	}
	return nil
}

// Slew implements [clock.Clock].
func (c Clock) Slew(by time.Duration) error { return c.Step(by) }

// Vouch implements [clock.Clock].
func (Clock) Vouch() error { return nil }
