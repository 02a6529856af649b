package vm

import (
	"io"
	"regexp"
	"strconv"
)

// An ending says how a boot ended. The zero value is a reset.
type ending struct {
	powerOff bool
	// partition is the argument of the reboot, with which the Pi's firmware boots
	// another partition once.
	partition int
}

// lastWords matches the kernel's last line. The raspi3b machine cannot act on
// it, having no watchdog, and no machine passes the argument on.
var lastWords = regexp.MustCompile(`^(?:\[[ \d.]+\] )?(?:reboot: (Power down|System halted|Restarting system)(?: with command '(\d+)')?|Reboot failed)`)

// A console passes the serial output on, and notices the kernel's last line.
type console struct {
	out     io.Writer
	stopped func()
	line    []byte
	ending  ending
	ended   bool
}

func (c *console) Write(text []byte) (int, error) {
	for _, b := range text {
		if b != '\n' {
			c.line = append(c.line[:min(len(c.line), 200)], b)
			continue
		}
		if match := lastWords.FindSubmatch(c.line); match != nil && !c.ended {
			c.ended, c.ending.powerOff = true, len(match[1]) > 0 && match[1][0] != 'R'
			c.ending.partition, _ = strconv.Atoi(string(match[2])) // 0 without one
			c.stopped()
		}
		c.line = c.line[:0]
	}
	_, _ = c.out.Write(text) // the machine runs on without its log
	return len(text), nil
}
