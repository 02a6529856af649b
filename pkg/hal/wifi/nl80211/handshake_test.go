package nl80211

import (
	"bytes"
	"net"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/internal/rsn/rsntest"
	"github.com/rubus-os/rubus/pkg/hal/wifi"
)

// associated returns a chip that has come as far as the handshake.
func associated(t *testing.T, offer []byte, features ...int) (*chip, *rsntest.AccessPoint) {
	c := newChip(t, withBIP, features...)
	ap := c.accessPoint(offer)
	c.join(nil)
	c.result(0)
	c.sent()
	return c, ap
}

// hostapd does this when the kernel has asked twice for the association: it drops its key, and begins again.
func TestTheAccessPointBeginsAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, ap := associated(t, wpa2, unix.NL80211_EXT_FEATURE_CONTROL_PORT_OVER_NL80211)
		unencrypted := func(sent []command) []byte {
			require.EqualValues(t, unix.NL80211_CMD_CONTROL_PORT_FRAME, sent[0].kind)
			require.True(t, sent[0].has(unix.NL80211_ATTR_CONTROL_PORT_NO_ENCRYPT))
			require.Equal(t, 0x888e, int(uint16(sent[0].number(unix.NL80211_ATTR_CONTROL_PORT_ETHERTYPE))))
			return sent[0].attributes[unix.NL80211_ATTR_FRAME]
		}
		for range 2 {
			ap.Nonce[0]++
			require.NotNil(t, ap.Second(unencrypted(c.receive(apMAC, ap.First()))))
			sent := c.receive(apMAC, ap.Third())
			require.True(t, ap.Accepts(unencrypted(sent)))
			require.Equal(t, ap.Keys[32:], sent[1].attributes[unix.NL80211_ATTR_KEY_DATA])
		}
		require.True(t, ap.Accepts(unencrypted(c.receive(apMAC, ap.Third()))), "message 4 was lost")

		// All else goes by the socket, and so under the key.
		require.Zero(t, c.receive(apMAC, ap.Group())[0].kind)
		time.Sleep(time.Minute)
		require.Zero(t, c.handshake(ap)[0].kind)
	})
}

func TestReason15JustAfterTheHandshake(t *testing.T) {
	signed := func(c *chip) {
		c.emit(unix.NL80211_CMD_DISCONNECT, u16(unix.NL80211_ATTR_REASON_CODE, 15),
			flag(unix.NL80211_ATTR_DISCONNECTED_BY_AP))
	}
	unsigned := func(c *chip) {
		c.emit(unix.NL80211_CMD_UNPROT_DEAUTHENTICATE, raw(unix.NL80211_ATTR_FRAME, append(make([]byte, 24), 15, 0)))
	}
	for after, want := range map[time.Duration]wifi.Reason{4 * time.Second: wifi.Rejected, time.Hour: wifi.Lost} {
		for _, dismiss := range []func(*chip){signed, unsigned} {
			synctest.Test(t, func(t *testing.T) {
				c, ap := associated(t, protected)
				c.handshake(ap)
				time.Sleep(after)
				dismiss(c)
				failure := c.failure()
				require.Equal(t, want, failure.Reason)
				require.Equal(t, want == wifi.Rejected, failure.RightKey)
			})
		}
	}
}

func TestMessage1BeforeTheEventOfAMove(t *testing.T) {
	for _, test := range []struct {
		to       net.HardwareAddr
		ahead    time.Duration
		answered bool
	}{
		{net.HardwareAddr{2, 0, 0, 0, 2, 0}, 100 * time.Millisecond, true},
		{apMAC, 100 * time.Millisecond, true},
		{net.HardwareAddr{2, 0, 0, 0, 2, 0}, 5 * time.Second, false},
	} {
		synctest.Test(t, func(t *testing.T) {
			c, ap := associated(t, wpa2)
			c.handshake(ap)
			next := c.accessPoint(wpa2)
			next.Address = test.to
			c.hears(beacon(next.Address, "IEEE", -40, wpa2))
			require.Empty(t, c.receive(next.Address, next.First()))
			time.Sleep(test.ahead)
			c.emit(unix.NL80211_CMD_ROAM, raw(unix.NL80211_ATTR_MAC, next.Address))
			sent := c.sent()
			if require.Equal(t, test.answered, sent != nil); test.answered {
				require.NotNil(t, next.Second(sent[0].attributes[0]))
				require.Len(t, c.receive(next.Address, next.Third()), 4)
			}
		})
	}
}

func TestAControllerSpeaksForTheAccessPoint(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, ap := associated(t, wpa2)
		controller := bytes.Repeat([]byte{2}, 6)
		require.NotNil(t, ap.Second(c.receive(controller, ap.First())[0].attributes[0]))
		c.receive(controller, ap.Third())
		require.True(t, slices.Contains(c.stages(), wifi.Connected))
	})
}
