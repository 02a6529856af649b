package netd

import (
	"context"
	"log/slog"
	"net/netip"
	"reflect"
	"slices"
	"time"

	"github.com/mdlayher/ndp"

	"github.com/rubus-os/rubus/pkg/hal/network"
)

const (
	// The wait between solicitations doubles until a router answers (RFC 7559).
	firstSolicitation, longestSolicitation = time.Second, time.Hour
	// maxAdvertised bounds each list that routers can fill.
	maxAdvertised = 8
)

var allRouters = netip.MustParseAddrPort("[ff02::2]:0")

// advertised is what the routers of IPv6 say, beyond the addresses that the kernel makes.
type advertised struct {
	routers, dns []netip.Addr
	search       []string
}

// A lapsing is a list whose entries each have their time.
type lapsing[T comparable] struct {
	values []T
	ends   []time.Time
}

func (l *lapsing[T]) set(value T, lifetime time.Duration) {
	if i := slices.Index(l.values, value); i >= 0 {
		l.ends[i] = time.Now().Add(lifetime)
	} else if len(l.values) < maxAdvertised {
		l.values, l.ends = append(l.values, value), append(l.ends, time.Now().Add(lifetime))
	}
}

// current drops what has lapsed, and lowers next to the time until more does.
func (l *lapsing[T]) current(next *time.Duration) []T {
	for i := len(l.ends) - 1; i >= 0; i-- {
		if left := time.Until(l.ends[i]); left > 0 {
			*next = min(*next, left)
		} else {
			l.values, l.ends = slices.Delete(l.values, i, i+1), slices.Delete(l.ends, i, i+1)
		}
	}
	return append([]T(nil), l.values...)
}

// discoverRouters calls changed whenever what the routers say is something else, until ctx ends.
func discoverRouters(ctx context.Context, stack network.Stack, link network.Link, changed func(advertised)) {
	port, err := stack.Open(link, network.RouterDiscovery)
	if err != nil {
		slog.Warn("no IPv6 on a link", "link", link.Name, "err", err)
		return
	}
	defer port.Close()
	// The kernel asks too, but perhaps before this port was open.
	solicitation, _ := ndp.MarshalMessage(&ndp.RouterSolicitation{Options: []ndp.Option{&ndp.LinkLayerAddress{Direction: ndp.Source, Addr: link.MAC}}}) // a MAC has six bytes
	var heard advertisements
	var last advertised
	var lapse <-chan time.Time
	for wait, solicit := firstSolicitation, time.After(0); ; {
		select {
		case <-ctx.Done():
			return
		case <-solicit:
			_ = port.Send(network.Packet{Peer: allRouters, Data: solicitation}) // it fails until the link has its own address
			solicit, wait = time.After(wait), min(2*wait, longestSolicitation)
		case <-lapse:
		case packet, open := <-port.Packets():
			if !open {
				return
			}
			if heard.take(packet) {
				solicit = nil
			}
		}
		next := 24 * time.Hour
		if now := (advertised{heard.routers.current(&next), heard.dns.current(&next), heard.search.current(&next)}); !reflect.DeepEqual(now, last) {
			last = now
			changed(now)
		}
		lapse = time.After(next)
	}
}
