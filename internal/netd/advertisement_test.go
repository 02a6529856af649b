package netd

import (
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mdlayher/ndp"
	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/pkg/hal/network"
)

var (
	someRouter = netip.MustParseAddrPort("[fe80::1]:0")
	someServer = netip.MustParseAddr("2001:db8::53")
)

// advertisementWith has an option of ours ahead of two that the package ndp has made.
func advertisementWith(t testing.TB, option []byte) []byte {
	data, err := ndp.MarshalMessage(&ndp.RouterAdvertisement{RouterLifetime: time.Hour, Options: []ndp.Option{
		&ndp.RecursiveDNSServer{Lifetime: time.Hour, Servers: []netip.Addr{someServer}},
		&ndp.DNSSearchList{Lifetime: time.Hour, DomainNames: []string{"farm.example", "lan"}},
	}})
	require.NoError(t, err)
	return slices.Insert(data, advertisementSize, option...)
}

// option lasts for 256 s, and is padded.
func option(kind byte, content string) []byte {
	content += strings.Repeat("\x00", -len(content)&7)
	return append([]byte{kind, byte(1 + len(content)/8), 0, 0, 0, 0, 1, 0}, content...)
}

var oddOptions = map[string][]byte{
	"no search list":          option(optionSearch, ""),
	"an empty one":            option(optionSearch, "\x00"),
	"a label beyond the end":  option(optionSearch, "\x30lan"),
	"a compressed name":       option(optionSearch, "\x01a\xc0\x00"),
	"a name with a space":     option(optionSearch, "\x06my lan\x00"),
	"no name server":          option(optionServers, ""),
	"half of one":             option(optionServers, "\x20\x01"),
	"a short prefix":          option(3, ""),
	"a long hardware address": option(1, "12345678"),
	"a route of 200 bits":     {24, 1, 200, 0, 0, 0, 1, 0},
	"an empty portal":         {37, 1, 0, 0, 0, 0, 0, 0},
	"an odd NAT64 prefix":     {38, 2, 0, 7, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0},
	"a long unknown option":   option(200, strings.Repeat("x", 400)),
}

func hear(data []byte) (now advertised, valid bool) {
	var heard advertisements
	valid = heard.take(network.Packet{Peer: someRouter, Data: data})
	next := time.Hour
	return advertised{heard.routers.current(&next), heard.dns.current(&next), heard.search.current(&next)}, valid
}

func TestAnOddOptionSpoilsNoAdvertisement(t *testing.T) {
	want := advertised{[]netip.Addr{someRouter.Addr()}, []netip.Addr{someServer}, []string{"farm.example", "lan"}}
	for name, option := range oddOptions {
		got, valid := hear(advertisementWith(t, option))
		require.True(t, valid, name)
		require.Equal(t, want, got, name)
	}
	got, _ := hear(advertisementWith(t, option(optionSearch, "\x03a b\x00\x0dxn--bcher-kva\x00")))
	require.Equal(t, []string{"xn--bcher-kva", "farm.example", "lan"}, got.search)

	for _, size := range []byte{0, 200} {
		_, valid := hear(advertisementWith(t, []byte{1, size, 0, 0, 0, 0, 0, 0}))
		require.False(t, valid, "RFC 4861, section 6.1.2")
	}
}

func FuzzAdvertisement(f *testing.F) {
	for _, option := range oddOptions {
		f.Add(advertisementWith(f, option))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		got, _ := hear(data)
		require.LessOrEqual(t, max(len(got.dns), len(got.search)), maxAdvertised)
		require.NotContains(t, strings.Join(got.search, ""), "\n")
	})
}
