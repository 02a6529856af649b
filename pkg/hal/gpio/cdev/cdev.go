// Package cdev is GPIO through Linux's character devices. It uses go-gpiocdev,
// since periph lists the chips only once and gives neither debouncing nor an edge's time.
package cdev

import (
	"cmp"
	"errors"
	"fmt"
	"syscall"

	"github.com/warthog618/go-gpiocdev"

	"github.com/rubus-os/rubus/pkg/hal/gpio"
)

const (
	consumer = "boardd"
	// kernelQueue is how many edges the kernel keeps. Its own choice is 16.
	kernelQueue = 256
)

// Driver implements [gpio.Driver] and [gpio.Taker].
type Driver struct{}

// eachChip goes on past a chip that it cannot open, such as one that init has yet to grant.
func eachChip(visit func(*gpiocdev.Chip) (done bool)) (err error) {
	for _, name := range gpiocdev.Chips() {
		chip, openErr := gpiocdev.NewChip(name, gpiocdev.WithConsumer(consumer))
		if err = errors.Join(err, openErr); openErr != nil {
			continue
		}
		done := visit(chip)
		if _ = chip.Close(); done { // a line outlives it
			break
		}
	}
	return err
}

// Lines implements [gpio.Driver].
func (Driver) Lines() (lines []gpio.Line, _ error) {
	err := eachChip(func(chip *gpiocdev.Chip) bool {
		for offset := range chip.Lines() {
			line, err := describe(chip, offset)
			if err != nil {
				break // it has been unplugged
			}
			lines = append(lines, line)
		}
		return false
	})
	if len(lines) > 0 {
		return lines, nil
	}
	return nil, err
}

func describe(chip *gpiocdev.Chip, offset int) (gpio.Line, error) {
	info, err := chip.LineInfo(offset)
	line := gpio.Line{
		Chip: chip.Label, Offset: offset, Name: info.Name, Consumer: info.Consumer,
		Output: info.Config.Direction == gpiocdev.LineDirectionOutput,
	}
	if line.Consumer == "" && line.OnHeader() {
		line.Consumer = muxedOf(chip.Name).owner(offset)
	}
	if info.Used {
		line.Consumer = cmp.Or(line.Consumer, "the kernel")
	}
	return line, err
}

// request looks first. Asked for a pin that serves a driver, a kernel says EINVAL, or even takes it from the driver.
func request(line gpio.Line, options ...gpiocdev.LineReqOption) (h held, err error) {
	err = fmt.Errorf("the chip %s has gone", line.Chip)
	_ = eachChip(func(chip *gpiocdev.Chip) bool { // only that chip matters
		if chip.Label != line.Chip {
			return false
		}
		var now gpio.Line
		if now, err = describe(chip, line.Offset); now.Consumer != "" {
			err = syscall.EBUSY
		} else if err == nil {
			h.Line, err = chip.RequestLine(line.Offset, options...)
		}
		return err == nil
	})
	return h, err
}

var pulls = map[gpio.Pull]gpiocdev.LineBias{"": gpiocdev.WithBiasAsIs, gpio.PullUp: gpiocdev.WithPullUp, gpio.PullDown: gpiocdev.WithPullDown, gpio.PullNone: gpiocdev.WithBiasDisabled}

// Watch implements [gpio.Driver].
func (Driver) Watch(line gpio.Line, in gpio.Input) (gpio.Held, error) {
	options := []gpiocdev.LineReqOption{gpiocdev.AsInput, pulls[in.Pull]}
	if in.Debounce > 0 {
		options = append(options, gpiocdev.WithDebounce(in.Debounce))
	}
	if last := uint32(0); in.Edge != nil {
		options = append(options, gpiocdev.WithBothEdges, gpiocdev.WithEventBufferSize(kernelQueue), gpiocdev.WithEventHandler(func(e gpiocdev.LineEvent) {
			in.Edge(gpio.Edge{High: e.Type == gpiocdev.LineEventRisingEdge, Time: e.Timestamp, Missed: int64(e.LineSeqno - last - 1)})
			last = e.LineSeqno
		}))
	}
	return request(line, options...)
}

// Drive implements [gpio.Driver].
func (Driver) Drive(line gpio.Line, high bool) (gpio.Held, error) {
	h, err := request(line, gpiocdev.AsOutput(level(high)))
	h.driven = true
	return h, err
}

var roles = map[gpio.Role][]gpiocdev.LineReqOption{
	// No Pi has open drain, so the kernel makes the pin an input to let it go. It reads the wire either way.
	gpio.OpenDrain:  {gpiocdev.AsOutput(1), gpiocdev.AsOpenDrain, gpiocdev.WithPullUp},
	gpio.DrivenLow:  {gpiocdev.AsOutput(0)},
	gpio.DrivenHigh: {gpiocdev.AsOutput(1)},
	gpio.Sensed:     {gpiocdev.AsInput},
}

// Take implements [gpio.Taker].
func (Driver) Take(line gpio.Line, consumer string, role gpio.Role) (gpio.Held, error) {
	h, err := request(line, append([]gpiocdev.LineReqOption{gpiocdev.WithConsumer(consumer)}, roles[role]...)...)
	h.driven = role != gpio.Sensed
	return h, err
}

func level(high bool) int {
	if high {
		return 1
	}
	return 0
}

type held struct {
	*gpiocdev.Line
	driven bool
}

func (h held) High() (bool, error) {
	value, err := h.Value()
	return value == 1, err
}

func (h held) Set(high bool) error { return h.SetValue(level(high)) }

// Release does not leave the line to the kernel: whether a freed output stays one is the chip's affair.
func (h held) Release() (err error) {
	if h.driven {
		err = h.Reconfigure(gpiocdev.AsInput)
	}
	return errors.Join(err, h.Close())
}
