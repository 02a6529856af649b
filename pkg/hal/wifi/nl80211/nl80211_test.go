package nl80211

import (
	"bytes"
	"context"
	"encoding/binary"
	"net"
	"testing"
	"testing/fstest"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/internal/rsn"
	"github.com/rubus-os/rubus/internal/rsn/rsntest"
	"github.com/rubus-os/rubus/pkg/hal/wifi"
)

// The expected messages are spelt out in bytes, so that they do not depend on the code that writes them.
var (
	masterKey = unhex("f42c6fc52df0ebef9ebb4b90b38a5f902e83fe1b135a70e23aed762e9710a12e")

	wpa2       = unhex("30140100000fac040100000fac040100000fac020000")
	wpa2And3   = unhex("30180100000fac040100000fac040200000fac02000fac088000")
	bothHashes = unhex("30180100000fac040100000fac040200000fac02000fac068000")
	wpa3       = unhex("30140100000fac040100000fac040100000fac08c000")
	protected  = unhex("30140100000fac040100000fac040100000fac02c000")
	tkipOnly   = unhex("30140100000fac020100000fac020100000fac020000")
	enterprise = unhex("30140100000fac040100000fac040100000fac010000")

	withBIP    = []rsn.Suite{rsn.TKIP, rsn.CCMP, rsn.BIP}
	withoutBIP = withBIP[:2]
)

const (
	offloadsPSK = unix.NL80211_EXT_FEATURE_4WAY_HANDSHAKE_STA_PSK
	offloadsSAE = unix.NL80211_EXT_FEATURE_SAE_OFFLOAD
)

func word(n uint32) []byte { return binary.NativeEndian.AppendUint32(nil, n) }

// connect returns NL80211_CMD_CONNECT for WPA2, with more attributes or others.
func connect(more attributes) []command {
	all := attributes{
		unix.NL80211_ATTR_SSID: []byte("IEEE"), unix.NL80211_ATTR_MAC: apMAC, unix.NL80211_ATTR_WIPHY_FREQ: word(2437), unix.NL80211_ATTR_SOCKET_OWNER: {},
		unix.NL80211_ATTR_AUTH_TYPE: word(0), unix.NL80211_ATTR_PRIVACY: {}, unix.NL80211_ATTR_WPA_VERSIONS: word(2), unix.NL80211_ATTR_IE: wpa2,
		unix.NL80211_ATTR_CIPHER_SUITES_PAIRWISE: word(0x000fac04), unix.NL80211_ATTR_CIPHER_SUITE_GROUP: word(0x000fac04), unix.NL80211_ATTR_AKM_SUITES: word(0x000fac02),
	}
	for kind, value := range more {
		all[kind] = value
	}
	return []command{{unix.NL80211_CMD_CONNECT, all}}
}

