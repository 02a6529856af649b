package rtnetlink

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync/atomic"
	"syscall"

	"github.com/insomniacslk/dhcp/dhcpv4"
	"github.com/insomniacslk/dhcp/dhcpv4/nclient4"
	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/internal/pump"
	"github.com/rubus-os/rubus/pkg/hal/network"
)

const (
	// maxPacket is the largest packet of mDNS.
	maxPacket = 9000
	// onLinkHops is the hop limit that proves a packet has crossed no router.
	onLinkHops = 255
)

type port struct {
	*pump.Pump[network.Packet]
	send func(network.Packet) error
}

func (p port) Packets() <-chan network.Packet   { return p.C }
func (p port) Send(packet network.Packet) error { return p.send(packet) }

// Open implements [network.Stack].
func (*Stack) Open(link network.Link, protocol network.Protocol) (network.Port, error) {
	var conn net.PacketConn
	var err error
	switch protocol {
	case network.RouterDiscovery:
		return openICMP(link, ipv6.ICMPTypeRouterAdvertisement)
	case network.DHCPUnbound:
		conn, err = nclient4.NewRawUDPConn(link.Name, dhcpv4.ClientPort)
	case network.DHCP:
		conn, err = listen(link, "udp4", fmt.Sprint(":", dhcpv4.ClientPort))
	case network.MDNS4:
		if conn, err = listen(link, "udp4", fmt.Sprint(":", network.MDNS4Group.Port())); err == nil {
			c := ipv4.NewPacketConn(conn)
			err = errors.Join(c.JoinGroup(interfaceOf(link), net.UDPAddrFromAddrPort(network.MDNS4Group)), c.SetMulticastTTL(onLinkHops), c.SetTTL(onLinkHops))
		}
	case network.MDNS6:
		if conn, err = listen(link, "udp6", fmt.Sprint(":", network.MDNS6Group.Port())); err == nil {
			c := ipv6.NewPacketConn(conn)
			err = errors.Join(c.JoinGroup(interfaceOf(link), net.UDPAddrFromAddrPort(network.MDNS6Group)), c.SetMulticastHopLimit(onLinkHops), c.SetHopLimit(onLinkHops))
		}
	default:
		err = errors.ErrUnsupported
	}
	if err != nil {
		if conn != nil {
			_ = conn.Close()
		}
		return nil, err
	}
	buffer := make([]byte, maxPacket)
	receive := func() (network.Packet, error) {
		n, from, err := conn.ReadFrom(buffer)
		if err != nil {
			return network.Packet{}, err
		}
		peer := from.(*net.UDPAddr)
		return network.Packet{Peer: netip.AddrPortFrom(addrOf(peer.IP), uint16(peer.Port)), Data: append([]byte(nil), buffer[:n]...)}, nil
	}
	return port{pump.Start(conn, receive), func(p network.Packet) error {
		_, err := conn.WriteTo(p.Data, net.UDPAddrFromAddrPort(p.Peer))
		return err
	}}, nil
}

func interfaceOf(link network.Link) *net.Interface {
	return &net.Interface{Index: link.Index, Name: link.Name, HardwareAddr: link.MAC}
}

// through binds a socket to a link. Its port stays open to the other links, and to an app's own mDNS.
func through(link network.Link) func(_, _ string, raw syscall.RawConn) error {
	return func(_, _ string, raw syscall.RawConn) (err error) {
		controlErr := raw.Control(func(fd uintptr) {
			err = errors.Join(unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_BINDTOIFINDEX, link.Index), unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_REUSEADDR, 1))
		})
		return errors.Join(controlErr, err)
	}
}

func listen(link network.Link, kind, address string) (net.PacketConn, error) {
	return (&net.ListenConfig{Control: through(link)}).ListenPacket(context.Background(), kind, address)
}

// openICMP opens a port for one kind of message of neighbour discovery.
func openICMP(link network.Link, kind ipv6.ICMPType) (network.Port, error) {
	plain, err := listen(link, "ip6:ipv6-icmp", "::")
	if err != nil {
		return nil, err
	}
	conn := ipv6.NewPacketConn(plain)
	var filter ipv6.ICMPFilter
	filter.SetAll(true)
	filter.Accept(kind)
	err = errors.Join(conn.SetICMPFilter(&filter), conn.SetControlMessage(ipv6.FlagHopLimit, true), conn.SetHopLimit(onLinkHops), conn.SetMulticastHopLimit(onLinkHops))
	if err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	receive := func() (network.Packet, error) {
		for buffer := make([]byte, 1500); ; {
			n, control, from, err := conn.ReadFrom(buffer)
			if err != nil {
				return network.Packet{}, err
			}
			if control != nil && control.HopLimit == onLinkHops {
				return network.Packet{Peer: netip.AddrPortFrom(addrOf(from.(*net.IPAddr).IP), 0), Data: buffer[:n]}, nil
			}
		}
	}
	return port{pump.Start(conn, receive), func(p network.Packet) error {
		_, err := conn.WriteTo(p.Data, nil, &net.IPAddr{IP: p.Peer.Addr().AsSlice()})
		return err
	}}, nil
}

// Dial implements [network.Stack].
func (*Stack) Dial(ctx context.Context, link network.Link, dns []netip.Addr, kind, address string) (net.Conn, error) {
	var dialer net.Dialer
	if link.Index != 0 {
		dialer.Control = through(link)
	}
	if plain := dialer; len(dns) > 0 {
		var turn atomic.Uint32
		dialer.Resolver = &net.Resolver{PreferGo: true, Dial: func(ctx context.Context, kind, _ string) (net.Conn, error) {
			server := dns[int(turn.Add(1)-1)/2%len(dns)] // a lookup asks two questions
			return plain.DialContext(ctx, kind, netip.AddrPortFrom(server, 53).String())
		}}
	}
	return dialer.DialContext(ctx, kind, address)
}
