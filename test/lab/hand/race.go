package main

import (
	"context"
	"fmt"
	"net"
	"os"
	"strconv"
	"strings"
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
// already, as our daemons are. The link is switched on, and udhcpc is woken the moment that
// wpa_supplicant reports the connection.
func timeTheirs(ctx context.Context, args []string) error {
	pid, err := strconv.Atoi(args[0])
	if err != nil {
		return err
	}
	own := fmt.Sprint("/run/lab/control-", os.Getpid())
	control, err := net.DialUnix("unixgram", &net.UnixAddr{Name: own}, &net.UnixAddr{Name: "/run/lab/supplicant/wlan0"})
	if err != nil {
		return err
	}
	await := func(text string) error {
		for event := make([]byte, 4096); ; {
			if n, err := control.Read(event); err != nil || strings.Contains(string(event[:n]), text) {
				return err
			}
		}
	}
	if _, err := control.Write([]byte("ATTACH")); err != nil {
		return err
	}
	link, err := netlink.LinkByName("wlan0")
	if err == nil {
		err = await("OK")
	}
	if err != nil {
		return err
	}
	return timed(ctx, func() error {
		if err := netlink.LinkSetUp(link); err != nil {
			return err
		}
		if err := await("CTRL-EVENT-CONNECTED"); err != nil {
			return err
		}
		return unix.Kill(pid, unix.SIGUSR1)
	})
}
