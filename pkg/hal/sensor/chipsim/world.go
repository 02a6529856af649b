package chipsim

import (
	"fmt"
	"io/fs"
	"maps"
	"math"
	"slices"
	"sync"
	"testing/fstest"
	"time"

	"periph.io/x/conn/v3/onewire"

	"github.com/rubus-os/rubus/pkg/hal/bus"
	"github.com/rubus-os/rubus/pkg/hal/sensor/chips"
)

// A quantity swings about its middle, once in two minutes, until somebody sets it.
type quantity struct{ middle, swing float64 }

// quantities is in the units of the sensors.
var quantities = map[string]quantity{
	"temperature": {21.5, 1}, "pressure": {1013, 2}, "humidity": {45, 5}, "light": {400, 150}, "voltage": {7.8, 0.05}, "current": {-0.35, 0.05},
	"acceleration_x": {0, 0.3}, "acceleration_y": {}, "acceleration_z": {9.81, 0}, "rotation_x": {}, "rotation_y": {}, "rotation_z": {0, 0.1},
}

// World is what the models measure. The zero value is a mild room.
type World struct {
	mu  sync.Mutex
	set map[string]float64
}

// Get returns one quantity.
func (w *World) Get(name string) float64 {
	w.mu.Lock()
	defer w.mu.Unlock()
	if value, isSet := w.set[name]; isSet {
		return value
	}
	return quantities[name].middle + quantities[name].swing*math.Sin(2*math.Pi*float64(time.Now().UnixMilli()%120_000)/120_000)
}

// Names lists the quantities.
func Names() []string { return slices.Sorted(maps.Keys(quantities)) }

// Set changes quantities, or none of them if one is unknown.
func (w *World) Set(values map[string]float64) error {
	for name := range values {
		if _, known := quantities[name]; !known {
			return fmt.Errorf("there is no quantity %.32q; there are %v", name, Names())
		}
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.set == nil {
		w.set = map[string]float64{}
	}
	maps.Copy(w.set, values)
	return nil
}

// Board returns buses with one of each chip on them, and the declarations that some of those need.
func (w *World) Board() (*Buses, []chips.Declared) {
	b := NewBuses("i2c1", "spi0.0", "spi0.1")
	at := func(address uint16) bus.Place { return bus.Place{Bus: "i2c1", Address: address} }
	for place, model := range map[bus.Place]Model{
		at(0x76): NewBosch(w, 0x60), {Bus: "spi0.0"}: NewBosch(w, 0x58), at(0x44): &SHT{World: w, Fourth: true}, at(0x45): &SHT{World: w},
		at(0x23): NewBH1750(w), at(0x68): NewMPU6050(w), at(0x40): NewINA219(w),
	} {
		b.Plug(place, model)
	}
	return b, []chips.Declared{
		{Driver: "bmp280", Device: bus.Device{Place: bus.Place{Bus: "spi0.0"}}}, {Driver: "bh1750", Device: bus.Device{Place: at(0x23)}}, {Driver: "ina219", Device: bus.Device{Place: at(0x40)}},
	}
}

// OneWire returns a /sys with one DS18B20.
func (w *World) OneWire() fs.FS { return oneWire{w} }

type oneWire struct{ world *World }

func (o oneWire) Open(name string) (fs.File, error) {
	raw := count(o.world.Get("temperature")*16, -55*16, 125*16)
	pad := []byte{byte(raw), byte(raw >> 8), 0x4b, 0x46, 0x7f, 0xff, byte(0x10 - raw&0x0f), 0x10}
	pad = append(pad, onewire.CalcCRC(pad))
	text := fmt.Appendf(nil, "% x : crc=%02x YES\n% x t=%d\n", pad, pad[8], pad, raw*1000/16)
	return fstest.MapFS{"bus/w1/devices/28-000000000001/w1_slave": {Data: text}}.Open(name)
}

// count is what a converter with that range makes of a value.
func count(value float64, lowest, highest int) int {
	return int(math.Round(min(max(value, float64(lowest)), float64(highest))))
}
