package device

import (
	"context"
	"errors"
	"math"
	"net"
	"os"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/internal/uevent"
)

// watchAddresses reports, at once and after every change of addresses, whether
// there is one that reaches beyond the link.
func watchAddresses(ctx context.Context, changed func(online bool)) error {
	look := func() {
		addresses, _ := net.InterfaceAddrs() // none, until the next change
		changed(slices.ContainsFunc(addresses, func(address net.Addr) bool {
			network, ok := address.(*net.IPNet)
			return ok && network.IP.IsGlobalUnicast()
		}))
	}
	return uevent.Netlink(ctx, unix.NETLINK_ROUTE, unix.RTMGRP_IPV4_IFADDR|unix.RTMGRP_IPV6_IFADDR, look, func([]byte) bool { return true })
}

// watchClock reports whether the clock has been set, at once and whenever
// someone sets it. As in gokrazy, any year after 1970 counts.
func watchClock(changed func(set bool)) error {
	fd, err := unix.TimerfdCreate(unix.CLOCK_REALTIME, unix.TFD_CLOEXEC|unix.TFD_NONBLOCK)
	if err != nil {
		return err
	}
	timer := os.NewFile(uintptr(fd), "clock")
	defer timer.Close()
	never := unix.ItimerSpec{Value: unix.NsecToTimespec(math.MaxInt64 / 2)}
	for {
		if err := unix.TimerfdSettime(fd, unix.TFD_TIMER_ABSTIME|unix.TFD_TIMER_CANCEL_ON_SET, &never, nil); err != nil && !errors.Is(err, unix.ECANCELED) {
			return err
		}
		changed(time.Now().Year() > 1970)
		if _, err := timer.Read(make([]byte, 8)); !errors.Is(err, unix.ECANCELED) {
			return errors.Join(errors.New("the timer that waits for a step has ended"), err)
		}
	}
}
