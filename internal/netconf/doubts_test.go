package netconf

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/netdapi"
	"github.com/rubus-os/rubus/internal/textfile"
)

func TestWhatCanHardlyBeRight(t *testing.T) {
	for _, c := range []struct{ addresses, gateways, dns, want string }{
		{"10.1.2.5/24", "10.1.2.1", "10.1.2.1 9.9.9.9", ""},
		{"10.1.2.5/24 10.1.3.5/24", "10.1.3.1", "", ""},
		{"10.1.2.5/32", "172.16.0.1", "", ""},
		{"10.1.2.4/31", "10.1.2.5", "", ""},
		{"", "10.1.2.1", "", ""},
		{"2001:db8::5/64 10.1.2.5/24", "fe80::1", "", ""},
		{"10.1.2.5/24", "10.1.0.1", "", "10.1.0.1 is outside of the network 10.1.2.0/24 (did you mean 10.1.2.1?)"},
		{"10.1.2.70/26", "10.1.2.1", "", "(did you mean 10.1.2.65?)"},
		{"2001:db8::5/64", "2001:db8:1::1", "", "(did you mean 2001:db8::1?)"},
		{"10.1.2.5/24", "10.1.2.255", "", "the broadcast address of 10.1.2.0/24, whose last host is 10.1.2.254"},
		{"10.1.2.5/24", "10.1.2.0", "", "whose first host is 10.1.2.1"},
		{"10.1.2.5/24", "", "10.1.2.255", "the name server 10.1.2.255 is the broadcast address"},
		{"10.1.2.5/32", "", "", "(did you mean 10.1.2.5/24?)"},
		{"2001:db8::/64", "", "", "whose first host is 2001:db8::1"},
	} {
		in := netdapi.Addressing{
			Addresses: strings.Fields(c.addresses), Gateways: strings.Fields(c.gateways), DNS: strings.Fields(c.dns),
		}
		_, err := Parse(in)
		require.NoError(t, err, c)
		if doubts := Doubts(in); c.want == "" {
			require.Empty(t, doubts, c)
		} else {
			require.Len(t, doubts, 1, c)
			require.Contains(t, doubts[0], c.want)
		}
	}
}

func TestAHostHasNeitherEndOfItsNetwork(t *testing.T) {
	for address, want := range map[string]string{
		"10.1.2.0/24": "first host is 10.1.2.1", "10.1.2.127/25": "last host is 10.1.2.126",
	} {
		_, err := Parse(netdapi.Addressing{Addresses: []string{address}})
		require.ErrorContains(t, err, want)
	}
}

func TestAFileWithDoubtsStillCounts(t *testing.T) {
	text := `{"eht0": {},
		"eth1": {"addresses": ["10.1.2.5/24"], "gateways": ["10.1.0.1"]}}`
	links, warnings, err := ParseFile(textfile.File{Name: "f", Text: text})
	require.NoError(t, err)
	require.Len(t, links, 2)
	require.Len(t, warnings, 2)
	require.Contains(t, warnings[0], `f:1: no link will be named "eht0" (did you mean "eth0"?)`)
	require.Contains(t, warnings[1], "f:2: the gateway 10.1.0.1 is outside")
}
