//go:build rubussim

// Command init is the first process of the simulator.
package main

import (
	"log"
	"os"

	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/pid1"
	"github.com/rubus-os/rubus/internal/pid1/hostsim"
)

func main() {
	root := layout.Current()
	if root == "/" {
		log.Fatal(`this init is started by "rubus sim"`)
	}
	pid1.Run(new(hostsim.Host), root, os.Stderr)
}
