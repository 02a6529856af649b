package rtnetlink

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/pkg/hal/network"
)

// Two marks tell what is ours, also after a restart. The routes to an address's
// own network are ours too, so that they follow the rank: a cable and a radio
// often lead to the same network.
const (
	ourAddress = unix.IFA_F_NOPREFIXROUTE
	ourRoute   = unix.RTPROT_DHCP
	// firstMetric leaves room for a VPN to go ahead.
	firstMetric = 100
)

// Apply implements [network.Stack]. It adds before it removes, so that traffic always has a way.
func (*Stack) Apply(link network.Link, setup network.Setup) error {
	var errs []error
	var routes []network.Route
	for _, a := range setup.Addresses {
		address := &netlink.Addr{IPNet: ipNetOf(a.Prefix), Flags: ourAddress}
		if !a.Expires.IsZero() {
			address.ValidLft = int(min(max(time.Until(a.Expires)/time.Second+2, 1), 1<<31-1))
			address.PreferedLft = address.ValidLft
		}
		if err := netlink.AddrReplace(handle(link), address); err != nil {
			errs = append(errs, fmt.Errorf("adding the address %s: %w", a.Prefix, err))
		}
		if !a.Prefix.IsSingleIP() {
			routes = append(routes, network.Route{To: a.Prefix.Masked()})
		}
	}
	routes = append(routes, setup.Routes...)
	for _, r := range routes {
		route := &netlink.Route{LinkIndex: link.Index, Dst: ipNetOf(r.To), Protocol: ourRoute, Priority: firstMetric + setup.Rank, Scope: netlink.SCOPE_LINK}
		if r.Via.IsValid() { // some networks have their router outside of the address's own
			route.Gw, route.Scope = r.Via.AsSlice(), netlink.SCOPE_UNIVERSE
			if !r.Via.IsLinkLocalUnicast() {
				route.Flags = unix.RTNH_F_ONLINK
			}
		}
		if err := netlink.RouteReplace(route); err != nil {
			errs = append(errs, fmt.Errorf("adding the route to %s: %w", r.To, err))
		}
	}
	return errors.Join(append(errs, removeRoutes(link, routes, firstMetric+setup.Rank), removeAddresses(link, setup))...)
}

func removeRoutes(link network.Link, keep []network.Route, metric int) error {
	present, err := dump(func() ([]netlink.Route, error) {
		return netlink.RouteListFiltered(netlink.FAMILY_ALL, &netlink.Route{LinkIndex: link.Index, Protocol: ourRoute}, netlink.RT_FILTER_OIF|netlink.RT_FILTER_PROTOCOL)
	})
	for _, route := range present {
		if route.Priority == metric && slices.Contains(keep, network.Route{To: prefixOf(route.Dst), Via: addrOf(route.Gw)}) {
			continue
		}
		route.Flags = 0 // the kernel's own, such as "link down", cannot be sent back
		if delErr := netlink.RouteDel(&route); !errors.Is(delErr, unix.ESRCH) {
			err = errors.Join(err, delErr)
		}
	}
	return err
}

func removeAddresses(link network.Link, setup network.Setup) error {
	present, err := allAddresses()
	for _, address := range present {
		prefix := prefixOf(address.IPNet)
		wanted := slices.ContainsFunc(setup.Addresses, func(a network.Address) bool { return a.Prefix == prefix })
		automatic := prefix.Addr().Is6() && address.Flags&unix.IFA_F_PERMANENT == 0 && prefix.Addr().IsGlobalUnicast()
		if address.LinkIndex != link.Index || wanted || (address.Flags&ourAddress == 0 && (!automatic || !setup.Detached)) {
			continue
		}
		if delErr := netlink.AddrDel(handle(link), &netlink.Addr{IPNet: address.IPNet}); !errors.Is(delErr, unix.EADDRNOTAVAIL) {
			err = errors.Join(err, delErr)
		}
	}
	return err
}
