package wiring

import (
	"cmp"
	"errors"
	"fmt"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/rubus-os/rubus/api/boarddapi"
	"github.com/rubus-os/rubus/api/busdapi"
	"github.com/rubus-os/rubus/api/sensordapi"
	"github.com/rubus-os/rubus/internal/boardconf"
	"github.com/rubus-os/rubus/internal/linename"
	"github.com/rubus-os/rubus/internal/textfile"
)

const mend = "Mend board.toml, and update the device."

// A device is what the daemons have told. What is nil is not known.
type device struct {
	hardware  *boarddapi.Hardware
	lines     *boarddapi.ListLinesOut
	sensors   *sensordapi.WatchOut
	buses     []busdapi.State
	appsAreUp bool
}

type problem struct{ summary, remedy string }

func problemAt(at textfile.Position, err error, remedy string) problem {
	at.File = path.Base(at.File)
	return problem{fmt.Sprintf("%s: %v.", at, err), remedy}
}

// unknown returns the error for a name that is not among those that a device has, or else nil.
func unknown(kind, name string, known []string) error {
	if name == "" || slices.Contains(known, name) {
		return nil
	}
	return fmt.Errorf("there is no %s '%.128s'%s", kind, name, textfile.Suggest(name, known))
}

func (d device) judge(c boardconf.Config) []problem {
	return slices.Concat(d.judgeLines(c), d.judgeBuses(c), d.judgeHardware(c), d.judgeSensors(c))
}

func (d device) judgeLines(c boardconf.Config) (problems []problem) {
	if d.lines == nil {
		return nil
	}
	var known []string
	for _, line := range d.lines.Lines {
		known = append(known, line.Name, line.ID)
	}
	for _, use := range c.LineUses() {
		if !use.OfBus && !slices.Contains(known, use.Name) { // a bus tells of its own
			problems = append(problems, problemAt(use.At, linename.Unknown(use.Name, known), mend))
		}
	}
	return problems
}

func (d device) judgeBuses(c boardconf.Config) (problems []problem) {
	var sound []string
	for _, state := range d.buses {
		if state.Problem == "" {
			sound = append(sound, state.Name)
		}
	}
	for _, state := range d.buses {
		if !state.Declared || state.Problem == "" {
			continue
		}
		text, remedy := state.Problem, "No chip on that bus can be reached. If its pins are taken, give it others. Then update the device."
		if len(state.Lines) == 0 {
			ofKind := func(name string) bool { return strings.HasPrefix(name, "spi") == strings.HasPrefix(state.Name, "spi") }
			text += textfile.Suggest(state.Name, slices.DeleteFunc(slices.Clone(sound), func(name string) bool { return !ofKind(name) }))
			remedy = "No chip on that bus can be reached. The device has " + cmp.Or(strings.Join(sound, ", "), "no bus") + "."
		}
		if p := problemAt(c.BusAt(state.Name), errors.New(text), remedy); !slices.Contains(problems, p) {
			problems = append(problems, p)
		}
	}
	return problems
}

func (d device) judgeHardware(c boardconf.Config) (problems []problem) {
	if d.hardware == nil {
		return nil
	}
	check := func(kind, name string, known []string, remedy string, key ...string) {
		if err := unknown(kind, name, known); err != nil {
			has := "The board has " + cmp.Or(strings.Join(known, ", "), "none") + ". "
			problems = append(problems, problemAt(c.Positions.Of(key...), err, has+remedy))
		}
	}
	var lights, channels, ports []string
	for _, light := range d.hardware.Lights {
		lights = append(lights, light.Name)
	}
	for _, channel := range d.hardware.PWM {
		channels = append(channels, channel.Name)
	}
	for _, port := range d.hardware.Serial {
		ports = append(append(ports, port.Name), port.Aliases...)
	}
	if c.ActivityLight != boardconf.None {
		check("LED", c.ActivityLight, lights, mend, "activity_light")
	}
	if c.Vibrator != nil {
		check("PWM channel", c.Vibrator.PWM, channels, "A Pi's come with the overlay pwm-2chan.", "vibrator", "pwm")
	}
	if c.Location != nil {
		// With no adapter at all, the receiver is unplugged, which the location service tells.
		if port := strings.TrimPrefix(c.Location.Port, "/dev/"); !onUSB(port) || slices.ContainsFunc(ports, onUSB) {
			check("serial port", port, ports, mend, "location", "port")
		}
	}
	return problems
}

func onUSB(port string) bool {
	return strings.HasPrefix(port, "usb-") || strings.HasPrefix(port, "ttyUSB") || strings.HasPrefix(port, "ttyACM")
}

func (d device) judgeSensors(c boardconf.Config) (problems []problem) {
	if d.sensors == nil {
		return nil
	}
	var known []string
	for _, s := range d.sensors.Sensors {
		known = append(known, s.Handle)
	}
	for i, s := range c.Sensors {
		err := unknown("sensor", s.Handle, known)
		if err != nil && (d.appsAreUp || !strings.HasPrefix(s.Handle, "app/")) {
			const remedy = `"rubus sensors" lists the handles. Check the sensor's wiring, or mend board.toml.`
			problems = append(problems, problemAt(c.Positions.Of("sensor", strconv.Itoa(i), "handle"), err, remedy))
		}
	}
	return problems
}
