// Command statusd serves the status page and the /api bridge, behind init.
package main

import "github.com/rubus-os/rubus/internal/mains/statusd"

func main() { statusd.Main() }
