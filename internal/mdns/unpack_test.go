package mdns

import (
	"bytes"
	"net/netip"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/net/dns/dnsmessage"
)

func TestAnOddEntrySpoilsNoMessage(t *testing.T) {
	ours, printer := dnsmessage.MustNewName("rubus.local."), dnsmessage.MustNewName("Laser v1#2._ipp._tcp.local.")
	addresses := []netip.Addr{netip.MustParseAddr("192.168.1.5")}
	raw := func(name dnsmessage.Name, kind dnsmessage.Type, data string) dnsmessage.Resource {
		return dnsmessage.Resource{
			Header: dnsmessage.ResourceHeader{Name: name, Class: dnsmessage.ClassINET, TTL: ttl},
			Body:   &dnsmessage.UnknownResource{Type: kind, Data: []byte(data)},
		}
	}
	odd := []dnsmessage.Resource{
		raw(printer, dnsmessage.TypeTXT, "\x01a"), raw(service, dnsmessage.TypeTXT, "\x09a"),
		raw(service, dnsmessage.TypePTR, "\x03a.b\x00"), raw(ours, dnsmessage.TypeA, ""),
	}
	sound := records(ours, addresses, dnsmessage.ClassINET, ttl)
	data, err := (&dnsmessage.Message{
		Questions: []dnsmessage.Question{{Name: printer, Type: dnsmessage.TypeSRV}, {Name: ours, Type: dnsmessage.TypeA}},
		Answers:   append(odd, sound...), Authorities: append(odd, sound...), Additionals: odd,
	}).Pack()
	require.NoError(t, err)
	data = bytes.Replace(data, []byte("v1#2"), []byte("v1.2"), 1)
	require.Error(t, new(dnsmessage.Message).Unpack(data))

	for _, data := range [][]byte{data, data[:len(data)-5]} {
		message, err := unpack(data)
		require.NoError(t, err)
		require.NotNil(t, answer(message, ours, addresses, false))
		require.Equal(t, addresses, addressesIn(message.Answers, ours))
		require.Equal(t, addresses, addressesIn(message.Authorities, ours))
	}
}
