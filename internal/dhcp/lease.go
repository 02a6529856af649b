package dhcp

import (
	"net"
	"net/netip"
	"slices"
	"time"

	"github.com/insomniacslk/dhcp/dhcpv4"

	"github.com/rubus-os/rubus/pkg/hal/network"
)

const (
	// A server's lease is held for at least minLease, so that none can keep us busy.
	minLease     = 20 * time.Second
	defaultLease = time.Hour
	// maxListed bounds each list that a lease has.
	maxListed = 16
)

// Lease is an address, and what came with it.
type Lease struct {
	Address  netip.Prefix
	Server   netip.Addr
	Routes   []network.Route
	DNS, NTP []netip.Addr
	Search   []string
	// The three times count from Start, which must have a monotonic reading: the wall clock may step.
	Start                 time.Time `json:"-"`
	Renew, Rebind, Expiry time.Duration
}

func addrOf(ip net.IP) netip.Addr {
	address, _ := netip.AddrFromSlice(ip.To4()) // no IP is no address
	return address
}

func hosts(ips []net.IP) (addresses []netip.Addr) {
	for _, ip := range ips[:min(len(ips), maxListed)] {
		if address := addrOf(ip); address.IsGlobalUnicast() || address.IsLinkLocalUnicast() {
			addresses = append(addresses, address)
		}
	}
	return addresses
}

// leaseOf returns nil if the answer has no address that a host can use.
func leaseOf(ack *dhcpv4.DHCPv4, start time.Time) *Lease {
	address := addrOf(ack.YourIPAddr)
	if !address.IsGlobalUnicast() {
		return nil
	}
	bits, _ := ack.SubnetMask().Size()
	if bits == 0 {
		bits, _ = ack.YourIPAddr.DefaultMask().Size()
	}
	l := &Lease{
		Address: netip.PrefixFrom(address, bits), Server: addrOf(ack.ServerIdentifier()), Routes: routesOf(ack),
		DNS: hosts(ack.DNS()), NTP: hosts(ack.NTPServers()), Start: start, Expiry: max(minLease, ack.IPAddressLeaseTime(defaultLease)),
	}
	l.Renew, l.Rebind = ack.IPAddressRenewalTime(l.Expiry/2), ack.IPAddressRebindingTime(l.Expiry/8*7)
	if l.Renew < minLease/2 || l.Renew >= l.Rebind || l.Rebind >= l.Expiry {
		l.Renew, l.Rebind = l.Expiry/2, l.Expiry/8*7
	}
	l.Search = searchOf(ack)
	return l
}

// routesOf follows RFC 3442: a list of routes takes the place of the router.
func routesOf(ack *dhcpv4.DHCPv4) (routes []network.Route) {
	listed := ack.ClasslessStaticRoute()
	for _, r := range listed[:min(len(listed), maxListed)] {
		bits, _ := r.Dest.Mask.Size()
		route := network.Route{To: netip.PrefixFrom(addrOf(r.Dest.IP), bits).Masked()}
		if routers := hosts([]net.IP{r.Router}); routers != nil {
			route.Via = routers[0]
		}
		if route.To.IsValid() && !slices.ContainsFunc(routes, func(other network.Route) bool { return other.To == route.To }) {
			routes = append(routes, route)
		}
	}
	if routers := hosts(ack.Router()); routes == nil && routers != nil {
		routes = []network.Route{{To: netip.PrefixFrom(netip.IPv4Unspecified(), 0), Via: routers[0]}}
	}
	return routes
}
