package mdns

import (
	"net/netip"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/net/dns/dnsmessage"

	"github.com/rubus-os/rubus/internal/change"
	"github.com/rubus-os/rubus/pkg/hal/network"
)

// A lan carries every packet of IPv4 to every port, the sender's too.
type lan struct {
	mu    sync.Mutex
	ports []chan network.Packet
	sent  []network.Packet
	names map[string]string
}

type host struct {
	network.Stack
	lan     *lan
	address netip.Addr
	packets chan network.Packet
}

func (h host) Open(_ network.Link, protocol network.Protocol) (network.Port, error) {
	h.lan.mu.Lock()
	defer h.lan.mu.Unlock()
	if protocol == network.MDNS4 {
		h.packets = make(chan network.Packet, 1000)
		h.lan.ports = append(h.lan.ports, h.packets)
	}
	return h, nil
}

func (h host) Packets() <-chan network.Packet { return h.packets }
func (host) Close()                           {}

func (h host) Send(p network.Packet) error {
	h.lan.carry(netip.AddrPortFrom(h.address, 5353), p.Data)
	h.lan.mu.Lock()
	defer h.lan.mu.Unlock()
	h.lan.sent = append(h.lan.sent, p)
	return nil
}

func (l *lan) carry(from netip.AddrPort, data []byte) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, port := range l.ports {
		port <- network.Packet{Peer: from, Data: data}
	}
}

// join adds a link named rubus, of a host that has other addresses too.
func (l *lan) join(t *testing.T, address string, others ...netip.Addr) {
	own := netip.MustParseAddr(address)
	r := &Responder{
		Stack: host{lan: l, address: own}, Hostname: "rubus.example.com", Changed: new(change.Signal), Page: Page{Port: 8443, TLS: true},
		Addresses: func() ([]netip.Prefix, []netip.Addr) {
			return []netip.Prefix{netip.PrefixFrom(own, 24)}, append(others, own)
		},
		Named: func(name string) {
			l.mu.Lock()
			defer l.mu.Unlock()
			l.names[address] = name
		},
	}
	go r.Run(t.Context())
}

func settle() {
	time.Sleep(time.Minute)
	synctest.Wait()
}

func query(t testing.TB, name string, kind dnsmessage.Type) []byte {
	data, err := (&dnsmessage.Message{Header: dnsmessage.Header{ID: 7}, Questions: []dnsmessage.Question{{Name: dnsmessage.MustNewName(name), Type: kind, Class: dnsmessage.ClassINET}}}).Pack()
	require.NoError(t, err)
	return data
}

func TestAnswers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := &lan{names: map[string]string{}}
		l.join(t, "192.168.1.5")
		settle()
		require.Len(t, l.sent, probes+announcements)
		ask := func(from, name string, kind dnsmessage.Type) (to string, reply dnsmessage.Message) {
			l.sent = nil
			l.carry(netip.MustParseAddrPort(from), query(t, name, kind))
			if settle(); len(l.sent) > 0 {
				require.NoError(t, reply.Unpack(l.sent[0].Data))
				to = l.sent[0].Peer.String()
			}
			return to, reply
		}
		to, reply := ask("192.168.1.9:5353", "Rubus.LOCAL.", dnsmessage.TypeA)
		require.Equal(t, "224.0.0.251:5353", to)
		require.Equal(t, &dnsmessage.AResource{A: [4]byte{192, 168, 1, 5}}, reply.Answers[0].Body)
		require.True(t, reply.ID == 0 && len(reply.Questions) == 0 && reply.Answers[0].Header.Class == 0x8001)

		to, reply = ask("192.168.1.9:40000", "rubus.local.", dnsmessage.TypeA)
		require.Equal(t, "192.168.1.9:40000", to)
		require.True(t, reply.ID == 7 && len(reply.Questions) == 1 && reply.Answers[0].Header.Class == 1 && reply.Answers[0].Header.TTL == 10)

		_, reply = ask("192.168.1.9:5353", "rubus.local.", dnsmessage.TypeAAAA)
		require.Empty(t, reply.Answers)
		require.Equal(t, &dnsmessage.UnknownResource{Type: 47, Data: []byte("\x05rubus\x05local\x00\x00\x01\x40")}, reply.Additionals[1].Body)

		ask("192.168.1.9:40000", "_rubus._tcp.local.", dnsmessage.TypePTR)
		found, offered := deviceIn(l.sent[0].Data, netip.MustParseAddr("192.168.1.5"))
		require.True(t, offered)
		require.Equal(t, Device{Name: "rubus.local", Address: netip.MustParseAddr("192.168.1.5"), Page: Page{Port: 8443, TLS: true}}, found)

		to, _ = ask("192.168.1.9:5353", "other.local.", dnsmessage.TypeA)
		require.Empty(t, to)
		to, _ = ask("203.0.113.9:40000", "rubus.local.", dnsmessage.TypeA)
		require.Empty(t, to, "it is from beyond the link")

		for range 500 {
			l.carry(netip.MustParseAddrPort("192.168.1.9:5353"), query(t, "rubus.local.", dnsmessage.TypeA))
		}
		settle()
		require.Len(t, l.sent, answersPerSecond)
	})
}

func TestHostsOfOneName(t *testing.T) {
	for range 20 { // the waits are random
		synctest.Test(t, func(t *testing.T) {
			l := &lan{names: map[string]string{}}
			cable, radio := netip.MustParseAddr("192.168.1.5"), netip.MustParseAddr("192.168.1.6")
			l.join(t, cable.String(), radio)
			l.join(t, radio.String(), cable)
			settle()
			l.join(t, "192.168.1.7")
			l.join(t, "192.168.1.8")
			settle()
			require.Equal(t, []string{"rubus.local", "rubus.local"}, []string{l.names["192.168.1.5"], l.names["192.168.1.6"]})
			require.ElementsMatch(t, []string{"rubus-2.local", "rubus-3.local"}, []string{l.names["192.168.1.7"], l.names["192.168.1.8"]})
		})
	}
}

func FuzzQuery(f *testing.F) {
	f.Add(query(f, "rubus.local.", dnsmessage.TypeALL))
	f.Fuzz(func(t *testing.T, data []byte) {
		message, err := unpack(data)
		if err != nil {
			return
		}
		name := dnsmessage.MustNewName("rubus.local.")
		addressesIn(message.Answers, name)
		if reply := answer(message, name, []netip.Addr{netip.MustParseAddr("192.168.1.5")}, true); reply != nil {
			packed, err := reply.Pack()
			require.NoError(t, err)
			require.Less(t, len(packed), 200, "an answer is no amplifier")
		}
	})
}
