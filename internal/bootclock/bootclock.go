// Package bootclock reads the time since boot, which never steps and is the
// same in every process.
package bootclock

import (
	"time"

	"golang.org/x/sys/unix"
)

// Now returns the time since boot. A Pi never suspends, so the monotonic clock
// is its boot clock.
func Now() time.Duration {
	var now unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_MONOTONIC, &now) // fails only for an unknown clock
	return time.Duration(now.Nano())
}

// Micros returns the time since boot in microseconds, as the interfaces carry it.
func Micros() int64 { return Now().Microseconds() }

// Clock is the time since boot by the clock of Go's timers, so that it follows the fake time of a test too.
type Clock struct {
	began time.Time
	epoch time.Duration
}

// New returns a clock.
func New() Clock { return Clock{time.Now(), Now()} }

// Now returns the time since boot.
func (c Clock) Now() time.Duration { return c.epoch + time.Since(c.began) }
