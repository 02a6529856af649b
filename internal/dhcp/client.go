// Package dhcp keeps a lease of DHCPv4 (RFC 2131). insomniacslk/dhcp reads and writes the messages.
package dhcp

import (
	"context"
	"errors"
	"log/slog"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/insomniacslk/dhcp/dhcpv4"

	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/pkg/hal/network"
)

const (
	// The wait for an offer doubles from firstWait to longestWait, and there is no last try.
	firstWait   = time.Second
	longestWait = 32 * time.Second
	// requestTries is how often an offer is asked for before starting over.
	requestTries = 4
	// renewWait is the least time between two tries to extend a lease.
	renewWait = 15 * time.Second
	// conflictTime is how long another host gets to say that it has our address.
	conflictTime = 2500 * time.Millisecond
	// declinePause follows a conflict (section 3.1).
	declinePause = 10 * time.Second
	// doubtPause is the least time between two checks of a lease that is in doubt.
	doubtPause = time.Minute
)

var everybody = netip.AddrPortFrom(netip.AddrFrom4([4]byte{255, 255, 255, 255}), dhcpv4.ServerPort)

// Client is the client of one link.
type Client struct {
	Stack    network.Stack
	Link     network.Link
	Hostname string
	// Changed is given each new or extended lease, and nil when there is none any more.
	Changed func(*Lease)
	// Doubt says that the network may have become another, as when its router was
	// replaced behind a switch. Any server is then asked whether the lease still holds.
	Doubt <-chan struct{}
}

// Run keeps a lease until ctx ends. It goes on with held if that is set, and else asks for the wished address first.
func (c *Client) Run(ctx context.Context, held *Lease, wish netip.Addr) {
	for pause := firstWait; ctx.Err() == nil; held = nil {
		began := time.Now()
		err := c.hold(ctx, held, &wish)
		if ctx.Err() != nil {
			return
		}
		if time.Since(began) > 2*longestWait {
			pause = firstWait
		}
		if pause < longestWait { // after that it would say the same for days
			slog.Warn("DHCP starts over", "link", c.Link.Name, "why", err)
		}
		c.Changed(nil)
		if errors.Is(err, errTaken) {
			pause = max(pause, declinePause)
		}
		process.Sleep(ctx, pause)
		pause = min(2*pause, longestWait)
	}
}

var (
	errRefused  = errors.New("the server refuses the address")
	errSilent   = errors.New("the server does not answer")
	errExpired  = errors.New("the lease has run out")
	errTaken    = errors.New("another host has the address")
	errPortShut = errors.New("the link has gone down")
)

// hold returns why a lease has ended.
func (c *Client) hold(ctx context.Context, lease *Lease, wish *netip.Addr) (err error) {
	if lease == nil {
		if lease, err = c.acquire(ctx, *wish); err != nil {
			*wish = netip.Addr{}
			return err
		}
	}
	*wish = lease.Address.Addr()
	for doubted := (time.Time{}); ; {
		var next *Lease
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(time.Until(lease.Start.Add(lease.Renew))):
			next, err = c.extend(ctx, lease)
		case <-c.Doubt:
			if time.Since(doubted) < doubtPause {
				continue
			}
			doubted = time.Now()
			if next, err = c.confirm(ctx, lease, everybody, 4*firstWait); err != nil && !errors.Is(err, errRefused) {
				continue
			}
		}
		if err != nil {
			return err
		}
		lease = next
		c.Changed(lease)
	}
}

func (c *Client) message(kind dhcpv4.MessageType, modifiers ...dhcpv4.Modifier) (*dhcpv4.DHCPv4, error) {
	common := []dhcpv4.Modifier{dhcpv4.WithMessageType(kind), dhcpv4.WithHwAddr(c.Link.MAC), dhcpv4.WithOption(dhcpv4.OptClientIdentifier(append([]byte{1}, c.Link.MAC...)))}
	if kind != dhcpv4.MessageTypeDecline {
		common = append(common, dhcpv4.WithOption(dhcpv4.OptHostName(c.Hostname)), dhcpv4.WithRequestedOptions(
			dhcpv4.OptionSubnetMask, dhcpv4.OptionClasslessStaticRoute, dhcpv4.OptionRouter, dhcpv4.OptionDomainNameServer,
			dhcpv4.OptionDomainName, dhcpv4.OptionDNSDomainSearchList, dhcpv4.OptionNTPServers))
	}
	return dhcpv4.New(append(common, modifiers...)...)
}

func asking(address netip.Addr) dhcpv4.Modifier {
	return func(d *dhcpv4.DHCPv4) {
		if address.IsValid() {
			d.UpdateOption(dhcpv4.OptRequestedIPAddress(address.AsSlice()))
		}
	}
}

