// Package network says what a host's network stack does. Package rtnetlink is that of Linux.
package network

import (
	"context"
	"net"
	"net/netip"
	"time"
)

// Stack is a network stack.
type Stack interface {
	// Watch calls changed at once, and whenever a link or an address may have changed, until ctx ends.
	Watch(ctx context.Context, changed func()) error
	// Links lists the hardware's links. Bridges, tunnels and what belongs to them are left out.
	Links() ([]Link, error)
	// Claim makes a link ready for Apply, and switches a wired one on.
	Claim(Link) error
	// Apply gives a link exactly this setup, in place of the last. What others have added stays.
	Apply(Link, Setup) error
	// Open opens a port on a link.
	Open(Link, Protocol) (Port, error)
	// Neighbor waits for another host to say that it has the target address, and asks
	// for that each second. With no address in from, it claims none of its own.
	Neighbor(ctx context.Context, link Link, from, target netip.Addr) error
	// Dial connects as [net.Dial] does, through one link and with its name servers.
	// With the zero Link it uses the routes and name servers of the system.
	Dial(ctx context.Context, link Link, dns []netip.Addr, network, address string) (net.Conn, error)
}

// Link is a network interface.
type Link struct {
	Index    int
	Name     string
	MAC      net.HardwareAddr
	Wireless bool
	// Up is set if it is switched on, and Ready if it also carries data.
	Up, Ready bool
	// Carriers counts the times that it has got a carrier, so that a short loss shows.
	Carriers int
	// Addresses has those that can be used.
	Addresses []netip.Prefix
	Counters  Counters
}

// Counters says what a link has carried.
type Counters struct {
	// Epoch changes when they start over.
	Epoch                                        string
	Received, Sent, ReceivedPackets, SentPackets int64
}

// Setup is a link's addresses and routes.
type Setup struct {
	Addresses []Address
	// Routes leads beyond the addresses' own networks.
	Routes []Route
	// Rank orders the links for traffic, from 0.
	Rank int
	// Detached also removes the addresses that IPv6 has made for itself.
	Detached bool
}

// Address is an address with its network.
type Address struct {
	Prefix netip.Prefix
	// Expires, if set, is when the stack removes it by itself.
	Expires time.Time
}

// Route is a way to a network. Without a router, that is on the link.
type Route struct {
	To  netip.Prefix
	Via netip.Addr
}

// Protocol is what a port carries.
type Protocol int

// The protocols.
const (
	// DHCPUnbound is DHCP on a link that has no address. All it sends is broadcast.
	DHCPUnbound Protocol = iota
	DHCP
	// RouterDiscovery receives router advertisements, as ICMPv6 messages.
	RouterDiscovery
	MDNS4
	MDNS6
)

// The groups of mDNS.
var (
	MDNS4Group = netip.MustParseAddrPort("224.0.0.251:5353")
	MDNS6Group = netip.MustParseAddrPort("[ff02::fb]:5353")
)

// Packet is a message, and who sent it or is to get it.
type Packet struct {
	Peer netip.AddrPort
	Data []byte
}

// Port sends and receives packets on one link.
type Port interface {
	// Packets is closed if the port fails.
	Packets() <-chan Packet
	Send(Packet) error
	Close()
}
