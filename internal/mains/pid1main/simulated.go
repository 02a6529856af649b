//go:build rubussim

// Package pid1main is the program init, which is the first process of the simulator.
package pid1main

import (
	"log"
	"os"

	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/pid1"
	"github.com/rubus-os/rubus/internal/pid1/hostsim"
)

// Main runs the program.
func Main() {
	root := layout.Current()
	if root == "/" {
		log.Fatal(`this init is started by "rubus sim"`)
	}
	pid1.Run(new(hostsim.Host), root, os.Stderr)
}