func TestOffloadedJoin(t *testing.T) {
	capable := unhex("301a0100000fac040100000fac040100000fac0280000000000fac06")
	for name, test := range map[string]struct {
		offer    []byte
		features []int
		edit     func(*wifi.Target)
		want     attributes
	}{
		"a passphrase": {offer: wpa2, want: attributes{unix.NL80211_ATTR_PMK: masterKey}},
		"a raw key is not hashed again": {offer: wpa2, want: attributes{unix.NL80211_ATTR_PMK: bytes.Repeat([]byte{9}, 32)},
			edit: func(t *wifi.Target) { t.Passphrase, t.Key = "", bytes.Repeat([]byte{9}, 32) }},
		// brcmfmac reads protection from the element, and not from the attribute.
		"WPA2 and WPA3": {offer: wpa2And3, features: []int{offloadsSAE},
			want: attributes{unix.NL80211_ATTR_PMK: masterKey, unix.NL80211_ATTR_IE: capable, unix.NL80211_ATTR_USE_MFP: word(1)}},
		"protection required": {offer: protected, want: attributes{
			unix.NL80211_ATTR_PMK: masterKey, unix.NL80211_ATTR_IE: unhex("301a0100000fac040100000fac040100000fac02c0000000000fac06"), unix.NL80211_ATTR_USE_MFP: word(1),
		}},
		"SHA-256 where frames are protected": {offer: bothHashes, want: attributes{
			unix.NL80211_ATTR_PMK: masterKey, unix.NL80211_ATTR_USE_MFP: word(1),
			unix.NL80211_ATTR_AKM_SUITES: word(0x000fac06),
			unix.NL80211_ATTR_IE:         unhex("301a0100000fac040100000fac040100000fac0680000000000fac06"),
		}},
		"plain PSK if that has failed": {offer: bothHashes, edit: func(t *wifi.Target) { t.PlainPSK = true },
			want: attributes{
				unix.NL80211_ATTR_PMK: masterKey, unix.NL80211_ATTR_IE: capable, unix.NL80211_ATTR_USE_MFP: word(1),
			}},
		"plain PSK where they are not": {offer: unhex("30180100000fac040100000fac040200000fac06000fac020000"),
			want: attributes{unix.NL80211_ATTR_PMK: masterKey}},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				c := newChip(t, withBIP, append(test.features, offloadsPSK)...)
				c.hears(beacon(apMAC, "IEEE", -50, test.offer))
				c.join(test.edit)
				require.Equal(t, connect(test.want), c.sent())
				c.emit(unix.NL80211_CMD_DISCONNECT) // of the link before
				require.False(t, c.operational)

				// Older kernels send no NL80211_CMD_PORT_AUTHORIZED after this.
				c.result(0)
				time.Sleep(time.Hour)
				require.Equal(t, []wifi.Stage{wifi.Associating, wifi.Connected}, c.stages())
				require.True(t, c.operational)
				require.Nil(t, c.eapol)
				require.Empty(t, c.sent())

				other := net.HardwareAddr{2, 0, 0, 0, 2, 0}
				c.emit(unix.NL80211_CMD_ROAM, raw(unix.NL80211_ATTR_MAC, other))
				require.Equal(t, wifi.Link{Stage: wifi.Connected, BSSID: other, Frequency: 2437}, c.links[2])

				c.leave()
				require.ErrorIs(t, <-c.ended, context.Canceled)
				require.EqualValues(t, unix.NL80211_CMD_DISCONNECT, c.sent()[0].kind)
				require.False(t, c.operational)
			})
		})
	}
}

// brcmfmac has one status, 16, for all that can go wrong.
func TestOffloadedFailures(t *testing.T) {
	for want, after := range map[wifi.Reason][][]byte{
		wifi.WrongPassword: {beacon(apMAC, "IEEE", -50, wpa2)}, wifi.Rejected: {beacon(apMAC, "IEEE", -88, wpa2)}, wifi.NotFound: nil,
	} {
		synctest.Test(t, func(t *testing.T) {
			c := newChip(t, withBIP, offloadsPSK)
			c.hears(beacon(apMAC, "IEEE", -50, wpa2))
			c.join(nil)
			c.hears(after...)
			c.result(16)
			require.Equal(t, want, c.failure().Reason)
		})
	}
}

