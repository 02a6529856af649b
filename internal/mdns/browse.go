package mdns

import (
	"cmp"
	"context"
	"errors"
	"net"
	"net/netip"
	"slices"
	"strings"
	"time"

	"golang.org/x/net/dns/dnsmessage"
	"golang.org/x/net/ipv4"

	"github.com/rubus-os/rubus/pkg/hal/network"
)

// service is what a device offers its page as (RFC 6763).
var service = dnsmessage.MustNewName("_rubus._tcp.local.")

// maxFound bounds what a flood of answers costs.
const maxFound = 4096

// Page is where a device's page is.
type Page struct {
	Port uint16 `json:"port"`
	TLS  bool   `json:"tls"`
}

// offer returns the answer to a query that browses for devices, or nil.
func offer(query dnsmessage.Message, name dnsmessage.Name, addresses []netip.Addr, page Page, legacy bool) *dnsmessage.Message {
	label, _, _ := strings.Cut(name.String(), ".")
	instance := dnsmessage.MustNewName(label + "." + service.String())
	i := slices.IndexFunc(query.Questions, func(q dnsmessage.Question) bool {
		return (sameName(q.Name, service) && (q.Type == dnsmessage.TypePTR || q.Type == dnsmessage.TypeALL)) || sameName(q.Name, instance)
	})
	if i < 0 || page.Port == 0 {
		return nil
	}
	reply, own, life := &dnsmessage.Message{Header: dnsmessage.Header{Response: true, Authoritative: true}}, dnsmessage.ClassINET|topBit, uint32(ttl)
	if legacy {
		reply.ID, reply.Questions, own, life = query.ID, query.Questions[i:i+1], dnsmessage.ClassINET, legacyTTL
	}
	reply.Answers = []dnsmessage.Resource{
		{Header: dnsmessage.ResourceHeader{Name: service, Class: dnsmessage.ClassINET, TTL: life}, Body: &dnsmessage.PTRResource{PTR: instance}},
		{Header: dnsmessage.ResourceHeader{Name: instance, Class: own, TTL: life}, Body: &dnsmessage.SRVResource{Port: page.Port, Target: name}},
		{Header: dnsmessage.ResourceHeader{Name: instance, Class: own, TTL: life}, Body: &dnsmessage.TXTResource{TXT: []string{map[bool]string{false: "tls=no", true: "tls=yes"}[page.TLS]}}},
	}
	reply.Additionals = records(name, addresses, own, life)
	return reply
}

// Device is one that has answered.
type Device struct {
	Name    string     `json:"name"`
	Address netip.Addr `json:"address"`
	Page
}

// deviceIn reads an offer.
func deviceIn(data []byte, from netip.Addr) (d Device, found bool) {
	message, err := unpack(data)
	if err != nil || !message.Response {
		return d, false
	}
	for _, record := range slices.Concat(message.Answers, message.Additionals) {
		if !strings.HasSuffix(strings.ToLower(record.Header.Name.String()), "."+service.String()) {
			continue
		}
		switch body := record.Body.(type) {
		case *dnsmessage.SRVResource:
			d.Name, d.Address, d.Port, found = strings.TrimSuffix(body.Target.String(), "."), from, body.Port, true
		case *dnsmessage.TXTResource:
			d.TLS = slices.Contains(body.TXT, "tls=yes")
		}
	}
	return d, found
}

// Browse asks on every link that has IPv4 and multicast, three times within the wait.
func Browse(ctx context.Context, wait time.Duration) (devices []Device, err error) {
	conn, err := net.ListenUDP("udp4", nil)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	query, _ := (&dnsmessage.Message{Questions: []dnsmessage.Question{{Name: service, Type: dnsmessage.TypePTR, Class: dnsmessage.ClassINET}}}).Pack() // it is valid
	const rounds = 3
	for range rounds {
		if !ask(conn, query) {
			return nil, errors.New("this computer is on no network that has multicast")
		}
		_ = conn.SetReadDeadline(time.Now().Add(wait / rounds)) // a read tells of a closed socket
		for data := make([]byte, 9000); len(devices) < maxFound; {
			n, from, err := conn.ReadFromUDPAddrPort(data)
			if err != nil {
				break
			}
			if d, found := deviceIn(data[:n], from.Addr().Unmap()); found && !slices.Contains(devices, d) {
				devices = append(devices, d)
			}
		}
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
	}
	slices.SortFunc(devices, func(a, b Device) int { return cmp.Or(strings.Compare(a.Name, b.Name), a.Address.Compare(b.Address)) })
	return devices, nil
}

func ask(conn *net.UDPConn, query []byte) (sent bool) {
	links, _ := net.Interfaces() // then nothing is sent
	for _, link := range links {
		if wanted := net.FlagUp | net.FlagMulticast; link.Flags&wanted == wanted && ipv4.NewPacketConn(conn).SetMulticastInterface(&link) == nil {
			_, err := conn.WriteToUDPAddrPort(query, network.MDNS4Group)
			sent = sent || err == nil
		}
	}
	return sent
}
