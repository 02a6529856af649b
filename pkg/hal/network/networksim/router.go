package networksim

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"time"

	"github.com/insomniacslk/dhcp/dhcpv4"
	"github.com/mdlayher/ndp"

	"github.com/rubus-os/rubus/pkg/hal/network"
)

// Router is all that a link leads to.
type Router struct {
	// Address is its own, such as 192.0.2.1/24. It is also the name server and the time server.
	Address netip.Prefix
	// Off answers nothing, NoDHCP gives no leases, and Offline reaches no other host.
	Off, NoDHCP, Offline bool
	// Portal, if set, is where it sends every browser.
	Portal string
	// LeaseTime is an hour if it is not set.
	LeaseTime time.Duration
	Domain    string
	// Taken has addresses that other hosts use without its knowledge.
	Taken []netip.Addr
	// DNS6, if set, is advertised for an hour, and so is the router.
	DNS6 netip.Addr
	// Heard has the latest DHCP messages that were sent, each as its kind and where it went.
	Heard []string

	declined int
}

const maxHeard = 10_000

var linkLocal = netip.MustParseAddr("fe80::1")

func (r *Router) has(address netip.Addr) bool {
	return slices.Contains(r.Taken, address) || (!r.Off && (address == r.Address.Addr() || address == linkLocal))
}

func (r *Router) lease(packet network.Packet) (answer network.Packet) {
	request, err := dhcpv4.FromBytes(packet.Data)
	if err != nil {
		return answer
	}
	r.Heard = append(r.Heard[max(0, len(r.Heard)+1-maxHeard):], fmt.Sprint(request.MessageType(), " ", packet.Peer.Addr()))
	if r.Off || r.NoDHCP || (packet.Peer.Addr() != r.Address.Addr() && packet.Peer.Addr().IsGlobalUnicast()) {
		return answer
	}
	self, offered := net.IP(r.Address.Addr().AsSlice()), net.IP(r.Address.Addr().AsSlice())
	offered[3] = byte(100 + r.declined)
	kind := dhcpv4.MessageTypeNak
	switch {
	case request.MessageType() == dhcpv4.MessageTypeDecline:
		r.declined++
		return answer
	case request.MessageType() == dhcpv4.MessageTypeDiscover:
		kind = dhcpv4.MessageTypeOffer
	case offered.Equal(request.RequestedIPAddress()) || offered.Equal(request.ClientIPAddr):
		kind = dhcpv4.MessageTypeAck
	}
	seconds := uint32(r.LeaseTime / time.Second)
	if seconds == 0 {
		seconds = 3600
	}
	reply, err := dhcpv4.NewReplyFromRequest(request, dhcpv4.WithMessageType(kind), dhcpv4.WithYourIP(offered), dhcpv4.WithLeaseTime(seconds),
		dhcpv4.WithOption(dhcpv4.OptServerIdentifier(self)), dhcpv4.WithNetmask(net.CIDRMask(r.Address.Bits(), 32)),
		dhcpv4.WithRouter(self), dhcpv4.WithDNS(self), dhcpv4.WithOption(dhcpv4.OptNTPServers(self)), dhcpv4.WithOption(dhcpv4.OptDomainName(r.Domain)))
	if err != nil {
		return answer
	}
	return network.Packet{Peer: netip.AddrPortFrom(r.Address.Addr(), dhcpv4.ServerPort), Data: reply.ToBytes()}
}

func (r *Router) advertise() (packet network.Packet) {
	if r.Off || !r.DNS6.IsValid() {
		return packet
	}
	servers := &ndp.RecursiveDNSServer{Lifetime: time.Hour, Servers: []netip.Addr{r.DNS6}}
	data, _ := ndp.MarshalMessage(&ndp.RouterAdvertisement{RouterLifetime: time.Hour, Options: []ndp.Option{servers}}) // then it says nothing
	return network.Packet{Peer: netip.AddrPortFrom(linkLocal, 0), Data: data}
}

// serve answers one request: of NTP over UDP, with this computer's time, and of HTTP over TCP.
func serve(conn net.Conn, kind, portal string) {
	defer conn.Close()
	if kind == "udp" {
		request := make([]byte, 512)
		if n, _ := conn.Read(request); n >= 48 {
			_, _ = conn.Write(TimeAnswer(request, time.Now())) // the client has given up
		}
		return
	}
	if _, err := http.ReadRequest(bufio.NewReader(conn)); err != nil {
		return
	}
	if portal != "" {
		fmt.Fprintf(conn, "HTTP/1.1 302 Found\r\nLocation: %s\r\nContent-Length: 0\r\n\r\n", portal)
	} else {
		fmt.Fprint(conn, "HTTP/1.1 204 No Content\r\n\r\n")
	}
}

// TimeAnswer returns what an NTP server of stratum 1 answers to a request of 48 bytes or more.
func TimeAnswer(request []byte, now time.Time) []byte {
	const from1900To1970 = 2_208_988_800
	stamp := binary.BigEndian.AppendUint64(nil, uint64(now.Unix()+from1900To1970)<<32|uint64(now.Nanosecond())<<32/1e9)
	head := []byte{4<<3 | 4, 1, 6, 0xec, 0, 0, 0, 0, 0, 0, 0, 0, 'S', 'I', 'M', 0}
	return slices.Concat(head, stamp, request[40:48], stamp, stamp)
}