func TestWhatCannotBeJoined(t *testing.T) {
	for name, test := range map[string]struct {
		offer    []byte
		features []int
		edit     func(*wifi.Target)
	}{
		"WPA3 with no offload":  {offer: wpa3},
		"WPA3 with the offload": {offer: wpa3, features: []int{offloadsSAE}},
		"WPA3 with no password": {offer: wpa3, edit: func(t *wifi.Target) { t.Security = wifi.Open }},
		"only WPA3 is accepted": {offer: wpa2And3, features: []int{offloadsSAE},
			edit: func(t *wifi.Target) { t.Security = wifi.SAE }},
		"protection with no BIP":      {offer: protected},
		"TKIP":                        {offer: tkipOnly},
		"WPA-Enterprise":              {offer: enterprise},
		"an open twin":                {},
		"a malformed element":         {offer: unhex("3003010000")},
		"WPA2 for a network of WPA3":  {offer: wpa2, features: []int{offloadsSAE}, edit: func(t *wifi.Target) { t.Security = wifi.SAE }},
		"WPA3 with a raw key":         {offer: wpa3, features: []int{offloadsSAE}, edit: func(t *wifi.Target) { t.Passphrase, t.Key = "", masterKey }},
		"ad hoc with no such ability": {edit: func(t *wifi.Target) { t.AdHoc, t.Security = true, wifi.Open }},
	} {
		synctest.Test(t, func(t *testing.T) {
			ciphers := withBIP
			if bytes.Equal(test.offer, protected) {
				ciphers = withoutBIP
			}
			c := newChip(t, ciphers, append(test.features, offloadsPSK)...)
			c.hears(beacon(apMAC, "IEEE", -50, test.offer))
			c.join(test.edit)
			require.Equal(t, wifi.SecurityUnsupported, c.failure().Reason, name)
			require.Empty(t, c.sent(), name)
			require.False(t, c.Offloads().SAE)
		})
	}
}

func (c *chip) accessPoint(offer []byte) *rsntest.AccessPoint {
	c.hears(beacon(apMAC, "IEEE", -50, offer))
	return &rsntest.AccessPoint{MasterKey: masterKey, Address: apMAC, Station: ourMAC, Offer: offer, GroupKey: bytes.Repeat([]byte{6}, 16), GroupIndex: 1, Sequence: [8]byte{5}}
}

func (c *chip) receive(from, packet []byte) []command {
	c.eapol.queue <- eapolPacket{from, packet}
	return c.sent()
}

func (c *chip) handshake(ap *rsntest.AccessPoint) []command {
	require.NotNil(c.t, ap.Second(c.receive(ap.Address, ap.First())[0].attributes[0]))
	return c.receive(ap.Address, ap.Third())
}

// A Pi with newer firmware has no handshake on its chip.
func TestHostHandshake(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newChip(t, withoutBIP)
		ap := c.accessPoint(wpa2)
		c.join(nil)
		require.Equal(t, connect(attributes{unix.NL80211_ATTR_CONTROL_PORT: {}}), c.sent())

		// Message 1 overtakes the event, in which the firmware has sent an element of its own making.
		require.Empty(t, c.receive(apMAC, ap.First()))
		rewritten := unhex("30140100000fac040100000fac040100000fac020c00")
		c.result(0, raw(unix.NL80211_ATTR_REQ_IE, append([]byte("\x00\x04IEEE"), rewritten...)))
		require.Equal(t, rewritten, ap.Second(c.sent()[0].attributes[0]))
		require.False(t, c.operational)

		third := ap.Third()
		require.Empty(t, c.receive(ourMAC, third), "it is not from the access point")
		sent := c.receive(apMAC, third)
		require.True(t, ap.Accepts(sent[0].attributes[0]), "message 4 goes before the key that would encrypt it")
		// brcmfmac tells the pairwise key by its address, and takes a sequence of six bytes.
		require.Equal(t, []command{
			{unix.NL80211_CMD_NEW_KEY, attributes{
				unix.NL80211_ATTR_KEY_CIPHER: word(0x000fac04), unix.NL80211_ATTR_KEY_IDX: {0}, unix.NL80211_ATTR_KEY_DATA: ap.Keys[32:], unix.NL80211_ATTR_KEY_SEQ: make([]byte, 6), unix.NL80211_ATTR_MAC: apMAC,
			}},
			{unix.NL80211_CMD_NEW_KEY, attributes{
				unix.NL80211_ATTR_KEY_CIPHER: word(0x000fac04), unix.NL80211_ATTR_KEY_IDX: {1}, unix.NL80211_ATTR_KEY_DATA: ap.GroupKey, unix.NL80211_ATTR_KEY_SEQ: {5, 0, 0, 0, 0, 0},
			}},
			{unix.NL80211_CMD_SET_STATION, attributes{unix.NL80211_ATTR_MAC: apMAC, unix.NL80211_ATTR_STA_FLAGS2: append(word(2), word(2)...)}},
		}, sent[1:])
		require.Equal(t, []wifi.Stage{wifi.Associating, wifi.Authenticating, wifi.Connected}, c.stages())
		require.True(t, c.operational)
		require.Len(t, c.receive(apMAC, ap.Third()), 1, "a repeated message 3 is answered, and installs nothing")

		// The firmware moves by itself, to an access point with another offer and its own counter.
		next := c.accessPoint(wpa2And3)
		next.Address = net.HardwareAddr{2, 0, 0, 0, 2, 0}
		c.hears(beacon(next.Address, "IEEE", -40, wpa2And3))
		c.emit(unix.NL80211_CMD_ROAM, raw(unix.NL80211_ATTR_MAC, next.Address))
		require.Len(t, c.handshake(next), 4)
		time.Sleep(time.Hour)

		c.emit(unix.NL80211_CMD_DISCONNECT, u16(unix.NL80211_ATTR_REASON_CODE, 3), flag(unix.NL80211_ATTR_DISCONNECTED_BY_AP))
		require.Equal(t, &wifi.Failure{Reason: wifi.Lost, Detail: "the access point has ended the link (reason 3)"}, c.failure())
	})
}

