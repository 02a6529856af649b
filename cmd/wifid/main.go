// Command wifid is the hardware daemon for Wi-Fi.
package main

import "github.com/rubus-os/rubus/internal/mains/wifid"

func main() { wifid.Main() }
