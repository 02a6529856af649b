package nl80211

import (
	"context"
	"encoding/binary"
	"encoding/hex"
	"io"
	"net"
	"slices"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/mdlayher/genetlink"
	"github.com/mdlayher/netlink"
	library "github.com/mdlayher/wifi"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/internal/pump"
	"github.com/rubus-os/rubus/internal/rsn"
	"github.com/rubus-os/rubus/pkg/hal/wifi"
)

const ifindex = 7

var (
	ourMAC = net.HardwareAddr{0xb8, 0x27, 0xeb, 0, 0, 1}
	apMAC  = net.HardwareAddr{2, 0, 0, 0, 1, 0}
)

func unhex(text string) []byte {
	data, err := hex.DecodeString(text)
	if err != nil {
		panic(err)
	}
	return data
}

// A socket is what the fake kernel writes to.
type socket[T any] struct {
	queue  chan T
	closed chan struct{}
}

func newSocket[T any]() (*socket[T], *pump.Pump[T]) {
	s := &socket[T]{make(chan T, 16), make(chan struct{})}
	return s, pump.Start(s, func() (value T, err error) {
		select {
		case value = <-s.queue:
		case <-s.closed:
			err = io.EOF
		}
		return value, err
	})
}

func (s *socket[T]) Close() error {
	close(s.closed)
	return nil
}

// A command is a message to the kernel. A packet of the handshake has the kind 0, and the attribute 0.
type command struct {
	kind uint8
	attributes
}

// A chip is a kernel with one radio that answers as brcmfmac does.
type chip struct {
	t *testing.T
	*radio

	mu          sync.Mutex
	cache       [][]byte
	commands    []command
	groups      map[string]*socket[[]genetlink.Message]
	eapol       *socket[eapolPacket]
	operational bool
	features    []byte
	ciphers     []rsn.Suite
	links       []wifi.Link
	ended       chan error
	leave       context.CancelFunc
}

func newChip(t *testing.T, ciphers []rsn.Suite, features ...int) *chip {
	c := &chip{t: t, groups: map[string]*socket[[]genetlink.Message]{}, features: make([]byte, 9), ciphers: ciphers}
	for _, feature := range features {
		c.features[feature/8] |= 1 << (feature % 8)
	}
	var err error
	c.radio, err = openRadio(fake{c: c}, &library.Interface{Index: ifindex, HardwareAddr: ourMAC, Type: library.InterfaceTypeStation})
	require.NoError(t, err)
	return c
}

type fake struct {
	kernel // what no test calls
	c      *chip
}

func (f fake) PHYs() ([]*library.PHY, error) {
	var suites []byte
	for _, suite := range f.c.ciphers {
		suites = binary.NativeEndian.AppendUint32(suites, uint32(suite))
	}
	return []*library.PHY{{BandAttributes: []library.BandAttributes{{FrequencyAttributes: []library.FrequencyAttrs{{Frequency: 2437}, {Frequency: 2484}}}}, Extra: map[uint16][]byte{
		unix.NL80211_ATTR_EXT_FEATURES: f.c.features, unix.NL80211_ATTR_CIPHER_SUITES: suites, unix.NL80211_ATTR_MAX_NUM_SCAN_SSIDS: {2},
	}}}, nil
}

func (fake) setUp(int, bool) error { return nil }

func (f fake) setOperational(_ int, operational bool) (bool, error) {
	f.c.mu.Lock()
	defer f.c.mu.Unlock()
	f.c.operational = operational
	return true, nil
}

func (f fake) listen(group string, _ ...genetlink.Message) (events *pump.Pump[[]genetlink.Message], _ error) {
	f.c.mu.Lock()
	defer f.c.mu.Unlock()
	f.c.groups[group], events = newSocket[[]genetlink.Message]()
	return events, nil
}

func (f fake) openEAPOL(int) (*eapolPort, error) {
	c, port := f.c, new(eapolPort)
	c.eapol, port.Pump = newSocket[eapolPacket]()
	port.send = func(p eapolPacket) error {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.commands = append(c.commands, command{0, attributes{0: p.data}})
		return nil
	}
	return port, nil
}

