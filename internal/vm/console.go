package vm

import (
	"fmt"
	"io"
	"regexp"
	"sync/atomic"
	"time"

	"github.com/rubus-os/rubus/internal/card"
)

// An ending says how a boot ended. The zero value is a reset.
type ending struct {
	powerOff bool
	// tryboot is set if the reboot asked the firmware for one boot with tryboot.txt.
	tryboot bool
}

// lastWords matches the kernel's last line. The raspi3b machine cannot act on
// it, having no watchdog, and no machine passes the argument on. It
// can begin in the middle of a line that the UART has not finished sending.
var lastWords = regexp.MustCompile(`(?:^|\[[ \d.]+\] )(?:reboot: (Power down|System halted|Restarting system)(?: with command '(.*)')?|Reboot failed)`)

// A console passes the serial output on, and notices the kernel's last line.
type console struct {
	out     io.Writer
	stopped func()
	line    []byte
	ending  ending
	ended   bool
	heard   atomic.Bool
	// heardInit is set by the first line that is not the kernel's, all of which begin with their time.
	heardInit atomic.Bool
	inLine    bool
}

// longestSilence is far more than a kernel takes to its first line.
const longestSilence = 75 * time.Second

// resetIfSilent is for the raspi3b machine, which on a busy computer can hang before the kernel has a console.
func (c *console) resetIfSilent(after time.Duration) *time.Timer {
	return time.AfterFunc(after, func() {
		if !c.heard.Load() {
			fmt.Fprintf(c.out, "rubus: the kernel has said nothing for %v; resetting the machine\n", after)
			c.stopped()
		}
	})
}

// slowness stretches a time that is meant for a board.
const slowness = 2

// resetWithoutInit plays the watchdog that the firmware starts, and that init takes over first of all.
func (c *console) resetWithoutInit(after time.Duration) *time.Timer {
	return time.AfterFunc(after, func() {
		if !c.heardInit.Load() {
			fmt.Fprintf(c.out, "rubus: init has not started in %v; the firmware's watchdog resets the machine\n", after)
			c.stopped()
		}
	})
}

func (c *console) Write(text []byte) (int, error) {
	c.heard.Store(true)
	for _, b := range text {
		if !c.inLine && b > ' ' && b != '[' {
			c.heardInit.Store(true)
		}
		if c.inLine = b != '\n'; c.inLine {
			c.line = append(c.line[max(len(c.line)-200, 0):], b)
			continue
		}
		if match := lastWords.FindSubmatch(c.line); match != nil && !c.ended {
			c.ended, c.ending.powerOff = true, len(match[1]) > 0 && match[1][0] != 'R'
			c.ending.tryboot = string(match[2]) == card.TrybootArgument
			c.stopped()
		}
		c.line = c.line[:0]
	}
	_, _ = c.out.Write(text) // the machine runs on without its log
	return len(text), nil
}
