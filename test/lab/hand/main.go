// Command hand does in the lab what busybox cannot.
package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"strconv"
	"time"

	"github.com/mdlayher/genetlink"
	"github.com/mdlayher/netlink"
	"golang.org/x/net/dns/dnsmessage"

	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/pkg/hal/network"
	"github.com/rubus-os/rubus/pkg/hal/network/networksim"
)

func main() {
	commands := map[string]func(context.Context, []string) error{
		"radio": radio, "i2c": serveI2C, "ntp": serveTime, "mdns": askMDNS, "resolve": resolve, "listen": listen, "traffic": traffic, "zone": zone, "ours": timeOurs, "theirs": timeTheirs,
	}
	process.Main(func(ctx context.Context) error { return commands[os.Args[1]](ctx, os.Args[2:]) })
}

// radio takes "add" or "remove", and the name of a radio of mac80211_hwsim.
func radio(_ context.Context, args []string) error {
	const newRadio, deleteRadio, attributeName = 4, 5, 17
	conn, err := genetlink.Dial(nil)
	if err != nil {
		return err
	}
	defer conn.Close()
	family, familyErr := conn.GetFamily("MAC80211_HWSIM")
	data, err := netlink.MarshalAttributes([]netlink.Attribute{{Type: attributeName, Data: append([]byte(args[1]), 0)}})
	if err := errors.Join(familyErr, err); err != nil {
		return err
	}
	// It is done once it is sent. The answer to a new radio is its number, in the place of an error.
	_, err = conn.Send(genetlink.Message{Header: genetlink.Header{Command: map[string]uint8{"add": newRadio, "remove": deleteRadio}[args[0]]}, Data: data}, family.ID, netlink.Request)
	return err
}

// serveTime takes the seconds since 1970 at which its clock starts. The guest's is the one under test.
func serveTime(_ context.Context, args []string) error {
	seconds, parseErr := strconv.ParseInt(args[0], 10, 64)
	conn, err := net.ListenPacket("udp", "203.0.113.1:123")
	if err := errors.Join(parseErr, err); err != nil {
		return err
	}
	for began, request := time.Now(), make([]byte, 512); ; {
		_, from, err := conn.ReadFrom(request)
		if err == nil {
			_, err = conn.WriteTo(networksim.TimeAnswer(request, time.Unix(seconds, 0).Add(time.Since(began))), from)
		}
		if err != nil {
			return err
		}
	}
}

// askMDNS takes an interface and a name. It asks the group, and prints the IPv4 address in the group's answer.
func askMDNS(_ context.Context, args []string) error {
	link, err := net.InterfaceByName(args[0])
	if err != nil {
		return err
	}
	conn, err := net.ListenMulticastUDP("udp4", link, net.UDPAddrFromAddrPort(network.MDNS4Group))
	if err != nil {
		return err
	}
	query, err := (&dnsmessage.Message{Questions: []dnsmessage.Question{{Name: dnsmessage.MustNewName(args[1] + "."), Type: dnsmessage.TypeA, Class: dnsmessage.ClassINET}}}).Pack()
	if err := errors.Join(err, conn.SetDeadline(time.Now().Add(2*time.Second))); err != nil {
		return err
	}
	_, err = conn.WriteToUDPAddrPort(query, network.MDNS4Group)
	for data := make([]byte, 1500); err == nil; {
		var n int
		var answer dnsmessage.Message
		if n, err = conn.Read(data); err == nil && answer.Unpack(data[:n]) == nil && len(answer.Answers) > 0 {
			if a, ok := answer.Answers[0].Body.(*dnsmessage.AResource); ok {
				fmt.Print(netip.AddrFrom4(a.A))
				return nil
			}
		}
	}
	return err
}

// resolve looks a name up as any Go program does.
func resolve(ctx context.Context, args []string) error {
	addresses, err := net.DefaultResolver.LookupHost(ctx, args[0])
	fmt.Print(addresses)
	return err
}
