// Package w1 is the driver for DS18B20 thermometers, through the kernel's 1-Wire.
package w1

import (
	"context"
	"encoding/hex"
	"errors"
	"io/fs"
	"path"
	"strings"
	"time"

	"periph.io/x/conn/v3/onewire"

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
	dirs, err := fs.Glob(s.sys, "bus/w1/devices/28-*") // that is the family's code
	for _, dir := range dirs {
		found = append(found, thermometer{s, dir})
	}
	return found, err
}

type thermometer struct {
	source *Source
	dir    string
}

func (t thermometer) Info() sensor.Info {
	return sensor.Info{Handle: "w1/" + path.Base(t.dir), Type: sensor.AmbientTemperature, Name: "DS18B20 " + path.Base(t.dir), Driver: "ds18b20", MinPeriod: minPeriod}
}

func (t thermometer) Sample(ctx context.Context, period time.Duration, emit func(sensor.Reading) error) error {
	return sensor.Poll(ctx, max(period, minPeriod), func() sensor.Reading {
		text, err := fs.ReadFile(t.source.sys, path.Join(t.dir, "w1_slave"))
		if err != nil {
			return sensor.Reading{Err: err}
		}
		return parse(string(text))
	}, emit)
}

// parse reads the chip's nine bytes, with which the kernel's text begins. The
// kernel's own figure is of no use: it gives one for a wrong checksum too.
func parse(text string) sensor.Reading {
	listed, _, _ := strings.Cut(text, ":")
	pad, err := hex.DecodeString(strings.ReplaceAll(listed, " ", ""))
	switch {
	case err != nil || len(pad) != 9:
		err = errors.New("the thermometer does not answer")
	case !onewire.CheckCRC(pad):
		err = errors.New("the checksum is wrong")
	case pad[4]&0x9f != 0x1f: // these bits never change, and nine zeros have a good checksum
		err = errors.New("the line is held low")
	case pad[0] == 0x50 && pad[1] == 0x05 && pad[6] == 0x0c: // a true 85 °C has 0x10 there
		err = errors.New("the thermometer has not measured, as after a dip of its supply")
	}
	if err != nil {
		return sensor.Reading{Err: err}
	}
	undefined := int16(1)<<(3-pad[4]>>5) - 1 // at less than 12 bits
	degrees := float64((int16(pad[1])<<8|int16(pad[0]))&^undefined) / 16
	if degrees < -55 || degrees > 125 {
		return sensor.Reading{Err: errors.New("the measurement has failed, as with too little power")}
	}
	return sensor.Reading{Values: []float64{degrees}}
}
