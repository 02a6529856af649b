package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"strconv"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// timed prints the nanoseconds from the call of enable until the kernel has an IPv4 address on wlan0.
func timed(ctx context.Context, enable func() error) error {
	link, err := net.InterfaceByName("wlan0")
	if err != nil {
		return err
	}
	updates := make(chan netlink.AddrUpdate, 16)
	if err := netlink.AddrSubscribe(updates, ctx.Done()); err != nil {
		return err
	}
	began, failed := time.Now(), make(chan error, 1)
	go func() {
		if err := enable(); err != nil {
			failed <- err
		}
	}()
	for {
		select {
		case err := <-failed:
			return err
		case update := <-updates:
			if update.NewAddr && update.LinkIndex == link.Index && update.LinkAddress.IP.To4() != nil {
				fmt.Print(time.Since(began).Nanoseconds())
				return nil
			}
		case <-time.After(time.Minute):
			return context.DeadlineExceeded
		}
	}
}

func timeOurs(ctx context.Context, _ []string) error {
	if _, err := sys.Wifi().Status(ctx); err != nil { // so that the lookup is not timed
		return err
	}
	return timed(ctx, func() error { return sys.Wifi().SetEnabled(ctx, true) })
}

// timeTheirs takes the pid of a udhcpc that waits. It and wpa_supplicant are running
// already, as our daemons are. The link is switched on, and udhcpc is woken by the
// event that netd also waits for: the link has become operational.
func timeTheirs(ctx context.Context, args []string) error {
	pid, pidErr := strconv.Atoi(args[0])
	link, linkErr := netlink.LinkByName("wlan0")
	updates := make(chan netlink.LinkUpdate, 64)
	if err := errors.Join(pidErr, linkErr, netlink.LinkSubscribe(updates, ctx.Done())); err != nil {
		return err
	}
	return timed(ctx, func() error {
		if err := netlink.LinkSetUp(link); err != nil {
			return err
		}
		for update := range updates {
			if update.Attrs().Index == link.Attrs().Index && update.Attrs().OperState == netlink.OperUp {
				break
			}
		}
		return unix.Kill(pid, unix.SIGUSR1)
	})
}
