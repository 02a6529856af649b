package netd

import (
	"context"
	"fmt"
	"log/slog"
	"net/netip"
	"reflect"
	"slices"
	"strings"

	"github.com/rubus-os/rubus/api/netdapi"
	"github.com/rubus-os/rubus/internal/netconf"
	"github.com/rubus-os/rubus/pkg/hal/network"
)

// A link is a network interface. The daemon's lock guards it.
type link struct {
	*Daemon
	network.Link
	addressing netdapi.Addressing
	static     netconf.Addressing
	claimed    bool
	// attachment is nil while the link carries no data.
	*attachment
	// wish is the address of the last lease, which the next is asked to have too.
	wish netip.Addr
	// applied is nil if the stack's state is not known.
	applied *network.Setup
	problem string
}

// observe takes what the stack says of the link.
func (l *link) observe(now network.Link) {
	addressing := l.settings.of(now.Name)
	changed := !reflect.DeepEqual(addressing, l.addressing)
	if !now.Ready || now.Carriers != l.Carriers || changed {
		l.detach()
	}
	if !now.Up && l.Up { // it has lost its routes, and is switched on again
		l.claimed, l.applied = false, nil
	}
	l.Link, l.addressing = now, addressing
	l.static, _ = netconf.Parse(addressing) // it was checked when it was set
	if l.applied != nil && slices.ContainsFunc(l.applied.Addresses, func(a network.Address) bool {
		return a.Prefix.Addr().Is4() && !slices.Contains(now.Addresses, a.Prefix)
	}) {
		l.applied = nil // somebody has removed an address
	}
	if now.Ready && l.attachment == nil && !l.static.Unmanaged {
		if l.applied != nil && !l.applied.Detached { // this may be another network, so nothing of the last one stays
			l.apply(l.applied.Rank)
			l.Addresses = slices.DeleteFunc(slices.Clone(l.Addresses), func(p netip.Prefix) bool { return p.Addr().Is4() || p.Addr().IsGlobalUnicast() })
		}
		l.attach()
	}
}

func (l *link) apply(rank int) {
	setup := network.Setup{Detached: true}
	if l.attachment != nil {
		setup = network.Setup{Addresses: l.addresses(), Routes: l.routes(), Rank: rank}
	}
	var err error
	switch {
	case l.static.Unmanaged && (l.applied == nil || l.applied.Detached):
	case !l.claimed && !l.static.Unmanaged:
		err = l.config.Stack.Claim(l.Link)
		l.claimed = err == nil
		fallthrough
	case !reflect.DeepEqual(l.applied, &setup):
		if applyErr := l.config.Stack.Apply(l.Link, setup); applyErr != nil {
			l.applied, err = nil, applyErr
		} else {
			l.applied = &setup
		}
	}
	if err == nil {
		l.problem = ""
	} else if err.Error() != l.problem {
		l.problem = err.Error()
		slog.Warn("cannot set a link up", "link", l.Name, "err", err)
	}
}

func (l *link) addresses() (addresses []network.Address) {
	for _, prefix := range l.static.Addresses {
		addresses = append(addresses, network.Address{Prefix: prefix})
	}
	if l.lease != nil {
		addresses = append(addresses, network.Address{Prefix: l.lease.Address, Expires: l.lease.Start.Add(l.lease.Expiry)})
	}
	if l.picked.IsValid() {
		addresses = append(addresses, network.Address{Prefix: l.picked})
	}
	return addresses
}

// routes has one for each destination: the one that is set, or else the network's.
func (l *link) routes() (routes []network.Route) {
	add := func(route network.Route) {
		has4 := slices.ContainsFunc(l.addresses(), func(a network.Address) bool { return a.Prefix.Addr().Is4() })
		if (has4 || route.To.Addr().Is6()) && !slices.ContainsFunc(routes, func(other network.Route) bool { return other.To == route.To }) {
			routes = append(routes, route)
		}
	}
	for _, gateway := range l.static.Gateways {
		add(network.Route{To: netip.PrefixFrom(gateway, 0).Masked(), Via: gateway})
	}
	if l.lease != nil {
		for _, route := range l.lease.Routes {
			add(route)
		}
	}
	for _, router := range l.advertised.routers {
		add(network.Route{To: netip.PrefixFrom(router, 0).Masked(), Via: router})
	}
	return routes
}

func (l *link) gateways() (gateways []netip.Addr) {
	for _, route := range l.routes() {
		if route.To.Bits() == 0 && route.Via.IsValid() {
			gateways = append(gateways, route.Via)
		}
	}
	return gateways
}

// nameServers takes turns between its sources, since a resolver asks only the first three.
func (l *link) nameServers() (servers []netip.Addr) {
	sources := [][]netip.Addr{l.static.DNS, nil, l.advertised.dns}
	if l.lease != nil {
		sources[1] = l.lease.DNS
	}
	for i := range max(len(sources[0]), len(sources[1]), len(sources[2])) {
		for _, source := range sources {
			if i >= len(source) {
				continue
			}
			server := source[i]
			if server.Is6() && server.IsLinkLocalUnicast() {
				server = server.WithZone(l.Name)
			}
			if !slices.Contains(servers, server) {
				servers = append(servers, server)
			}
		}
	}
	return servers
}

func (l *link) describe() netdapi.Link {
	out := netdapi.Link{Name: l.Name, MAC: l.MAC.String(), Wireless: l.Wireless, Addressing: l.addressing, Problem: l.problem}
	if out.Problem == "" {
		out.Problem = strings.Join(netconf.Doubts(l.addressing), "; ")
	}
	if l.attachment == nil {
		return out
	}
	out.UpSinceMicros, out.LocalName, out.Gateways, out.DNS = l.since, l.localName, texts(l.gateways()), texts(l.nameServers())
	out.Addresses = texts(slices.DeleteFunc(slices.Clone(l.Addresses), func(p netip.Prefix) bool { return p.Addr().Is6() && p.Addr().IsLinkLocalUnicast() }))
	if l.lease != nil {
		out.NTP = texts(l.lease.NTP)
	}
	return out
}

func texts[T fmt.Stringer](values []T) (list []string) {
	for _, value := range values {
		list = append(list, value.String())
	}
	return list
}

// update changes what an attachment knows, unless that has ended.
func (l *link) update(ctx context.Context, change func()) {
	l.locked(func() {
		if ctx.Err() == nil {
			change()
			l.settle()
		}
	})
}
