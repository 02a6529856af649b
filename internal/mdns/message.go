package mdns

import (
	"net/netip"
	"slices"
	"strings"

	"golang.org/x/net/dns/dnsmessage"
)

const (
	// topBit is "flush your cache" in a record's class, and "answer me directly" in a question's.
	topBit = 1 << 15
	// ttl is in seconds. A client that knows no mDNS gets legacyTTL (section 6.7).
	ttl, legacyTTL = 120, 10
	typeNSEC       = dnsmessage.Type(47)
)

func sameName(a, b dnsmessage.Name) bool { return strings.EqualFold(a.String(), b.String()) }

func records(name dnsmessage.Name, addresses []netip.Addr, class dnsmessage.Class, ttl uint32) (list []dnsmessage.Resource) {
	for _, address := range addresses {
		record := dnsmessage.Resource{Header: dnsmessage.ResourceHeader{Name: name, Type: dnsmessage.TypeAAAA, Class: class, TTL: ttl}, Body: &dnsmessage.AAAAResource{AAAA: address.As16()}}
		if address.Is4() {
			record.Header.Type, record.Body = dnsmessage.TypeA, &dnsmessage.AResource{A: address.As4()}
		}
		list = append(list, record)
	}
	return list
}

// denial says which of the two kinds of address a name has, so that nobody waits for the other (section 6.1).
func denial(name dnsmessage.Name, addresses []netip.Addr, class dnsmessage.Class, ttl uint32) dnsmessage.Resource {
	var data []byte
	for label := range strings.SplitSeq(name.String(), ".") { // the last is empty
		data = append(append(data, byte(len(label))), label...)
	}
	kinds := []byte{0x40}
	if slices.ContainsFunc(addresses, netip.Addr.Is6) {
		kinds = []byte{0, 0, 0, 0x08}
	}
	data = append(append(data, 0, byte(len(kinds))), kinds...)
	return dnsmessage.Resource{Header: dnsmessage.ResourceHeader{Name: name, Type: typeNSEC, Class: class, TTL: ttl}, Body: &dnsmessage.UnknownResource{Type: typeNSEC, Data: data}}
}

// addressesIn returns, in order, the addresses that records give a name.
func addressesIn(list []dnsmessage.Resource, name dnsmessage.Name) (addresses []netip.Addr) {
	for _, record := range list {
		if !sameName(record.Header.Name, name) || record.Header.TTL == 0 {
			continue
		}
		var address netip.Addr
		switch body := record.Body.(type) {
		case *dnsmessage.AResource:
			address = netip.AddrFrom4(body.A)
		case *dnsmessage.AAAAResource:
			address = netip.AddrFrom16(body.AAAA)
		}
		if address.IsValid() && address.BitLen() == 8*int(record.Header.Length) { // the parser reads past a short one
			addresses = append(addresses, address)
		}
	}
	slices.SortFunc(addresses, netip.Addr.Compare)
	return addresses
}

// answer returns the answer to a query, or nil if it is not about our addresses.
func answer(query dnsmessage.Message, name dnsmessage.Name, addresses []netip.Addr, legacy bool) *dnsmessage.Message {
	reply := &dnsmessage.Message{Header: dnsmessage.Header{Response: true, Authoritative: true}}
	class, life := dnsmessage.ClassINET|topBit, uint32(ttl)
	asked := map[dnsmessage.Type]bool{}
	for _, q := range query.Questions {
		if !sameName(q.Name, name) || asked[q.Type] || (q.Type != dnsmessage.TypeA && q.Type != dnsmessage.TypeAAAA && q.Type != dnsmessage.TypeALL) {
			continue
		}
		if asked[q.Type] = true; legacy {
			reply.ID, reply.Questions, class, life = query.ID, append(reply.Questions, q), dnsmessage.ClassINET, legacyTTL
		}
	}
	if len(asked) == 0 {
		return nil
	}
	for _, record := range records(name, addresses, class, life) {
		if asked[record.Header.Type] || asked[dnsmessage.TypeALL] {
			reply.Answers = append(reply.Answers, record)
		} else {
			reply.Additionals = append(reply.Additionals, record)
		}
	}
	if !slices.ContainsFunc(addresses, netip.Addr.Is4) || !slices.ContainsFunc(addresses, netip.Addr.Is6) {
		reply.Additionals = append(reply.Additionals, denial(name, addresses, class, life))
	}
	return reply
}
