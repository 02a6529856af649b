// Command boardd is the hardware daemon for the board's pins, LEDs, keys, ports and supply.
package main

import "github.com/rubus-os/rubus/internal/mains/boardd"

func main() { boardd.Main() }