func TestOnlyARefusedKeyIsAWrongPassword(t *testing.T) {
	for name, test := range map[string]struct {
		asks   int
		reason uint16
		want   wifi.Reason
	}{
		"it asks again, and gives up":  {4, 15, wifi.WrongPassword},
		"it asks again, in vain":       {2, 0, wifi.WrongPassword},
		"it asks once, and gives up":   {1, 15, wifi.WrongPassword},
		"it never asks":                {0, 0, wifi.Rejected},
		"its questions never reach us": {0, 15, wifi.Rejected},
		"it is switched off meanwhile": {1, 3, wifi.Rejected},
	} {
		synctest.Test(t, func(t *testing.T) {
			c := newChip(t, withBIP)
			ap := c.accessPoint(wpa2)
			c.join(nil)
			c.result(0)
			for range test.asks {
				c.receive(apMAC, ap.First())
			}
			if test.reason != 0 {
				c.emit(unix.NL80211_CMD_DISCONNECT, u16(unix.NL80211_ATTR_REASON_CODE, test.reason))
			}
			require.Equal(t, test.want, c.failure().Reason, name)
		})
	}
}

func TestUnsignedDismissal(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newChip(t, withBIP)
		ap := c.accessPoint(protected)
		ap.ManagementKey = bytes.Repeat([]byte{7}, 16)
		c.join(nil)
		c.result(0)
		c.sent()
		require.Equal(t, word(0x000fac06), c.handshake(ap)[3].attributes[unix.NL80211_ATTR_KEY_CIPHER])

		// It was forged, and the access point answers our question.
		c.emit(unix.NL80211_CMD_UNPROT_DEAUTHENTICATE)
		frame := c.sent()[0].attributes[unix.NL80211_ATTR_FRAME]
		require.Equal(t, []byte{8, 0}, frame[24:26])
		frame[25] = 1
		c.emit(unix.NL80211_CMD_FRAME, raw(unix.NL80211_ATTR_FRAME, frame))
		c.emit(unix.NL80211_CMD_UNPROT_DEAUTHENTICATE)
		time.Sleep(time.Minute)
		require.Empty(t, c.sent())
		require.True(t, c.operational)

		c.emit(unix.NL80211_CMD_UNPROT_DEAUTHENTICATE)
		require.Equal(t, &wifi.Failure{Reason: wifi.Lost, Detail: "the access point has forgotten the link"}, c.failure())
	})
}

