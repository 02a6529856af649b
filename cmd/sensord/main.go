// Command sensord is the hardware daemon for sensors, and for the buses that they are on.
package main

import "github.com/rubus-os/rubus/internal/mains/sensord"

func main() { sensord.Main() }
