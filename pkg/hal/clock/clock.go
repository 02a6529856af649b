// Package clock corrects the wall clock.
package clock

import (
	"time"

	"golang.org/x/sys/unix"
)

// Clock is a wall clock that can be corrected.
type Clock interface {
	// Step moves it ahead at once.
	Step(time.Duration) error
	// Slew moves it ahead by running it up to 0.05 % faster or slower.
	Slew(time.Duration) error
	// Vouch says that it agrees with a time server.
	Vouch() error
}

// Kernel is the clock of Linux. It needs the capability sys_time.
type Kernel struct{}

func adjust(change unix.Timex) error {
	_, err := unix.Adjtimex(&change)
	return err
}

// Step implements [Clock].
func (Kernel) Step(by time.Duration) error {
	return adjust(unix.Timex{Modes: unix.ADJ_SETOFFSET, Time: unix.NsecToTimeval(by.Truncate(time.Microsecond).Nanoseconds())})
}

// Slew implements [Clock].
func (Kernel) Slew(by time.Duration) error {
	change := unix.Timex{Modes: unix.ADJ_OFFSET_SINGLESHOT}
	set(&change.Offset, by.Microseconds())
	return adjust(change)
}

// set hides the width of a C long.
func set[Long int32 | int64](field *Long, value int64) { *field = Long(value) }

// Vouch implements [Clock]. Any program can read that with adjtimex.
func (Kernel) Vouch() error {
	return adjust(unix.Timex{Modes: unix.ADJ_STATUS | unix.ADJ_MAXERROR, Maxerror: 500_000})
}