func TestScan(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newChip(t, withBIP)
		mac := func(n byte) net.HardwareAddr { return net.HardwareAddr{2, 0, 0, 0, 0, n} }
		whole := beacon(mac(9), "cut off", -10, wpa2)
		c.hears(beacon(mac(1), "\x00\x00\x00", -60, wpa2), beacon(mac(1), "Shed", -60, wpa2), beacon(mac(2), "", -70, nil), beacon(mac(3), "Caf\xe9", -40, wpa3),
			beacon(mac(4), "old", -80, unhex("dd060050f2010100")), beacon(mac(5), "older", -81, unhex("010182")), beacon(mac(6)[:3], "short", -10, nil), whole[:len(whole)-5])
		found, err := c.Scan(t.Context(), wifi.Scan{Hidden: []string{"Shed", "Barn"}, Frequencies: []int{2437, 5180}})
		require.NoError(t, err)
		require.Equal(t, []wifi.AccessPoint{
			{SSID: "Caf\xe9", BSSID: mac(3), Frequency: 2437, Signal: -40, Security: wifi.SAE},
			{SSID: "Shed", BSSID: mac(1), Frequency: 2437, Signal: -60, Security: wifi.PSK, Supported: true},
			{BSSID: mac(2), Frequency: 2437, Signal: -70, Security: wifi.Open, Supported: true},
			{SSID: "old", BSSID: mac(4), Frequency: 2437, Signal: -80, Security: wifi.WPA},
			{SSID: "older", BSSID: mac(5), Frequency: 2437, Signal: -81, Security: wifi.WEP},
		}, found)

		// This chip calls for two names at a time. Only the first pass forgets what was heard before.
		sent := c.sent()
		require.Equal(t, attributes{1: {}, 2: []byte("Shed")}, parse(sent[0].attributes[unix.NL80211_ATTR_SCAN_SSIDS]))
		require.Equal(t, attributes{1: word(2437)}, parse(sent[0].attributes[unix.NL80211_ATTR_SCAN_FREQUENCIES]), "it has no 5 GHz")
		require.Equal(t, attributes{1: []byte("Barn")}, parse(sent[1].attributes[unix.NL80211_ATTR_SCAN_SSIDS]))
		require.Equal(t, []int{unix.NL80211_SCAN_FLAG_FLUSH, 0}, []int{sent[0].number(unix.NL80211_ATTR_SCAN_FLAGS), sent[1].number(unix.NL80211_ATTR_SCAN_FLAGS)})

		_, err = c.Scan(t.Context(), wifi.Scan{Frequencies: []int{2437, 5180}, Rest: true})
		require.NoError(t, err)
		rest := c.sent()[0]
		require.Equal(t, attributes{1: word(2484)}, parse(rest.attributes[unix.NL80211_ATTR_SCAN_FREQUENCIES]))
		require.Zero(t, rest.number(unix.NL80211_ATTR_SCAN_FLAGS))
	})
}

func TestAbsence(t *testing.T) {
	root := fstest.MapFS{}
	require.Contains(t, New(root).Absence(), "has no Wi-Fi radio")
	root["sys/bus/sdio/devices/mmc1:0001:1/vendor"] = &fstest.MapFile{Data: []byte("0x02d0\n")}
	require.Contains(t, New(root).Absence(), "has no Wi-Fi firmware")
	root["lib/firmware/brcm/brcmfmac43455-sdio.bin"] = &fstest.MapFile{}
	require.Contains(t, New(root).Absence(), "has not started")
}

// Anybody in reach writes a beacon's elements.
func FuzzBeacon(f *testing.F) {
	for _, elements := range [][]byte{wpa2, wpa2And3, tkipOnly, nil} {
		f.Add(beacon(apMAC, "IEEE", -50, elements))
	}
	f.Fuzz(func(t *testing.T, reply []byte) {
		c := newChip(t, withBIP, offloadsPSK, offloadsSAE)
		c.hears(reply)
		cells, err := c.cells()
		require.NoError(t, err)
		for _, cell := range cells {
			require.LessOrEqual(t, len(cell.SSID), 32)
			_, err := c.plan(cell, wifi.Target{Security: wifi.PSK, Passphrase: "password", Key: masterKey})
			if !cell.AdHoc {
				require.Equal(t, cell.Supported && cell.Security != wifi.Open, err == nil)
			}
		}
	})
}
