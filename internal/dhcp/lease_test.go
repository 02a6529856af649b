package dhcp

import (
	"net"
	"net/netip"
	"testing"
	"time"

	"github.com/insomniacslk/dhcp/dhcpv4"
	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/pkg/hal/network"
)

// internal/netd's tests have the course of a lease.

func ack(t testing.TB, options ...dhcpv4.Option) *dhcpv4.DHCPv4 {
	message, err := dhcpv4.New(dhcpv4.WithYourIP(net.IP{10, 1, 2, 3}), dhcpv4.WithRouter(net.IP{10, 1, 2, 1}))
	require.NoError(t, err)
	for _, option := range options {
		message.UpdateOption(option)
	}
	return message
}

func TestListedRoutesReplaceTheRouter(t *testing.T) {
	lease := leaseOf(ack(t, dhcpv4.OptGeneric(dhcpv4.OptionClasslessStaticRoute, []byte{32, 10, 9, 9, 9, 0, 0, 0, 0, 0, 10, 9, 9, 9})), time.Time{})
	require.Equal(t, []network.Route{{To: netip.MustParsePrefix("10.9.9.9/32")}, {To: netip.MustParsePrefix("0.0.0.0/0"), Via: netip.MustParseAddr("10.9.9.9")}}, lease.Routes)
	require.Equal(t, "10.1.2.3/8", lease.Address.String())
}

// Whatever a server says, the lease is one that can be applied and that keeps nobody busy.
func FuzzLease(f *testing.F) {
	f.Add(ack(f).ToBytes())
	f.Add(ack(f, dhcpv4.OptIPAddressLeaseTime(0), dhcpv4.OptRenewTimeValue(time.Hour), dhcpv4.OptSubnetMask(net.IPMask{255, 0, 255, 0})).ToBytes())
	f.Add(ack(f, dhcpv4.OptIPAddressLeaseTime(dhcpv4.MaxLeaseTime), dhcpv4.OptGeneric(dhcpv4.OptionDNSDomainSearchList, []byte("\x03lan\x00"))).ToBytes())
	f.Fuzz(func(t *testing.T, data []byte) {
		message, err := parse(data)
		if err != nil {
			return
		}
		if l := leaseOf(message, time.Time{}); l != nil {
			require.True(t, l.Address.Bits() > 0 && minLease/2 <= l.Renew && l.Renew < l.Rebind && l.Rebind < l.Expiry, "%+v", l)
			require.LessOrEqual(t, max(len(l.Routes), len(l.DNS), len(l.NTP), len(l.Search)), maxListed)
		}
	})
}
