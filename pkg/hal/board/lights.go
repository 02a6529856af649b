package board

import (
	"context"
	"math"
	"path"
	"strconv"
	"strings"
)

const ledClass = "sys/class/leds"

// Light is an LED.
type Light struct {
	Name string
	// Levels is the number of steps above off.
	Levels int64
}

// USBPortOf returns where an LED is plugged in, if it is on USB. The kernel gives no two the same name, but numbers
// those of a kind as they come.
func (b Board) USBPortOf(l Light) string { return b.usbPort(ledClass, l.Name, "device") }

// Lights lists the LEDs.
func (b Board) Lights() (lights []Light) {
	for _, name := range b.entries(ledClass) {
		if levels, known := b.number(ledClass, name, "max_brightness"); known {
			lights = append(lights, Light{name, levels})
		}
	}
	return lights
}

func (l Light) write(attribute, text string) Write {
	return Write{path.Join(ledClass, l.Name, attribute), text}
}

// Level returns the write that shows a level from 0 to 1. Only 0 is off.
func (l Light) Level(level float64) Write {
	return l.write("brightness", strconv.Itoa(int(math.Ceil(level*float64(l.Levels)))))
}

// TakeLight returns the write that takes an LED from the kernel's trigger, and those that give it back.
func (b Board) TakeLight(ctx context.Context, l Light) (take Write, undo []Write, err error) {
	take = l.write("trigger", "none")
	undo = []Write{l.write("brightness", b.text(ledClass, l.Name, "brightness"))}
	// The kernel lists the triggers, with the one in use in brackets.
	listed := b.text(take.File)
	if _, rest, found := strings.Cut(listed, "["); found {
		listed, _, _ = strings.Cut(rest, "]")
	}
	if listed != "none" {
		undo = []Write{l.Level(0), l.write("trigger", listed)}
	}
	return take, undo, b.await(ctx, take.File)
}
