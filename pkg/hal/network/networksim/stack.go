// Package networksim is a network stack in memory. Each link leads to a router
// that speaks DHCP, IPv6's advertisements, NTP and HTTP, so that the real clients run.
package networksim

import (
	"context"
	"crypto/rand"
	"errors"
	"net"
	"net/netip"
	"slices"
	"sync"

	"github.com/rubus-os/rubus/internal/change"
	"github.com/rubus-os/rubus/pkg/hal/network"
)

// Stack implements [network.Stack]. The zero value has no links.
type Stack struct {
	changed change.Signal

	mu        sync.Mutex
	links     []*link
	lastIndex int
}

type link struct {
	network.Link
	router *Router
	setup  network.Setup
	ports  []*port
}

// Add plugs a link in. It has no carrier.
func (s *Stack) Add(name string, wireless bool) {
	s.change(func() {
		s.lastIndex++
		s.links = append(s.links, &link{Link: network.Link{
			Index: s.lastIndex, Name: name, MAC: net.HardwareAddr{2, 0, 0, 0, 0, byte(s.lastIndex)}, Wireless: wireless, Up: wireless, Counters: network.Counters{Epoch: rand.Text()},
		}})
	})
}

// Remove pulls a link out.
func (s *Stack) Remove(name string) {
	s.change(func() { s.links = slices.DeleteFunc(s.links, func(l *link) bool { return l.Name == name }) })
}

// Connect gives a link a carrier, and this router. With nil it has no carrier.
func (s *Stack) Connect(name string, router *Router) {
	s.change(func() {
		if l := s.named(name); l != nil {
			if l.router = router; router != nil {
				l.Carriers++
			}
		}
	})
}

// Edit changes the router of a link, with no loss of carrier. An advertisement follows.
func (s *Stack) Edit(name string, edit func(*Router)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if l := s.named(name); l != nil && l.router != nil {
		edit(l.router)
		l.deliver(network.RouterDiscovery, l.router.advertise())
	}
}

// Setup returns what a link was last given.
func (s *Stack) Setup(name string) network.Setup {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.named(name).setup
}

func (s *Stack) change(do func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	do()
	s.changed.Notify()
}

func (s *Stack) named(name string) *link {
	if i := slices.IndexFunc(s.links, func(l *link) bool { return l.Name == name }); i >= 0 {
		return s.links[i]
	}
	return nil
}

func (s *Stack) with(wanted network.Link, do func(*link) error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if l := s.named(wanted.Name); l != nil && l.Index == wanted.Index {
		return do(l)
	}
	return errors.New("no such link")
}

// Watch implements [network.Stack].
func (s *Stack) Watch(ctx context.Context, changed func()) error {
	return s.changed.Until(ctx, func() (bool, error) {
		changed()
		return false, nil
	})
}

// Links implements [network.Stack].
func (s *Stack) Links() (links []network.Link, _ error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, l := range s.links {
		now := l.Link
		now.Ready = l.Up && l.router != nil
		for _, address := range l.setup.Addresses {
			now.Addresses = append(now.Addresses, address.Prefix)
		}
		links = append(links, now)
	}
	return links, nil
}

// Claim implements [network.Stack].
func (s *Stack) Claim(wanted network.Link) error {
	defer s.changed.Notify()
	return s.with(wanted, func(l *link) error {
		l.Up = true
		return nil
	})
}

// Apply implements [network.Stack].
func (s *Stack) Apply(wanted network.Link, setup network.Setup) error {
	defer s.changed.Notify()
	return s.with(wanted, func(l *link) error {
		l.setup = setup
		return nil
	})
}

// Neighbor implements [network.Stack].
func (s *Stack) Neighbor(ctx context.Context, wanted network.Link, _, target netip.Addr) error {
	present := false
	err := s.with(wanted, func(l *link) error {
		present = l.router != nil && l.router.has(target)
		l.count(42, 42)
		return nil
	})
	if err != nil || present {
		return err
	}
	<-ctx.Done()
	return ctx.Err()
}

func (l *link) count(sent, received int) {
	c := &l.Counters
	c.Sent, c.SentPackets = c.Sent+int64(sent), c.SentPackets+int64(min(sent, 1))
	c.Received, c.ReceivedPackets = c.Received+int64(received), c.ReceivedPackets+int64(min(received, 1))
}

// Dial implements [network.Stack]. Every host is the router.
func (s *Stack) Dial(_ context.Context, wanted network.Link, _ []netip.Addr, kind, _ string) (net.Conn, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	var best *link
	for _, l := range s.links {
		if (wanted.Index == 0 || wanted.Index == l.Index) && len(l.setup.Routes) > 0 && (best == nil || l.setup.Rank < best.setup.Rank) {
			best = l
		}
	}
	if best == nil || best.router == nil || best.router.Off || best.router.Offline {
		return nil, errors.New("the network is unreachable")
	}
	ours, theirs := net.Pipe()
	go serve(theirs, kind, best.router.Portal)
	return ours, nil
}

type port struct {
	stack    *Stack
	link     *link
	protocol network.Protocol
	packets  chan network.Packet
}

// Open implements [network.Stack].
func (s *Stack) Open(wanted network.Link, protocol network.Protocol) (network.Port, error) {
	p := &port{stack: s, protocol: protocol, packets: make(chan network.Packet, 16)}
	return p, s.with(wanted, func(l *link) error {
		p.link, l.ports = l, append(l.ports, p)
		return nil
	})
}

func (p *port) Packets() <-chan network.Packet { return p.packets }

func (p *port) Close() {
	p.stack.mu.Lock()
	defer p.stack.mu.Unlock()
	p.link.ports = slices.DeleteFunc(p.link.ports, func(other *port) bool { return other == p })
}

func (p *port) Send(packet network.Packet) error {
	p.stack.mu.Lock()
	defer p.stack.mu.Unlock()
	l := p.link
	if l.count(len(packet.Data), 0); l.router == nil {
		return errors.New("the link is down")
	}
	switch p.protocol {
	case network.DHCPUnbound, network.DHCP:
		l.deliver(p.protocol, l.router.lease(packet))
	case network.RouterDiscovery:
		l.deliver(p.protocol, l.router.advertise())
	}
	return nil
}

func (l *link) deliver(protocol network.Protocol, packet network.Packet) {
	for _, p := range l.ports {
		if p.protocol == protocol && packet.Data != nil && len(p.packets) < cap(p.packets) {
			l.count(0, len(packet.Data))
			p.packets <- packet
		}
	}
}
