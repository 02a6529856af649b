// Package netconf checks how a link is to get its addresses.
package netconf

import (
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"regexp"
	"slices"
	"strings"

	"github.com/rubus-os/rubus/api/netdapi"
	"github.com/rubus-os/rubus/internal/textfile"
)

const (
	// MaxListed bounds each list of a link's settings.
	MaxListed = 8
	// MaxLinks is how many links may have settings.
	MaxLinks = 32
)

// Addressing is a link's settings, checked.
type Addressing struct {
	Addresses            []netip.Prefix
	Gateways, DNS        []netip.Addr
	LinkLocal, Unmanaged bool
}

// Static4 reports whether there is a static address of IPv4.
func (a Addressing) Static4() bool {
	return slices.ContainsFunc(a.Addresses, func(p netip.Prefix) bool { return p.Addr().Is4() })
}

// Parse checks settings.
func Parse(in netdapi.Addressing) (a Addressing, err error) {
	if max(len(in.Addresses), len(in.Gateways), len(in.DNS)) > MaxListed {
		return a, fmt.Errorf("a link has at most %d addresses and %[1]d name servers", MaxListed)
	}
	a.LinkLocal, a.Unmanaged = in.LinkLocal, in.Unmanaged
	for _, text := range in.Addresses {
		prefix, err := parseAddress(strings.TrimSpace(text))
		if err != nil {
			return a, err
		}
		a.Addresses = append(a.Addresses, prefix)
	}
	if a.Gateways, err = parseHosts("gateway", in.Gateways, false); err != nil {
		return a, err
	}
	if a.DNS, err = parseHosts("name server", in.DNS, true); err != nil {
		return a, err
	}
	switch own := func(g netip.Addr) bool {
		return slices.ContainsFunc(a.Addresses, func(p netip.Prefix) bool { return p.Addr() == g })
	}; {
	case len(a.Gateways) > 2 || (len(a.Gateways) == 2 && a.Gateways[0].Is4() == a.Gateways[1].Is4()):
		return a, errors.New("a link has one gateway for IPv4 and one for IPv6")
	case slices.ContainsFunc(a.Gateways, own):
		return a, errors.New("the gateway is the device's own address")
	case a.LinkLocal && a.Static4():
		return a, errors.New("a link has either a static IPv4 address or a link-local one")
	case a.Unmanaged && (a.LinkLocal || len(a.Addresses)+len(a.Gateways)+len(a.DNS) > 0):
		return a, errors.New("an unmanaged link takes no other settings")
	}
	return a, nil
}

func usable(a netip.Addr) bool {
	return (a.IsGlobalUnicast() || a.IsLinkLocalUnicast()) && !a.Is4In6() && a.Zone() == ""
}

func parseAddress(text string) (netip.Prefix, error) {
	prefix, err := netip.ParsePrefix(text)
	if err != nil || prefix.Bits() == 0 {
		return prefix, fmt.Errorf("%q is not an address with the length of its network, such as 192.168.1.5/24", text)
	}
	if !usable(prefix.Addr()) {
		return prefix, fmt.Errorf("%s is not an address that a host can have", text)
	}
	if role := reserved(prefix, prefix.Addr()); role != "" && prefix.Addr().Is4() {
		return prefix, fmt.Errorf("%s is not an address that a host can have: it is %s", text, role)
	}
	return prefix, nil
}

func parseHosts(what string, texts []string, loopback bool) (hosts []netip.Addr, err error) {
	for _, text := range texts {
		host, err := netip.ParseAddr(strings.TrimSpace(text))
		if err != nil || (!usable(host) && (!loopback || !host.IsLoopback() || host.Zone() != "")) {
			return nil, fmt.Errorf("the %s %q is not a host's address, such as 192.168.1.1", what, text)
		}
		hosts = append(hosts, host)
	}
	return hosts, nil
}

var linkName = regexp.MustCompile(`^[^\s/:\x00]{1,15}$`)

// CheckName checks that Linux could give a link that name.
func CheckName(name string) error {
	if !linkName.MatchString(name) {
		return fmt.Errorf("%q is not the name of a link, such as eth0", name)
	}
	return nil
}

// ParseFile reads the settings that an image gives its links, by their names. Each warning begins with its line.
func ParseFile(file textfile.File) (links map[string]netdapi.Addressing, warnings []string, err error) {
	positions, err := textfile.DecodeJSON(file, &links)
	if err != nil {
		return nil, nil, err
	}
	if len(links) > MaxLinks {
		return nil, nil, positions.Of().Errorf("at most %d links have settings", MaxLinks)
	}
	for _, name := range slices.Sorted(maps.Keys(links)) {
		_, err := Parse(links[name])
		if err := errors.Join(CheckName(name), err); err != nil {
			return nil, nil, positions.Of(name).Errorf("%w", err)
		}
		for _, doubt := range append(doubtName(name), Doubts(links[name])...) {
			warnings = append(warnings, fmt.Sprintf("%s: %s", positions.Of(name), doubt))
		}
	}
	return links, warnings, nil
}
