package netd

import (
	"encoding/binary"
	"net/netip"
	"slices"
	"strings"
	"time"

	"golang.org/x/net/ipv6"

	"github.com/rubus-os/rubus/pkg/hal/network"
)

// A router advertisement (RFC 4861, section 4.2), and its options for DNS (RFC 8106).
const (
	advertisementSize = 16
	optionUnit        = 8
	optionServers     = 25
	optionSearch      = 31
	maxLabel          = 63
)

type advertisements struct {
	routers, dns lapsing[netip.Addr]
	search       lapsing[string]
}

// take reads the packet itself, since the package ndp refuses all of one for any option that it finds odd.
func (a *advertisements) take(packet network.Packet) (valid bool) {
	data, router := packet.Data, packet.Peer.Addr()
	if len(data) < advertisementSize || data[0] != byte(ipv6.ICMPTypeRouterAdvertisement) || data[1] != 0 {
		return false
	}
	options, whole := splitOptions(data[advertisementSize:])
	if !whole || !router.IsLinkLocalUnicast() {
		return false
	}
	a.routers.set(router, time.Duration(binary.BigEndian.Uint16(data[6:]))*time.Second)
	for _, option := range options {
		lifetime, list := time.Duration(binary.BigEndian.Uint32(option[4:]))*time.Second, option[optionUnit:]
		switch option[0] {
		case optionServers:
			for _, server := range serversIn(list) {
				a.dns.set(server, lifetime)
			}
		case optionSearch:
			for _, name := range domainsIn(list) {
				a.search.set(name, lifetime)
			}
		}
	}
	return true
}

// splitOptions fails for a length of zero or beyond the end. The RFC has such a packet discarded, as the kernel does.
func splitOptions(data []byte) (options [][]byte, whole bool) {
	for len(data) >= optionUnit {
		size := int(data[1]) * optionUnit
		if size == 0 || size > len(data) {
			return nil, false
		}
		options, data = append(options, data[:size]), data[size:]
	}
	return options, len(data) == 0
}

func serversIn(list []byte) (servers []netip.Addr) {
	for bytes := range slices.Chunk(list, 16) {
		server, _ := netip.AddrFromSlice(bytes) // half an address is none
		if server.IsGlobalUnicast() || server.IsLinkLocalUnicast() {
			servers = append(servers, server)
		}
	}
	return servers
}

// domainsIn returns the names that can be searched, up to where the list is broken.
func domainsIn(list []byte) (names []string) {
	var labels []string
	for len(list) > 0 && list[0] <= maxLabel && int(list[0]) < len(list) {
		label := string(list[1 : 1+list[0]])
		if list = list[1+len(label):]; label != "" {
			labels = append(labels, label)
			continue
		}
		if name := strings.Join(labels, "."); domain().MatchString(name) {
			names = append(names, name)
		}
		labels = nil
	}
	return names
}
