// Package rtnetlink is the network stack of Linux.
package rtnetlink

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/netip"
	"os"
	"strconv"
	"strings"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/internal/uevent"
	"github.com/rubus-os/rubus/pkg/hal/network"
)

// Stack implements [network.Stack].
type Stack struct{ bootID string }

// New returns the stack. It needs the capabilities net_admin, net_raw and net_bind_service.
func New() *Stack { return &Stack{readLine("/proc/sys/kernel/random/boot_id")} }

func readLine(path string) string {
	text, _ := os.ReadFile(path) // a link that has just gone has none
	return strings.TrimSpace(string(text))
}

// Watch implements [network.Stack].
func (*Stack) Watch(ctx context.Context, changed func()) error {
	return uevent.Netlink(ctx, unix.NETLINK_ROUTE, unix.RTMGRP_LINK|unix.RTMGRP_IPV4_IFADDR|unix.RTMGRP_IPV6_IFADDR, changed, func([]byte) bool { return true })
}

// dump asks again if the kernel's list has changed while it was read.
func dump[T any](read func() ([]T, error)) (list []T, err error) {
	for range 10 {
		if list, err = read(); !errors.Is(err, netlink.ErrDumpInterrupted) {
			break
		}
	}
	return list, err
}

func allAddresses() ([]netlink.Addr, error) {
	return dump(func() ([]netlink.Addr, error) { return netlink.AddrList(nil, netlink.FAMILY_ALL) })
}

// Links implements [network.Stack].
func (s *Stack) Links() (links []network.Link, err error) {
	all, linksErr := dump(netlink.LinkList)
	addresses, addressesErr := allAddresses()
	if err := errors.Join(linksErr, addressesErr); err != nil {
		return nil, err
	}
	for _, found := range all {
		a := found.Attrs()
		if found.Type() != "device" || a.EncapType != "ether" || a.MasterIndex != 0 || len(a.HardwareAddr) != 6 {
			continue
		}
		// A link that has just been switched on is "running" until the kernel has looked at its carrier.
		const ready = unix.IFF_RUNNING | unix.IFF_LOWER_UP
		link := network.Link{Index: a.Index, Name: a.Name, MAC: a.HardwareAddr, Up: a.Flags&net.FlagUp != 0, Ready: a.RawFlags&ready == ready}
		link.Wireless = strings.Contains(readLine("/sys/class/net/"+a.Name+"/uevent"), "DEVTYPE=wlan")
		link.Carriers, _ = strconv.Atoi(readLine("/sys/class/net/" + a.Name + "/carrier_up_count")) // then it stays 0
		if c := a.Statistics; c != nil {
			link.Counters = network.Counters{
				Epoch:    fmt.Sprint(s.bootID, "/", a.Index),
				Received: int64(c.RxBytes), Sent: int64(c.TxBytes), ReceivedPackets: int64(c.RxPackets), SentPackets: int64(c.TxPackets),
			}
		}
		for _, address := range addresses {
			if address.LinkIndex == a.Index && address.Flags&(unix.IFA_F_TENTATIVE|unix.IFA_F_DADFAILED) == 0 {
				link.Addresses = append(link.Addresses, prefixOf(address.IPNet))
			}
		}
		links = append(links, link)
	}
	return links, nil
}

// Claim implements [network.Stack].
func (*Stack) Claim(link network.Link) error {
	var errs []error
	for setting, value := range map[string]string{
		// With a cable and a radio on one network, each answers for its own address only.
		"ipv4/conf/%s/arp_ignore":   "1",
		"ipv4/conf/%s/arp_announce": "2",
		// A new address outlives the removal of the old one in its network.
		"ipv4/conf/%s/promote_secondaries": "1",
		// The kernel makes IPv6's addresses. The default route is ours, since it follows the rank.
		"ipv6/conf/%s/accept_ra_defrtr": "0",
	} {
		if err := os.WriteFile("/proc/sys/net/"+fmt.Sprintf(setting, link.Name), []byte(value), 0); !errors.Is(err, fs.ErrNotExist) {
			errs = append(errs, err)
		}
	}
	if !link.Wireless {
		errs = append(errs, netlink.LinkSetUp(handle(link)))
	}
	return errors.Join(errs...)
}

func handle(link network.Link) netlink.Link {
	return &netlink.Device{LinkAttrs: netlink.LinkAttrs{Index: link.Index, Name: link.Name}}
}

func addrOf(ip net.IP) netip.Addr {
	address, _ := netip.AddrFromSlice(ip) // no IP is no address
	return address.Unmap()
}

func prefixOf(n *net.IPNet) netip.Prefix {
	bits, _ := n.Mask.Size()
	return netip.PrefixFrom(addrOf(n.IP), bits)
}

func ipNetOf(p netip.Prefix) *net.IPNet {
	return &net.IPNet{IP: p.Addr().AsSlice(), Mask: net.CIDRMask(p.Bits(), p.Addr().BitLen())}
}
