// Package sysfs is the driver for the sensors that the kernel runs itself: its
// thermal zones and its hwmon chips.
package sysfs

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"path"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/rubus-os/rubus/pkg/hal/sensor"
	"github.com/rubus-os/rubus/pkg/hal/sensor/w1"
)

// Source is a [sensor.Source].
type Source struct {
	sys     fs.FS
	oneWire *w1.Source
}

// New returns the source of the sensors in sys, which is os.DirFS("/sys") on a device.
func New(sys fs.FS) *Source { return &Source{sys, w1.New(sys)} }

// Sensors implements [sensor.Source].
func (s *Source) Sensors() ([]sensor.Sensor, error) {
	zones, err := s.devices("class/thermal/thermal_zone*", "type")
	if err != nil {
		return nil, err
	}
	chips, err := s.devices("class/hwmon/hwmon*", "name")
	if err != nil {
		return nil, err
	}
	var found []sensor.Sensor
	for _, zone := range zones {
		kind := sensor.DeviceTemperature
		if name := strings.ToLower(zone.name); strings.Contains(name, "cpu") || strings.Contains(name, "soc") {
			kind = sensor.SoCTemperature
		}
		found = append(found, s.attribute(zone, "temp", sensor.Info{Handle: "thermal/" + zone.id, Type: kind, Name: zone.name, Driver: "thermal"}))
	}
	for _, chip := range chips {
		// The kernel shows a thermal zone again as a hwmon chip.
		same := func(zone device) bool { return strings.ReplaceAll(zone.name, "-", "_") == chip.name }
		if !slices.ContainsFunc(zones, same) {
			found = append(found, s.channels(chip)...)
		}
	}
	return found, nil
}

// A device is a directory of a class.
type device struct {
	dir, name string
	// id tells devices of one name apart by where they are attached, since the
	// numbers of their directories change from boot to boot.
	id string
}

func (s *Source) devices(pattern, nameFile string) ([]device, error) {
	dirs, err := fs.Glob(s.sys, pattern)
	if err != nil {
		return nil, err
	}
	// Of two with one id, the same is the first in every boot.
	place := func(dir string) string {
		target, _ := fs.ReadLink(s.sys, dir) // without one, the numbers count
		return path.Dir(target)
	}
	slices.SortStableFunc(dirs, func(a, b string) int { return strings.Compare(place(a), place(b)) })
	var devices []device
	for _, dir := range dirs {
		name, err := s.text(path.Join(dir, nameFile))
		if err != nil {
			continue // it is just being removed
		}
		id := name
		if parent, err := fs.ReadLink(s.sys, path.Join(dir, "device")); err == nil {
			id += "@" + path.Base(parent)
		}
		for slices.ContainsFunc(devices, func(other device) bool { return other.id == id }) {
			id += "+"
		}
		devices = append(devices, device{dir, name, id})
	}
	return devices, nil
}

// channels returns the inputs of a chip that are of a known type.
func (s *Source) channels(chip device) []sensor.Sensor {
	kinds := map[string]sensor.Type{"temp": sensor.DeviceTemperature, "in": sensor.Voltage, "curr": sensor.Current, "humidity": sensor.Humidity}
	if _, err := fs.Stat(s.sys, path.Join(chip.dir, "humidity1_input")); err == nil {
		kinds["temp"] = sensor.AmbientTemperature // a chip that measures humidity faces the air
	}
	entries, _ := fs.ReadDir(s.sys, chip.dir) // it has none if it has just been removed
	var found []sensor.Sensor
	for _, entry := range entries {
		channel, isInput := strings.CutSuffix(entry.Name(), "_input")
		kind := kinds[strings.TrimRight(channel, "0123456789")]
		if !isInput || kind == "" {
			continue
		}
		label, err := s.text(path.Join(chip.dir, channel+"_label"))
		if err != nil {
			label = channel
		}
		info := sensor.Info{Handle: "hwmon/" + chip.id + "/" + channel, Type: kind, Name: chip.name + " " + label, Driver: "hwmon"}
		found = append(found, s.checked(chip, s.attribute(chip, entry.Name(), info)))
	}
	return found
}

// checked has package w1 read a 1-Wire thermometer, since the kernel's figure may be that of a power-up.
func (s *Source) checked(chip device, input sensor.Sensor) sensor.Sensor {
	if id, isOneWire := strings.CutPrefix(chip.id, "w1_slave_temp@"); isOneWire {
		thermometers, _ := s.oneWire.Sensors() // only a bad pattern fails
		for _, thermometer := range thermometers {
			if own, info := thermometer.Info(), input.Info(); own.Handle == "w1/"+id {
				info.MinPeriod = own.MinPeriod
				return renamed{thermometer, info}
			}
		}
	}
	return input
}

type renamed struct {
	sensor.Sensor
	info sensor.Info
}

func (r renamed) Info() sensor.Info { return r.info }

func (s *Source) text(file string) (string, error) {
	content, err := fs.ReadFile(s.sys, file)
	return strings.TrimSpace(string(content)), err
}

// An attribute is a file that holds thousandths of its unit, as all these kinds do.
type attribute struct {
	source *Source
	file   string
	info   sensor.Info
}

func (s *Source) attribute(d device, file string, info sensor.Info) sensor.Sensor {
	info.MinPeriod = 20 * time.Millisecond
	return attribute{s, path.Join(d.dir, file), info}
}

func (a attribute) Info() sensor.Info { return a.info }

func (a attribute) Sample(ctx context.Context, period time.Duration, emit func(sensor.Reading) error) error {
	return sensor.Poll(ctx, max(period, a.info.MinPeriod), a.read, emit)
}

func (a attribute) read() sensor.Reading {
	text, err := a.source.text(a.file)
	if err != nil {
		return sensor.Reading{Err: err}
	}
	thousandths, err := strconv.ParseInt(text, 10, 64)
	if err != nil {
		return sensor.Reading{Err: fmt.Errorf("%s holds %q, which is no number", a.file, text)}
	}
	value := float64(thousandths) / 1000
	if err := a.check(value); err != nil {
		return sensor.Reading{Err: err}
	}
	return sensor.Reading{Values: []float64{value}}
}

// check refuses a number that the kernel gives in place of a measurement.
func (a attribute) check(value float64) error {
	if channel, isInput := strings.CutSuffix(a.file, "_input"); isInput {
		if fault, _ := a.source.text(channel + "_fault"); fault == "1" { // most have no such file
			return errors.New("the chip reports a fault of this input")
		}
	}
	lowest, highest := math.Inf(-1), math.Inf(1)
	switch a.info.Type {
	case sensor.Humidity: // its formula goes a little beyond both ends
		lowest, highest = -6, 119
	case sensor.SoCTemperature:
		lowest, highest = -100, 200
	case sensor.AmbientTemperature, sensor.DeviceTemperature:
		lowest, highest = -273, 2000
	default:
	}
	if value < lowest || value > highest {
		return fmt.Errorf("%s gives %v, which cannot have been measured", a.file, value)
	}
	return nil
}
