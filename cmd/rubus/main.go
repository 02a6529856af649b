// Command rubus builds, flashes, runs and inspects Rubus devices.
package main

import (
	"os"

	"github.com/rubus-os/rubus/internal/cli"
)

func main() { os.Exit(cli.Main(os.Args[1:], os.Stdin, os.Stdout, os.Stderr)) }
