//go:build !rubussim

// Command init is process 1 of a Rubus device.
package main

import (
	"fmt"
	"os"
	"runtime"
	"slices"

	"github.com/rubus-os/rubus/internal/pid1"
	"github.com/rubus-os/rubus/internal/pid1/device"
)

// Children are forked from threads that give up their privileges and are then
// discarded. That must never be the main thread, so main keeps it.
func init() { runtime.LockOSThread() }

func main() {
	if os.Getpid() != 1 && slices.Equal(os.Args[1:], []string{device.GuardArgument}) {
		device.Guard()
		return
	}
	if os.Getpid() != 1 {
		fmt.Fprintln(os.Stderr, `init runs only as process 1: config.json needs "KernelExtraArgs": ["init=/user/init"]`)
		os.Exit(125) // gokrazy's init then leaves it stopped
	}
	pid1.Run(new(device.Device), "/", os.Stderr)
}
