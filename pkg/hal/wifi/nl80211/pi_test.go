package nl80211

import (
	"bytes"
	"context"
	"slices"
	"sync"
	"time"

	"github.com/mdlayher/genetlink"
	"github.com/mdlayher/netlink"
	library "github.com/mdlayher/wifi"
	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/internal/pump"
	"github.com/rubus-os/rubus/internal/rsn/rsntest"
	"github.com/rubus-os/rubus/pkg/hal/wifi"
)

// A fault is what goes wrong with a request to connect.
type fault string

const (
	status16   fault = "status 16"
	silent     fault = "no word"
	refused    fault = "the command fails"
	noData     fault = "no data passes"
	dropped    fault = "the link ends at once"
	noKeys     fault = "no key is taken"
	lostFourth fault = "message 4 is lost"
	// turnedAway is a lost frame of the association, or an access point that is full or steering.
	turnedAway fault = "no association"
)

// A pi is a kernel with brcmfmac, its firmware, and the access point IEEE, which all act by
// themselves. The chip's handshake is used if the request has a PMK.
type pi struct {
	fake
	// carrier is told whether the link is operational, and whether data passes.
	carrier func(up, passes bool)

	mu sync.Mutex
	// broken holds for every request of a kind. Before that, passing has one fault for each request.
	broken  map[wifi.Handshake]fault
	passing []fault
	// askOnce is an access point that never repeats message 1, nor ends the link.
	askOnce, hung bool
	offer         []byte
	asked         []wifi.Handshake
	// cached is set while the kernel remembers the access point.
	cached  bool
	fault   fault
	end     context.CancelFunc
	sockets map[string]*socket[[]genetlink.Message]
	eapol   *socket[eapolPacket]
	answers chan []byte
}

func (p *pi) set(do func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	do()
}

func (*pi) Interfaces() ([]*library.Interface, error) {
	station := library.Interface{Index: ifindex, Name: "wlan0", HardwareAddr: ourMAC, Type: library.InterfaceTypeStation}
	return []*library.Interface{&station}, nil
}

func (*pi) StationInfo(*library.Interface) ([]*library.StationInfo, error) { return nil, nil }
func (*pi) SetRegulatoryRegion(string, library.RegulatoryHint) error       { return nil }

func (*pi) GetRegulatoryDomain() (*library.RegulatoryDomain, error) {
	return &library.RegulatoryDomain{Region: worldRegion}, nil
}

func (*pi) software(string) wifi.Software {
	return wifi.Software{Driver: "brcmfmac", Version: "7.45.234", Firmware: "01-996384e2"}
}

func (p *pi) setOperational(_ int, operational bool) (bool, error) {
	p.set(func() { p.carrier(operational, p.fault == "") })
	return true, nil
}

func (p *pi) listen(group string, _ ...genetlink.Message) (events *pump.Pump[[]genetlink.Message], _ error) {
	p.set(func() { p.sockets[group], events = newSocket[[]genetlink.Message]() })
	return events, nil
}

func (p *pi) openEAPOL(int) (*eapolPort, error) {
	answers := make(chan []byte, 16)
	port := &eapolPort{send: func(packet eapolPacket) error {
		answers <- packet.data
		return nil
	}}
	p.set(func() {
		p.answers = answers
		p.eapol, port.Pump = newSocket[eapolPacket]()
	})
	return port, nil
}

func (p *pi) execute(m genetlink.Message, _ netlink.HeaderFlags) ([]genetlink.Message, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	switch command := m.Header.Command; {
	case command == unix.NL80211_CMD_GET_SCAN && p.cached:
		return []genetlink.Message{{Data: beacon(apMAC, "IEEE", -50, p.offer)}}, nil
	case command == unix.NL80211_CMD_TRIGGER_SCAN && p.hung:
		return nil, unix.ETIMEDOUT
	case command == unix.NL80211_CMD_TRIGGER_SCAN:
		events := p.sockets["scan"].queue
		events <- []genetlink.Message{event(unix.NL80211_CMD_TRIGGER_SCAN)}
		time.AfterFunc(400*time.Millisecond, func() {
			p.set(func() { p.cached = true })
			events <- []genetlink.Message{event(unix.NL80211_CMD_NEW_SCAN_RESULTS)}
		})
	case command == unix.NL80211_CMD_CONNECT:
		return nil, p.connect(parse(m.Data)[unix.NL80211_ATTR_PMK])
	case command == unix.NL80211_CMD_DISCONNECT && p.end != nil:
		p.end()
		p.sockets["mlme"].queue <- []genetlink.Message{event(unix.NL80211_CMD_DISCONNECT)}
	case command == unix.NL80211_CMD_NEW_KEY && p.fault == noKeys:
		return nil, unix.EBADE
	}
	return nil, nil
}

