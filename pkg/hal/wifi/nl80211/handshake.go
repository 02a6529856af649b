package nl80211

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/internal/rsn"
	"github.com/rubus-os/rubus/pkg/hal/wifi"
)

// earlyTime is how long before the event of a move its first message may come. The two take different ways.
const earlyTime = time.Second

type earlyPacket struct {
	eapolPacket
	at time.Time
}

// errUnfinished is the end of a link whose handshake only we took to be complete.
var errUnfinished = &wifi.Failure{
	Reason: wifi.Rejected, Detail: "the access point has missed the end of the handshake (reason 15)", RightKey: true,
}

// beginHandshake is given the elements of the association request. Message 2
// must repeat the one that was sent, and a firmware may have changed ours.
func (a *association) beginHandshake(ctx context.Context, c cell, request []byte) (err error) {
	sent := rsn.Find(request, rsn.ElementRSN)
	if sent == nil {
		sent = a.chosen
	}
	a.supplicant, err = rsn.NewSupplicant(rsn.Association{MasterKey: a.plan.masterKey, Station: a.iface.HardwareAddr, AccessPoint: c.BSSID, Chosen: sent, Offered: c.offer})
	if err != nil {
		return wifi.Failf(wifi.SecurityUnsupported, "%v", err)
	}
	a.deadline.Reset(a.allowed(handshakeTime))
	if a.link.Stage == wifi.Associating { // after a move the link stands, and keeps its address
		a.reach(wifi.Authenticating)
	}
	early := a.early
	a.early, a.fromBSSID = earlyPacket{}, false
	if time.Since(early.at) < earlyTime && slices.Equal(early.peer, c.BSSID) {
		return a.onEAPOL(ctx, early.eapolPacket)
	}
	return nil
}

// settling reports whether the access point may still be without the key that we have installed.
func (a *association) settling() bool { return a.keyed.IsZero() || time.Since(a.keyed) < settleTime }

// reply sends an answer. The first handshake's go unencrypted even once we have a key. The access
// point has none if message 4 was lost. And it drops its own, and begins again, if the kernel has
// repeated the request for an association, which that does after 100 ms without an answer.
func (a *association) reply(step rsn.Step) error {
	if !step.Pairwise || !a.settling() || !a.controlPort {
		return a.eapol.send(eapolPacket{a.link.BSSID, step.Reply})
	}
	return a.do(unix.NL80211_CMD_CONTROL_PORT_FRAME,
		raw(unix.NL80211_ATTR_FRAME, step.Reply), raw(unix.NL80211_ATTR_MAC, a.link.BSSID),
		u16(unix.NL80211_ATTR_CONTROL_PORT_ETHERTYPE, unix.ETH_P_PAE),
		flag(unix.NL80211_ATTR_CONTROL_PORT_NO_ENCRYPT), flag(unix.NL80211_ATTR_DONT_WAIT_FOR_ACK))
}

func (a *association) onEAPOL(ctx context.Context, packet eapolPacket) error {
	// A controller may speak for its access points, from an address of its own.
	own := slices.Equal(packet.peer, a.link.BSSID)
	if a.fromBSSID = a.fromBSSID || own; a.fromBSSID && !own {
		a.early = earlyPacket{packet, time.Now()}
		return nil
	}
	step, err := a.supplicant.Handle(packet.data)
	if errors.Is(err, rsn.ErrBroken) {
		return &wifi.Failure{Reason: wifi.Rejected, Detail: err.Error(), RightKey: true}
	} else if err != nil {
		slog.Debug("a handshake message is ignored", "why", err)
		a.early = earlyPacket{packet, time.Now()} // a new association with the same access point counts from 1 again
		return nil
	}
	if err := a.reply(step); err != nil {
		slog.Debug("cannot answer a handshake message", "err", err) // the access point asks again
	}
	for _, key := range step.Install {
		if err := a.install(key); err != nil {
			return &wifi.Failure{Reason: wifi.RadioFailed, Detail: "installing a key: " + err.Error(), RightKey: true}
		}
	}
	if !step.Complete {
		return nil
	}
	// A struct nl80211_sta_flag_update: the mask, and the values.
	authorized := binary.NativeEndian.AppendUint32(nil, 1<<unix.NL80211_STA_FLAG_AUTHORIZED)
	err = a.do(unix.NL80211_CMD_SET_STATION, raw(unix.NL80211_ATTR_MAC, a.link.BSSID), raw(unix.NL80211_ATTR_STA_FLAGS2, slices.Concat(authorized, authorized)))
	if err != nil && !errors.Is(err, unix.EOPNOTSUPP) {
		return fmt.Errorf("opening the port: %w", err)
	}
	return a.connected(ctx)
}

func (a *association) install(key rsn.Key) error {
	attrs := []attribute{
		u32(unix.NL80211_ATTR_KEY_CIPHER, key.Cipher), u8(unix.NL80211_ATTR_KEY_IDX, byte(key.Index)),
		raw(unix.NL80211_ATTR_KEY_DATA, key.Data), raw(unix.NL80211_ATTR_KEY_SEQ, key.Sequence[:]),
	}
	if key.Pairwise { // the address is what makes it one
		attrs = append(attrs, raw(unix.NL80211_ATTR_MAC, a.link.BSSID))
	}
	return a.do(unix.NL80211_CMD_NEW_KEY, attrs...)
}

// handshakeFailure blames the password only if the access point has had our
// answer and was not content. reason is its last word, or zero.
func (a *association) handshakeFailure(reason int) error {
	switch answers := a.supplicant.Unconfirmed(); {
	case answers > 1, answers == 1 && (reason == reasonHandshakeTimeout || reason == reasonInvalidKey):
		return wifi.Failf(wifi.WrongPassword, "the access point does not accept the key")
	case reason != 0:
		return wifi.Failf(wifi.Rejected, "the link ended during the handshake (reason %d)", reason)
	}
	return wifi.Failf(wifi.Rejected, "the access point does not go through the handshake")
}
