package dhcp

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/insomniacslk/dhcp/dhcpv4"
	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/pkg/hal/network"
)

func TestAnOddOptionSpoilsNoLease(t *testing.T) {
	const (
		basics = "\x35\x01\x05" + "\x01\x04\xff\xff\xff\x00" + "\x33\x04\x00\x00\x02\x58"
		router = "\x03\x04\x0a\x01\x02\x01"
		server = "\x06\x04\x0a\x01\x02\x35"
		domain = "\x0f\x03lan"
		all    = basics + router + server + domain
		end    = "\xff"
	)
	for name, c := range map[string]struct{ options, file, serverName string }{
		"none":                   {options: "\x00\x00" + all + end},
		"no end":                 {options: all},
		"the last is cut off":    {options: all + "\x2b\x20abc"},
		"rubbish after the end":  {options: all + end + "\x06\x04\x09\x09\x09\x09"},
		"some come twice":        {options: all + basics + end},
		"an empty one":           {options: "\x2a\x00\x79\x00" + all + end},
		"a ragged list":          {options: all + "\x06\x01\x00\x03\x02\x00\x00" + end},
		"a route of 40 bits":     {options: all + "\x79\x05\x28\x0a\x01\x02\x09" + end},
		"an empty search list":   {options: all + "\x77\x01\x00" + end},
		"a broken search list":   {options: all + "\x77\x02\x09a" + end},
		"a NUL after the domain": {options: all + "\x0f\x01\x00" + end},
		"overloaded fields":      {basics + domain + "\x34\x01\x03" + end, router + end, server + end},
	} {
		data := slices.Concat(ack(t).ToBytes()[:optionsAt], []byte(c.options))
		copy(data[fileAt:], c.file)
		copy(data[serverNameAt:], c.serverName)
		message, err := parse(data)
		require.NoError(t, err, name)
		require.Equal(t, dhcpv4.MessageTypeAck, message.MessageType(), name)
		require.Equal(t, &Lease{
			Address: netip.MustParsePrefix("10.1.2.3/24"),
			Routes:  []network.Route{{To: netip.MustParsePrefix("0.0.0.0/0"), Via: netip.MustParseAddr("10.1.2.1")}},
			DNS:     []netip.Addr{netip.MustParseAddr("10.1.2.53")}, Search: []string{"lan"},
			Renew: 300 * time.Second, Rebind: 525 * time.Second, Expiry: 600 * time.Second,
		}, leaseOf(message, time.Time{}), name)
	}
}
