package dhcp

import (
	"errors"
	"slices"
	"strings"

	"github.com/insomniacslk/dhcp/dhcpv4"
)

// Where the fields of a message are (RFC 2131, section 2).
const (
	serverNameAt = 44
	fileAt       = 108
	cookieAt     = 236
	optionsAt    = 240
)

// parse reads what is sound in a message. The package dhcpv4 refuses all of one whose last option is
// cut off or that lacks its end, drops an option that is repeated or ragged, and knows no overloading.
func parse(data []byte) (*dhcpv4.DHCPv4, error) {
	if len(data) < optionsAt {
		return nil, errors.New("the message is cut off")
	}
	message, err := dhcpv4.FromBytes(append(slices.Clone(data[:optionsAt]), dhcpv4.OptionEnd.Code()))
	if err != nil {
		return nil, err
	}
	options := message.Options
	addOptions(options, data[optionsAt:])
	if overload := options.Get(dhcpv4.OptionOptionOverload); len(overload) > 0 {
		if overload[0]&1 != 0 {
			addOptions(options, data[fileAt:cookieAt])
		}
		if overload[0]&2 != 0 {
			addOptions(options, data[serverNameAt:fileAt])
		}
	}
	for code, value := range options {
		options[code] = value[:soundSize(code, len(value))]
	}
	return message, nil
}

// addOptions joins the parts of an option, as RFC 3396 has it.
func addOptions(options dhcpv4.Options, data []byte) {
	for len(data) >= 2 && data[0] != dhcpv4.OptionEnd.Code() {
		code, end := data[0], 2+int(data[1])
		switch {
		case code == dhcpv4.OptionPad.Code():
			end = 1
		case end > len(data):
			return
		default:
			options[code] = append(options[code], data[2:end]...)
		}
		data = data[end:]
	}
}

// soundSize keeps the first of a value that is repeated, and the whole addresses of a list.
func soundSize(code uint8, size int) int {
	switch code {
	case dhcpv4.OptionDHCPMessageType.Code():
		return min(size, 1)
	case dhcpv4.OptionSubnetMask.Code(), dhcpv4.OptionServerIdentifier.Code(), dhcpv4.OptionIPAddressLeaseTime.Code(),
		dhcpv4.OptionRenewTimeValue.Code(), dhcpv4.OptionRebindingTimeValue.Code():
		return min(size, 4)
	case dhcpv4.OptionRouter.Code(), dhcpv4.OptionDomainNameServer.Code(), dhcpv4.OptionNTPServers.Code():
		return size - size%4
	}
	return size
}

// searchOf takes the domain where there is no list. Servers end that with a NUL, or put several into it.
func searchOf(ack *dhcpv4.DHCPv4) (names []string) {
	if search := ack.DomainSearch(); search != nil {
		names = slices.DeleteFunc(search.Labels, func(name string) bool { return name == "" })
	}
	if domain := strings.TrimRight(ack.DomainName(), "\x00"); len(names) == 0 && !strings.Contains(domain, "\n") {
		names = strings.FieldsFunc(domain, func(r rune) bool { return r == ' ' || r == ',' })
	}
	return append([]string(nil), names[:min(len(names), maxListed)]...)
}
