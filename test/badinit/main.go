// Command badinit is an init that fails, in the way that /etc/badinit names.
package main

import (
	"os"
	"time"
)

func main() {
	way, _ := os.ReadFile("/etc/badinit") // without it, it exits
	switch string(way) {
	case "hangs":
		time.Sleep(time.Hour)
	case "only feeds the watchdog":
		watchdog, err := os.OpenFile("/dev/watchdog", os.O_WRONLY, 0)
		for ; err == nil; time.Sleep(time.Second) {
			_, err = watchdog.Write([]byte{0})
		}
	}
}
