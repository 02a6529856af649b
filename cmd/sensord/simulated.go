//go:build rubussim

package main

import (
	"context"

	"github.com/rubus-os/rubus/pkg/hal/sensor"
	"github.com/rubus-os/rubus/pkg/hal/sensor/sysfs"
	"github.com/rubus-os/rubus/pkg/hal/sensor/sysfssim"
)

func sources() []sensor.Source { return []sensor.Source{sysfs.New(sysfssim.Board{})} }

// watchHardware has nothing to do: the simulated board does not change.
func watchHardware(context.Context, func()) error { return nil }
