// Command netd is the hardware daemon for networks.
package main

import "github.com/rubus-os/rubus/internal/mains/netd"

func main() { netd.Main() }
