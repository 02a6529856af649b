// Package sysfssim simulates the part of /sys that package sysfs reads, so that
// the real driver runs without a board.
package sysfssim

import (
	"fmt"
	"io/fs"
	"math"
	"testing/fstest"
	"time"
)

// Board is a /sys with a thermal zone, whose temperature drifts between 42 and
// 48 °C, and a hwmon chip on the 5 V supply.
type Board struct{}

// Open implements [fs.FS].
func (Board) Open(name string) (fs.File, error) {
	swing := math.Sin(2 * math.Pi * float64(time.Now().UnixMilli()%120_000) / 120_000)
	line := func(format string, value float64) *fstest.MapFile {
		return &fstest.MapFile{Data: fmt.Appendf(nil, format+"\n", value)}
	}
	return fstest.MapFS{
		"class/thermal/thermal_zone0/type": {Data: []byte("simulated-cpu\n")},
		"class/thermal/thermal_zone0/temp": line("%.0f", 45_000+3000*swing),
		"class/hwmon/hwmon0/name":          {Data: []byte("simulated_supply\n")},
		"class/hwmon/hwmon0/in0_label":     {Data: []byte("5V\n")},
		"class/hwmon/hwmon0/in0_input":     line("%.0f", 5100-30*swing),
	}.Open(name)
}
