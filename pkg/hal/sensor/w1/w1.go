// Package w1 is the driver for the DS18B20 and the other thermometers of its kind, through the kernel's 1-Wire.
package w1

import (
	"context"
	"io/fs"
	"math"
	"path"
	"strings"
	"time"

	"github.com/rubus-os/rubus/pkg/hal/sensor"
)

// minPeriod is above the 750 ms of a conversion.
const minPeriod = time.Second

// Source is a [sensor.Source].
type Source struct{ sys fs.FS }

// New returns the source of the thermometers in sys, which is os.DirFS("/sys") on a device.
func New(sys fs.FS) *Source { return &Source{sys} }

// Sensors implements [sensor.Source].
func (s *Source) Sensors() (found []sensor.Sensor, err error) {
	dirs, err := fs.Glob(s.sys, "bus/w1/devices/??-*")
	for _, dir := range dirs {
		if code := path.Base(dir)[:2]; families[code].driver != "" {
			found = append(found, thermometer{s, dir, code})
		}
	}
	return found, err
}

type thermometer struct {
	source      *Source
	dir, family string
}

func (t thermometer) Info() sensor.Info {
	id, driver := path.Base(t.dir), families[t.family].driver
	return sensor.Info{
		Handle: "w1/" + id, Type: sensor.AmbientTemperature, Name: strings.ToUpper(driver) + " " + id, Driver: driver,
		MinPeriod: minPeriod,
	}
}

func (t thermometer) Sample(ctx context.Context, period time.Duration, emit func(sensor.Reading) error) error {
	var past history
	return sensor.Poll(ctx, max(period, minPeriod), func() sensor.Reading {
		text, err := fs.ReadFile(t.source.sys, path.Join(t.dir, "w1_slave"))
		if err != nil {
			return sensor.Reading{Err: err}
		}
		degrees, err := parse(t.family, string(text))
		if err == nil && !isThermocouple(t.family, bytesOf(string(text))) { // that one holds 0 at power-up
			err = past.admit(degrees)
		}
		if err != nil {
			return sensor.Reading{Err: err}
		}
		return sensor.Reading{Values: []float64{degrees}}
	}, emit)
}

// A history tells a true 85 °C from the same bytes in a thermometer that has just got power.
type history struct {
	last float64
	// doubtful counts the readings of 85 °C since.
	doubtful int
}

// admit takes exactly 85 °C only after a reading near it, and only a few times in a row.
func (h *history) admit(degrees float64) error {
	const near, inARow = 2, 5
	if degrees != atPowerUp {
		*h = history{last: degrees}
	} else if h.doubtful++; math.Abs(h.last-atPowerUp) > near || h.doubtful > inARow {
		return errNotMeasured
	}
	return nil
}
