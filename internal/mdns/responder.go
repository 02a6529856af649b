// Package mdns answers for a host's name on one link (RFC 6762).
//
// It stands in for hashicorp/mdns, which offers a service with a fixed list of
// addresses on one interface, and never checks that its name is free.
package mdns

import (
	"context"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"time"

	"golang.org/x/net/dns/dnsmessage"
	"golang.org/x/time/rate"

	"github.com/rubus-os/rubus/internal/change"
	"github.com/rubus-os/rubus/pkg/hal/network"
)

const (
	probes, announcements = 3, 2
	probeWait             = 250 * time.Millisecond
	// After manyConflicts, a name is tried only every conflictPause (section 8.1).
	manyConflicts = 15
	conflictPause = 5 * time.Second
	// answersPerSecond bounds what a flood of questions costs.
	answersPerSecond = 20
)

// Responder answers on one link.
type Responder struct {
	Stack    network.Stack
	Link     network.Link
	Hostname string
	// Page is offered to those who browse, unless its port is 0.
	Page Page
	// Addresses returns those of this link, and those of all of the host's. Changed tells when they may be others.
	Addresses func() (here []netip.Prefix, everywhere []netip.Addr)
	Changed   *change.Signal
	// Named is given the name once it is ours. That has a number if another host has the plain one.
	Named func(name string)

	ports     [2]network.Port
	name      dnsmessage.Name
	conflicts int
	prefixes  []netip.Prefix
	addresses []netip.Addr
	// sent counts the probes and then the announcements.
	sent  int
	next  <-chan time.Time
	limit *rate.Limiter
}

var groups = [2]netip.AddrPort{network.MDNS4Group, network.MDNS6Group}

// Run answers until ctx ends.
func (r *Responder) Run(ctx context.Context) {
	var packets [2]<-chan network.Packet
	for i, protocol := range []network.Protocol{network.MDNS4, network.MDNS6} {
		port, err := r.Stack.Open(r.Link, protocol)
		if err != nil {
			slog.Warn("cannot answer mDNS", "link", r.Link.Name, "err", err)
			continue
		}
		defer port.Close()
		r.ports[i], packets[i] = port, port.Packets()
	}
	r.limit = rate.NewLimiter(answersPerSecond, answersPerSecond)
	r.rename()
	receive := func(i int, packet network.Packet, open bool) {
		if open {
			r.onPacket(i, packet)
		} else {
			packets[i] = nil
		}
	}
	changed := r.Changed.Next()
	for r.refresh(); ; {
		select {
		case <-ctx.Done():
			return
		case <-changed:
			changed = r.Changed.Next()
			r.refresh()
		case <-r.next:
			r.advance()
		case packet, open := <-packets[0]:
			receive(0, packet, open)
		case packet, open := <-packets[1]:
			receive(1, packet, open)
		}
	}
}

func (r *Responder) rename() {
	label, _, _ := strings.Cut(r.Hostname, ".")
	suffix := ""
	if r.conflicts > 0 {
		suffix = fmt.Sprint("-", r.conflicts+1)
	}
	r.name = dnsmessage.MustNewName(label[:min(len(label), 63-len(suffix))] + suffix + ".local.")
}

func (r *Responder) refresh() {
	r.prefixes, _ = r.Addresses()
	var addresses []netip.Addr
	for _, prefix := range r.prefixes {
		addresses = append(addresses, prefix.Addr())
	}
	if slices.SortFunc(addresses, netip.Addr.Compare); slices.Equal(addresses, r.addresses) {
		return
	}
	// IPv4 may bring hosts into earshot that IPv6 did not, so the name is checked again.
	r.addresses = addresses
	r.probeAfter(rand.N(probeWait))
}

func (r *Responder) probeAfter(wait time.Duration) { r.sent, r.next = 0, time.After(wait) }

func (r *Responder) owned() bool { return r.sent > probes }

// advance sends the next probe or announcement.
func (r *Responder) advance() {
	if r.next = nil; len(r.addresses) == 0 {
		return
	}
	message := &dnsmessage.Message{Header: dnsmessage.Header{Response: true, Authoritative: true}, Answers: records(r.name, r.addresses, dnsmessage.ClassINET|topBit, ttl)}
	switch r.sent++; {
	case r.sent <= probes:
		message = &dnsmessage.Message{Questions: []dnsmessage.Question{{Name: r.name, Type: dnsmessage.TypeALL, Class: dnsmessage.ClassINET}}, Authorities: records(r.name, r.addresses, dnsmessage.ClassINET, ttl)}
		r.next = time.After(probeWait)
	case r.sent < probes+announcements:
		r.Named(strings.TrimSuffix(r.name.String(), "."))
		r.next = time.After(time.Second)
	}
	for i, group := range groups {
		r.send(i, group, message)
	}
}

func (r *Responder) send(port int, to netip.AddrPort, message *dnsmessage.Message) {
	reachable := slices.ContainsFunc(r.addresses, func(a netip.Addr) bool { return a.Is4() == to.Addr().Is4() })
	if data, err := message.Pack(); err == nil && reachable && r.ports[port] != nil {
		_ = r.ports[port].Send(network.Packet{Peer: to, Data: data}) // whoever cares asks again
	}
}

func (r *Responder) onPacket(port int, packet network.Packet) {
	from := packet.Peer.Addr()
	onLink := from.IsLinkLocalUnicast() || slices.ContainsFunc(r.prefixes, func(p netip.Prefix) bool { return p.Contains(from) })
	message, err := unpack(packet.Data)
	if !onLink || len(r.addresses) == 0 || err != nil || message.OpCode != 0 {
		return
	}
	legacy := packet.Peer.Port() != groups[port].Port()
	switch {
	case message.Response:
		if !legacy && r.foreign(from, message.Answers) != nil {
			r.onConflict()
		}
	case !r.owned():
		// Of two that probe together, the one with the later addresses wins (section 8.2).
		if theirs := r.foreign(from, message.Authorities); slices.CompareFunc(theirs, r.addresses, netip.Addr.Compare) > 0 {
			r.probeAfter(time.Second)
		}
	default:
		to := groups[port]
		if legacy {
			to = packet.Peer
		}
		for _, reply := range []*dnsmessage.Message{answer(message, r.name, r.addresses, legacy), offer(message, r.name, r.addresses, r.Page, legacy)} {
			if reply != nil && r.limit.Allow() {
				r.send(port, to, reply)
			}
		}
	}
}

// foreign returns the addresses that another host gives our name. We hear
// ourselves too, also from a cable and a radio on the same network.
func (r *Responder) foreign(from netip.Addr, list []dnsmessage.Resource) []netip.Addr {
	_, ours := r.Addresses()
	theirs := addressesIn(list, r.name)
	if slices.Contains(ours, from) || slices.ContainsFunc(theirs, func(a netip.Addr) bool { return slices.Contains(ours, a) }) {
		return nil
	}
	return theirs
}

// onConflict gives a name up only if its other owner answers a probe (section 9).
func (r *Responder) onConflict() {
	wait := rand.N(probeWait)
	if !r.owned() {
		if r.sent == 0 { // it answers the name before
			return
		}
		if r.conflicts++; r.conflicts >= manyConflicts {
			wait = conflictPause
		}
		r.rename()
	}
	r.probeAfter(wait)
}
