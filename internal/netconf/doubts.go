package netconf

import (
	"fmt"
	"net/netip"
	"regexp"
	"slices"

	"github.com/rubus-os/rubus/api/netdapi"
	"github.com/rubus-os/rubus/internal/textfile"
)

// Doubts says what can hardly be right in settings that [Parse] takes. They are not
// refused: a few networks are built that way, and a device that has them must keep its address.
func Doubts(in netdapi.Addressing) (doubts []string) {
	a, err := Parse(in)
	if err != nil {
		return nil
	}
	for _, own := range a.Addresses {
		doubts = append(doubts, a.doubtAddress(own))
		for _, server := range a.DNS {
			if role := reserved(own, server); role != "" && server.Is4() {
				doubts = append(doubts, fmt.Sprintf("the name server %s is %s", server, role))
			}
		}
	}
	for _, gateway := range a.Gateways {
		doubts = append(doubts, a.doubtGateway(gateway))
	}
	return slices.DeleteFunc(doubts, func(doubt string) bool { return doubt == "" })
}

// reserved says what an address is in a network, if it is not a host's.
func reserved(network netip.Prefix, address netip.Addr) string {
	switch network = network.Masked(); {
	case !network.Contains(address) || network.Bits() >= address.BitLen()-1:
	case address == network.Addr():
		return fmt.Sprintf("the address of the network %s itself, whose first host is %s", network, address.Next())
	case address.Is4() && !network.Contains(address.Next()):
		return fmt.Sprintf("the broadcast address of %s, whose last host is %s", network, address.Prev())
	}
	return ""
}

func (a Addressing) doubtAddress(own netip.Prefix) string {
	if role := reserved(own, own.Addr()); role != "" {
		return fmt.Sprintf("%s is %s", own, role)
	}
	if own.Addr().Is4() && own.IsSingleIP() && len(a.Addresses) == 1 && len(a.Gateways) == 0 {
		return fmt.Sprintf("%s with no gateway reaches no other host (did you mean %s/24?)", own, own.Addr())
	}
	return ""
}

func (a Addressing) doubtGateway(gateway netip.Addr) string {
	if gateway.Is4() && a.LinkLocal && !gateway.IsLinkLocalUnicast() {
		return fmt.Sprintf("the gateway %s forwards nothing from a link-local address", gateway)
	}
	var outside netip.Prefix
	for _, own := range a.Addresses {
		switch role := reserved(own, gateway); {
		case own.Addr().Is4() != gateway.Is4():
		case role != "" && gateway.Is4(): // with IPv6 that address means any router
			return fmt.Sprintf("the gateway %s is %s", gateway, role)
		case own.Contains(gateway) || own.IsSingleIP() || gateway.IsLinkLocalUnicast():
			return ""
		case !outside.IsValid():
			outside = own
		}
	}
	if !outside.IsValid() {
		return ""
	}
	doubt := fmt.Sprintf("the gateway %s is outside of the network %s", gateway, outside.Masked())
	if likely := moved(gateway, outside); likely != outside.Addr() && reserved(outside, likely) == "" {
		doubt += fmt.Sprintf(" (did you mean %s?)", likely)
	}
	return doubt
}

// moved returns the address in a network that ends as a host's does.
func moved(host netip.Addr, network netip.Prefix) netip.Addr {
	bytes := network.Masked().Addr().AsSlice()
	for i, b := range host.AsSlice() {
		bytes[i] |= b & (0xff >> min(max(network.Bits()-8*i, 0), 8))
	}
	address, _ := netip.AddrFromSlice(bytes) // it has the length of one
	return address
}

// doubtName knows the names that the kernel gives. There is no udev to give others.
func doubtName(name string) []string {
	if regexp.MustCompile(`^(eth|wlan|usb|wwan)\d+$`).MatchString(name) {
		return nil
	}
	likely := textfile.Suggest(name, []string{"eth0", "eth1", "wlan0", "usb0"})
	return []string{fmt.Sprintf("no link will be named %q%s: the kernel has eth0, wlan0 and so on", name, likely)}
}
