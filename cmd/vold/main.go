// Command vold is the hardware daemon for disks.
package main

import "github.com/rubus-os/rubus/internal/mains/vold"

func main() { vold.Main() }