func (p *pi) connect(key []byte) error {
	kind := wifi.OnHost
	if key != nil {
		kind = wifi.OnChip
	}
	if p.asked, p.fault, p.end = append(p.asked, kind), p.broken[kind], nil; len(p.passing) > 0 {
		p.fault, p.passing = p.passing[0], p.passing[1:]
	}
	if p.fault == refused {
		return unix.EBADE
	}
	l := &piLink{fault: p.fault, events: p.sockets["mlme"].queue, eapol: p.eapol, answers: p.answers, askOnce: p.askOnce}
	l.ctx, p.end = context.WithCancel(p.c.t.Context())
	switch {
	case p.fault == turnedAway:
		p.cached = false
		go l.result(time.Second, 16)
	case p.fault == dropped && bytes.Equal(key, masterKey):
		go func() {
			l.result(time.Second, 0)
			l.emit(time.Second, unix.NL80211_CMD_DISCONNECT, u16(unix.NL80211_ATTR_REASON_CODE, 2))
		}()
	case kind == wifi.OnHost:
		go l.onHost(p.offer)
	case p.fault == silent:
	case p.fault == status16 || !bytes.Equal(key, masterKey):
		go l.result(8*time.Second, 16)
	default:
		go l.result(2*time.Second, 0)
	}
	return nil
}

// A piLink is what follows one request.
type piLink struct {
	ctx     context.Context
	fault   fault
	askOnce bool
	events  chan []genetlink.Message
	eapol   *socket[eapolPacket]
	answers chan []byte
}

func (l *piLink) emit(after time.Duration, command uint8, attrs ...attribute) {
	if process.Sleep(l.ctx, after) {
		l.events <- []genetlink.Message{event(command, attrs...)}
	}
}

func (l *piLink) result(after time.Duration, status uint16) {
	l.emit(after, unix.NL80211_CMD_CONNECT, u16(unix.NL80211_ATTR_STATUS_CODE, status),
		raw(unix.NL80211_ATTR_MAC, apMAC))
}

// ask sends a message up to four times, a second apart, and then ends the link as hostapd does.
func (l *piLink) ask(message func() []byte, content func(answer []byte) bool) bool {
	for range 4 {
		if l.fault != silent {
			l.eapol.queue <- eapolPacket{apMAC, message()}
		}
		if !process.Sleep(l.ctx, 20*time.Millisecond) {
			return false
		}
		if len(l.answers) > 0 && content(<-l.answers) {
			return true
		}
		if l.askOnce || !process.Sleep(l.ctx, time.Second) {
			return false
		}
	}
	l.emit(0, unix.NL80211_CMD_DISCONNECT, u16(unix.NL80211_ATTR_REASON_CODE, 15),
		flag(unix.NL80211_ATTR_DISCONNECTED_BY_AP))
	return false
}

func (l *piLink) onHost(offer []byte) {
	l.result(time.Second, 0)
	ap := &rsntest.AccessPoint{
		MasterKey: masterKey, Address: apMAC, Station: ourMAC, Offer: offer,
		GroupKey: slices.Repeat([]byte{6}, 16), GroupIndex: 1,
	}
	if l.ask(ap.First, func(answer []byte) bool { return ap.Second(answer) != nil }) {
		// Once we have the key, every further answer is encrypted, and of no use to it.
		l.ask(ap.Third, func(answer []byte) bool { return l.fault != lostFourth && ap.Accepts(answer) })
	}
}
