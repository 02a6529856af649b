package device

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/internal/initconf"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/pid1"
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

// linkResolvConf has /etc/resolv.conf lead to netd's file. gokrazy.Boot has it lead to the kernel's.
func linkResolvConf(s *pid1.System) {
	const link = "/tmp/" + layout.ResolvConf
	if !slices.ContainsFunc(s.Processes, func(p initconf.Process) bool { return p.Name == "netd" }) {
		return
	}
	if err := errors.Join(os.Remove(link), os.Symlink(filepath.Join(s.Root.RunDir("netd"), layout.ResolvConf), link)); err != nil {
		slog.Warn("cannot link the name servers", "err", err)
	}
}
