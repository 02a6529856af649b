// Command init is process 1 of a Rubus device.
package main

import "github.com/rubus-os/rubus/internal/mains/pid1main"

func main() { pid1main.Main() }