func (c *Client) acquire(ctx context.Context, wish netip.Addr) (*Lease, error) {
	port, err := c.Stack.Open(c.Link, network.DHCPUnbound)
	if err != nil {
		return nil, err
	}
	defer port.Close()
	discover, err := c.message(dhcpv4.MessageTypeDiscover, asking(wish))
	if err != nil {
		return nil, err
	}
	offer, err := persist(ctx, port, discover, -1)
	if err != nil {
		return nil, err
	}
	ofOffer := []dhcpv4.Modifier{dhcpv4.WithTransactionID(discover.TransactionID), asking(addrOf(offer.YourIPAddr)), dhcpv4.WithOptionCopied(offer, dhcpv4.OptionServerIdentifier)}
	request, requestErr := c.message(dhcpv4.MessageTypeRequest, ofOffer...)
	decline, declineErr := c.message(dhcpv4.MessageTypeDecline, ofOffer...)
	if err := errors.Join(requestErr, declineErr); err != nil {
		return nil, err
	}
	asked := time.Now()
	ack, err := persist(ctx, port, request, requestTries)
	if err != nil {
		return nil, err
	}
	// The address is used at once and checked meanwhile, since a conflict is rare and the check takes seconds.
	lease := leaseOf(ack, asked)
	c.Changed(lease)
	checking, cancel := context.WithTimeout(ctx, conflictTime)
	defer cancel()
	if c.Stack.Neighbor(checking, c.Link, netip.Addr{}, lease.Address.Addr()) == nil {
		return nil, errors.Join(errTaken, port.Send(network.Packet{Peer: everybody, Data: decline.ToBytes()}))
	}
	return lease, nil
}

// persist broadcasts a message until it is answered, or has been sent that many times.
func persist(ctx context.Context, port network.Port, message *dhcpv4.DHCPv4, tries int) (answer *dhcpv4.DHCPv4, err error) {
	began := time.Now()
	for wait := firstWait; tries != 0; tries, wait = tries-1, min(2*wait, longestWait) {
		message.NumSeconds = uint16(min(time.Since(began)/time.Second, 0xffff))
		// The wait is blurred, or all devices would ask together after a power cut.
		if answer, err = exchange(ctx, port, message, everybody, wait-rand.N(wait/4)); !errors.Is(err, errSilent) {
			break
		}
	}
	return answer, err
}

// extend asks the lease's server, and then any server, until the lease runs out.
func (c *Client) extend(ctx context.Context, lease *Lease) (*Lease, error) {
	for {
		to, left := netip.AddrPortFrom(lease.Server, dhcpv4.ServerPort), time.Until(lease.Start.Add(lease.Rebind))
		if left <= 0 || !lease.Server.IsValid() {
			to, left = everybody, time.Until(lease.Start.Add(lease.Expiry))
		}
		if left <= 0 {
			return nil, errExpired
		}
		wait := min(left, max(left/2, renewWait))
		again := time.Now().Add(wait)
		if next, err := c.confirm(ctx, lease, to, wait); err == nil || errors.Is(err, errRefused) {
			return next, err
		}
		if !process.Sleep(ctx, time.Until(again)) {
			return nil, ctx.Err()
		}
	}
}

func (c *Client) confirm(ctx context.Context, lease *Lease, to netip.AddrPort, wait time.Duration) (*Lease, error) {
	request, err := c.message(dhcpv4.MessageTypeRequest, dhcpv4.WithClientIP(lease.Address.Addr().AsSlice()))
	if err != nil {
		return nil, err
	}
	port, err := c.Stack.Open(c.Link, network.DHCP)
	if err != nil {
		return nil, err
	}
	defer port.Close()
	asked := time.Now()
	ack, err := exchange(ctx, port, request, to, wait)
	if err != nil {
		return nil, err
	}
	return leaseOf(ack, asked), nil
}

// exchange sends a message once, and waits for an answer that has a usable address.
func exchange(ctx context.Context, port network.Port, sent *dhcpv4.DHCPv4, to netip.AddrPort, wait time.Duration) (*dhcpv4.DHCPv4, error) {
	_ = port.Send(network.Packet{Peer: to, Data: sent.ToBytes()}) // then no answer comes
	wanted := dhcpv4.MessageTypeAck
	if sent.MessageType() == dhcpv4.MessageTypeDiscover {
		wanted = dhcpv4.MessageTypeOffer
	}
	for timeout := time.After(wait); ; {
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-timeout:
			return nil, errSilent
		case packet, open := <-port.Packets():
			if !open {
				return nil, errPortShut
			}
			switch answer, err := parse(packet.Data); {
			case err != nil || !answers(answer, sent):
			case answer.MessageType() == dhcpv4.MessageTypeNak && wanted == dhcpv4.MessageTypeAck:
				return nil, errRefused
			case answer.MessageType() == wanted && leaseOf(answer, time.Time{}) != nil:
				return answer, nil
			}
		}
	}
}

// answers reports whether a message is for us, and from the server that we have chosen, if any.
func answers(answer, sent *dhcpv4.DHCPv4) bool {
	chosen, from := sent.ServerIdentifier(), answer.ServerIdentifier()
	return answer.OpCode == dhcpv4.OpcodeBootReply && answer.TransactionID == sent.TransactionID && slices.Equal(answer.ClientHWAddr, sent.ClientHWAddr) &&
		(chosen == nil || from == nil || chosen.Equal(from))
}
