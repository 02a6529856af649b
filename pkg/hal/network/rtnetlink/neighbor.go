package rtnetlink

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"slices"
	"time"

	"github.com/mdlayher/arp"
	"github.com/mdlayher/ndp"
	"github.com/mdlayher/packet"
	"golang.org/x/net/ipv6"
	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/internal/pump"
	"github.com/rubus-os/rubus/pkg/hal/network"
)

// Neighbor implements [network.Stack].
func (*Stack) Neighbor(ctx context.Context, link network.Link, from, target netip.Addr) error {
	if target.Is4() {
		return askARP(ctx, link, from, target)
	}
	group, groupErr := ndp.SolicitedNodeMulticast(target)
	question, err := ndp.MarshalMessage(&ndp.NeighborSolicitation{TargetAddress: target, Options: []ndp.Option{&ndp.LinkLayerAddress{Direction: ndp.Source, Addr: link.MAC}}})
	if err := errors.Join(groupErr, err); err != nil {
		return err
	}
	p, err := openICMP(link, ipv6.ICMPTypeNeighborAdvertisement)
	if err != nil {
		return err
	}
	return ask(ctx, p, network.Packet{Peer: netip.AddrPortFrom(group, 0), Data: question}, func(data []byte) bool {
		const withoutOptions = 24                                             // an odd one would spoil it
		message, _ := ndp.ParseMessage(data[:min(len(data), withoutOptions)]) // then it is no answer
		answer, ok := message.(*ndp.NeighborAdvertisement)
		return ok && answer.TargetAddress == target
	})
}

func askARP(ctx context.Context, link network.Link, from, target netip.Addr) error {
	if !from.IsValid() {
		from = netip.IPv4Unspecified()
	}
	request, err := arp.NewPacket(arp.OperationRequest, link.MAC, from, make(net.HardwareAddr, 6), target)
	if err != nil {
		return err
	}
	question, err := request.MarshalBinary()
	if err != nil {
		return err
	}
	conn, err := packet.Listen(interfaceOf(link), packet.Datagram, unix.ETH_P_ARP, nil)
	if err != nil {
		return err
	}
	p := port{pump.Start(conn, func() (network.Packet, error) {
		data := make([]byte, 128)
		n, _, err := conn.ReadFrom(data)
		return network.Packet{Data: data[:max(n, 0)]}, err
	}), func(p network.Packet) error {
		_, err := conn.WriteTo(p.Data, &packet.Addr{HardwareAddr: net.HardwareAddr{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}})
		return err
	}}
	return ask(ctx, p, network.Packet{Data: question}, func(data []byte) bool {
		var answer arp.Packet
		return answer.UnmarshalBinary(data) == nil && answer.SenderIP == target && !slices.Equal(answer.SenderHardwareAddr, link.MAC)
	})
}

func ask(ctx context.Context, p network.Port, question network.Packet, answers func([]byte) bool) error {
	defer p.Close()
	for again := time.After(0); ; {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-again:
			_ = p.Send(question) // then nobody answers
			again = time.After(time.Second)
		case received, open := <-p.Packets():
			if !open {
				return errors.New("the link has gone down")
			}
			if answers(received.Data) {
				return nil
			}
		}
	}
}
