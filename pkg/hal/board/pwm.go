package board

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path"
	"strconv"
	"strings"
	"time"
)

const pwmClass = "sys/class/pwm"

// Channel is a PWM channel.
type Channel struct {
	// Name is such as pwm0.1, and Device the hardware that it belongs to.
	Name, Device string

	chip   string
	number int64
}

// Channels lists the PWM channels.
func (b Board) Channels() (channels []Channel) {
	for _, chip := range b.entries(pwmClass) {
		count, _ := b.number(pwmClass, chip, "npwm")
		for number := range count {
			channels = append(channels, Channel{fmt.Sprintf("pwm%s.%d", strings.TrimPrefix(chip, "pwmchip"), number), b.link(pwmClass, chip, "device"), chip, number})
		}
	}
	return channels
}

func (c Channel) write(attribute string, value int64) Write {
	return Write{path.Join(pwmClass, c.chip, fmt.Sprint("pwm", c.number), attribute), strconv.FormatInt(value, 10)}
}

// Off returns the writes that stop the channel low. Some chips keep their last level when they are only disabled.
func (c Channel) Off() []Write { return []Write{c.write("duty_cycle", 0), c.write("enable", 0)} }

// Export makes a channel ready for SetPWM. It fails with EBUSY if the kernel uses the channel.
func (b Board) Export(ctx context.Context, c Channel) error {
	if _, err := os.Stat(b.path(c.write("enable", 0).File)); err != nil {
		if err := b.Apply(Write{path.Join(pwmClass, c.chip, "export"), strconv.FormatInt(c.number, 10)}); err != nil {
			return err
		}
	}
	return cmp.Or(b.await(ctx, c.write("period", 0).File), b.await(ctx, c.write("duty_cycle", 0).File), b.await(ctx, c.write("enable", 0).File))
}

// SetPWM changes what a channel sends. The kernel refuses a duty above the period at any moment, and anything before there is a period.
func (b Board) SetPWM(c Channel, period, duty time.Duration) error {
	writes := []Write{c.write("period", int64(period)), c.write("duty_cycle", int64(duty)), c.write("enable", 1)}
	if before, _ := b.number(writes[1].File); before > int64(period) {
		writes[0], writes[1] = writes[1], writes[0]
	}
	for _, w := range writes {
		if err := b.Apply(w); err != nil {
			return err
		}
	}
	return nil
}