func (f fake) execute(m genetlink.Message, _ netlink.HeaderFlags) (replies []genetlink.Message, _ error) {
	c, attrs := f.c, parse(m.Data)
	c.mu.Lock()
	defer c.mu.Unlock()
	require.Equal(c.t, ifindex, attrs.number(unix.NL80211_ATTR_IFINDEX))
	delete(attrs, unix.NL80211_ATTR_IFINDEX)
	switch m.Header.Command {
	case unix.NL80211_CMD_GET_SCAN:
		for _, data := range c.cache {
			replies = append(replies, genetlink.Message{Data: data})
		}
		return replies, nil
	case unix.NL80211_CMD_TRIGGER_SCAN:
		c.groups["scan"].queue <- []genetlink.Message{event(unix.NL80211_CMD_SCAN_ABORTED), event(unix.NL80211_CMD_TRIGGER_SCAN), event(unix.NL80211_CMD_NEW_SCAN_RESULTS)}
	case unix.NL80211_CMD_DISCONNECT:
		c.groups["mlme"].queue <- []genetlink.Message{event(unix.NL80211_CMD_DISCONNECT)}
	}
	c.commands = append(c.commands, command{m.Header.Command, attrs})
	return nil, nil
}

func event(number uint8, attrs ...attribute) genetlink.Message {
	return message(number, append(attrs, u32(unix.NL80211_ATTR_IFINDEX, ifindex))...)
}

func beacon(bssid []byte, ssid string, dBm int, elements []byte) []byte {
	privacy := uint16(min(len(elements), 1) << 4)
	return message(0, nested(unix.NL80211_ATTR_BSS, raw(unix.NL80211_BSS_BSSID, bssid), u32(unix.NL80211_BSS_FREQUENCY, 2437), u32(unix.NL80211_BSS_SIGNAL_MBM, 100*dBm),
		u16(unix.NL80211_BSS_CAPABILITY, 1|privacy), raw(unix.NL80211_BSS_INFORMATION_ELEMENTS, slices.Concat([]byte{0, byte(len(ssid))}, []byte(ssid), elements)))).Data
}

func (c *chip) hears(beacons ...[]byte) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.cache = beacons
}

// sent returns what the driver has sent since the last call, once it has nothing more to do.
func (c *chip) sent() (commands []command) {
	synctest.Wait()
	c.mu.Lock()
	defer c.mu.Unlock()
	commands, c.commands = c.commands, nil
	return commands
}

func (c *chip) emit(number uint8, attrs ...attribute) {
	synctest.Wait()
	c.groups["mlme"].queue <- []genetlink.Message{event(number, attrs...)}
	synctest.Wait()
}

func (c *chip) result(status uint16, attrs ...attribute) {
	c.emit(unix.NL80211_CMD_CONNECT, append(attrs, u16(unix.NL80211_ATTR_STATUS_CODE, status), raw(unix.NL80211_ATTR_MAC, apMAC))...)
}

// join begins to join the network IEEE, whose passphrase is that of annex J.4.2.
func (c *chip) join(edit func(*wifi.Target)) {
	target := wifi.Target{SSID: "IEEE", BSSID: apMAC, Frequency: 2437, Security: wifi.PSK, Passphrase: "password"}
	if edit != nil {
		edit(&target)
	}
	var ctx context.Context
	ctx, c.leave = context.WithCancel(c.t.Context())
	c.ended, c.links = make(chan error, 1), nil
	go func() { c.ended <- c.Join(ctx, target, func(link wifi.Link) { c.links = append(c.links, link) }) }()
	synctest.Wait()
}

func (c *chip) stages() (stages []wifi.Stage) {
	synctest.Wait()
	for _, link := range c.links {
		stages = append(stages, link.Stage)
	}
	return stages
}

// failure waits for the link to end.
func (c *chip) failure() *wifi.Failure {
	var failure *wifi.Failure
	require.ErrorAs(c.t, <-c.ended, &failure)
	require.False(c.t, c.operational)
	return failure
}
