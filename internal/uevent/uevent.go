// Package uevent tells a program when the kernel adds or removes a device. An
// event only says "look again": the caller reads the truth from /sys.
package uevent

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

// kernelGroup is the multicast group of the kernel's own events.
const kernelGroup = 1

// Watch calls changed once it is listening, and again after each event of one
// of the subsystems (or of any, if none is given), until ctx ends.
func Watch(ctx context.Context, changed func(), subsystems ...string) error {
	return Netlink(ctx, unix.NETLINK_KOBJECT_UEVENT, kernelGroup, changed, func(event []byte) bool {
		for _, name := range subsystems {
			if bytes.Contains(event, []byte("\x00SUBSYSTEM="+name+"\x00")) {
				return true
			}
		}
		return len(subsystems) == 0
	})
}

// Netlink is like Watch for the multicast groups of any netlink protocol.
func Netlink(ctx context.Context, protocol int, groups uint32, changed func(), matters func(event []byte) bool) error {
	fd, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, protocol)
	if err != nil {
		return fmt.Errorf("opening a netlink socket: %w", err)
	}
	socket := os.NewFile(uintptr(fd), "netlink")
	defer socket.Close()
	if err := unix.Bind(fd, &unix.SockaddrNetlink{Family: unix.AF_NETLINK, Groups: groups}); err != nil {
		return fmt.Errorf("subscribing to the kernel's events: %w", err)
	}
	defer context.AfterFunc(ctx, func() { _ = socket.Close() })()

	changed()
	event := make([]byte, 8<<10)
	for {
		switch n, err := socket.Read(event); {
		case ctx.Err() != nil:
			return ctx.Err()
		case errors.Is(err, unix.ENOBUFS): // events were lost, and any of them may have mattered
			changed()
		case err != nil:
			return err
		case matters(event[:n]):
			changed()
		}
	}
}
