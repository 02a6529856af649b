package nl80211

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"time"

	"github.com/mdlayher/genetlink"
	"github.com/mdlayher/netlink"
	"github.com/mdlayher/packet"
	library "github.com/mdlayher/wifi"
	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/internal/pump"
	"github.com/rubus-os/rubus/pkg/hal/wifi"
)

// kernel is all that the driver asks of Linux.
type kernel interface {
	// These are mdlayher/wifi's.
	Interfaces() ([]*library.Interface, error)
	PHYs() ([]*library.PHY, error)
	StationInfo(*library.Interface) ([]*library.StationInfo, error)
	SurveyInfo(*library.Interface) ([]*library.SurveyInfo, error)
	ReloadRegulatoryDatabase() error
	GetRegulatoryDomain() (*library.RegulatoryDomain, error)
	SetRegulatoryRegion(string, library.RegulatoryHint) error

	// execute sends a message of nl80211.
	execute(genetlink.Message, netlink.HeaderFlags) ([]genetlink.Message, error)
	// listen delivers the events of a group, and the frames that the given messages register for.
	listen(group string, registrations ...genetlink.Message) (*pump.Pump[[]genetlink.Message], error)
	openEAPOL(index int) (*eapolPort, error)
	software(name string) wifi.Software
	setUp(index int, up bool) error
	// setOperational reports whether the change has been made: only a link with a carrier can be operational.
	setOperational(index int, operational bool) (bool, error)
}

type linux struct {
	*library.Client
	commands *genetlink.Conn
	family   genetlink.Family
	links    *netlink.Conn
}

func dialLinux() (kernel, error) {
	client, err := library.New()
	if err != nil {
		return nil, err
	}
	l := &linux{Client: client}
	if l.commands, err = genetlink.Dial(nil); err != nil {
		return nil, errors.Join(err, client.Close())
	}
	_ = l.commands.SetOption(netlink.ExtendedAcknowledge, true) // errors then have words
	if l.family, err = l.commands.GetFamily(unix.NL80211_GENL_NAME); err == nil {
		l.links, err = netlink.Dial(unix.NETLINK_ROUTE, nil)
	}
	if err != nil {
		return nil, errors.Join(err, client.Close(), l.commands.Close())
	}
	return l, nil
}

func (l *linux) execute(message genetlink.Message, flags netlink.HeaderFlags) ([]genetlink.Message, error) {
	return l.commands.Execute(message, l.family.ID, netlink.Request|flags)
}

func (l *linux) listen(group string, registrations ...genetlink.Message) (*pump.Pump[[]genetlink.Message], error) {
	i := slices.IndexFunc(l.family.Groups, func(g genetlink.MulticastGroup) bool { return g.Name == group })
	if i < 0 {
		return nil, fmt.Errorf("nl80211 has no group %q", group)
	}
	conn, err := genetlink.Dial(nil)
	if err != nil {
		return nil, err
	}
	for _, message := range registrations {
		_, _ = conn.Execute(message, l.family.ID, netlink.Request|netlink.Acknowledge) // a chip that refuses deals with those frames itself
	}
	if err := conn.JoinGroup(l.family.Groups[i].ID); err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return pump.Start(conn, func() ([]genetlink.Message, error) {
		messages, _, err := conn.Receive()
		return messages, err
	}), nil
}

// An eapolPort carries the handshake. It is a packet socket, since brcmfmac has no control port over nl80211.
type eapolPort struct {
	*pump.Pump[eapolPacket]
	send func(eapolPacket) error
}

type eapolPacket struct {
	peer net.HardwareAddr
	data []byte
}

func (*linux) openEAPOL(index int) (*eapolPort, error) {
	conn, err := packet.Listen(&net.Interface{Index: index, HardwareAddr: make(net.HardwareAddr, 6)}, packet.Datagram, unix.ETH_P_PAE, nil)
	if err != nil {
		return nil, err
	}
	// Past the queue, message 4 is with the driver before its key is: brcmfmac waits
	// only for the frames that it has. And the queue drops all just after associating.
	raw, err := conn.SyscallConn()
	if err == nil {
		err = errors.Join(raw.Control(func(fd uintptr) { err = unix.SetsockoptInt(int(fd), unix.SOL_PACKET, unix.PACKET_QDISC_BYPASS, 1) }), err)
	}
	if err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	receive := func() (eapolPacket, error) {
		data := make([]byte, 2048)
		n, from, err := conn.ReadFrom(data)
		if err != nil {
			return eapolPacket{}, err
		}
		return eapolPacket{from.(*packet.Addr).HardwareAddr, data[:n]}, nil
	}
	send := func(p eapolPacket) (err error) {
		for range 20 { // brcmfmac reports the association just before the carrier
			if _, err = conn.WriteTo(p.data, &packet.Addr{HardwareAddr: p.peer}); !errors.Is(err, unix.ENOBUFS) {
				break
			}
			time.Sleep(5 * time.Millisecond)
		}
		return err
	}
	return &eapolPort{pump.Start(conn, receive), send}, nil
}

// software asks as ethtool does. brcmfmac gives its firmware's version as the driver's, and an id as the firmware's.
func (*linux) software(name string) wifi.Software {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return wifi.Software{}
	}
	defer func() { _ = unix.Close(fd) }() // nothing is written
	info, err := unix.IoctlGetEthtoolDrvinfo(fd, name)
	if err != nil {
		return wifi.Software{}
	}
	text := func(field [32]byte) string {
		if value := unix.ByteSliceToString(field[:]); !strings.EqualFold(value, "n/a") {
			return value
		}
		return ""
	}
	return wifi.Software{Driver: text(info.Driver), Version: text(info.Version), Firmware: text(info.Fw_version)}
}

// The values of RFC 2863, and the mode in which a link waits for userland to say that it is operational.
const (
	stateDormant = 5
	stateUp      = 6
	modeDormant  = 1
)

func (l *linux) link(kind netlink.HeaderType, ack netlink.HeaderFlags, index int, flags, change uint32, attrs ...netlink.Attribute) ([]netlink.Message, error) {
	data, err := binary.Append(nil, binary.NativeEndian, unix.IfInfomsg{Index: int32(index), Flags: flags, Change: change})
	encoded, attrsErr := netlink.MarshalAttributes(attrs)
	if err := errors.Join(err, attrsErr); err != nil {
		return nil, err
	}
	return l.links.Execute(netlink.Message{Header: netlink.Header{Type: kind, Flags: netlink.Request | ack}, Data: append(data, encoded...)})
}

func (l *linux) setUp(index int, up bool) error {
	flags := uint32(0)
	if up {
		flags = unix.IFF_UP
	}
	_, err := l.link(unix.RTM_SETLINK, netlink.Acknowledge, index, flags, unix.IFF_UP, u8(unix.IFLA_LINKMODE, modeDormant))
	return err
}

func (l *linux) setOperational(index int, operational bool) (bool, error) {
	state := byte(stateDormant)
	if operational {
		state = stateUp
	}
	if _, err := l.link(unix.RTM_SETLINK, netlink.Acknowledge, index, 0, 0, u8(unix.IFLA_OPERSTATE, state)); err != nil {
		return false, err
	}
	replies, err := l.link(unix.RTM_GETLINK, 0, index, 0, 0)
	if err != nil || len(replies) == 0 {
		return false, err
	}
	var info unix.IfInfomsg
	_, err = binary.Decode(replies[0].Data, binary.NativeEndian, &info)
	return (info.Flags&unix.IFF_RUNNING != 0) == operational, err
}
