package nl80211

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"log/slog"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/internal/rsn"
	"github.com/rubus-os/rubus/pkg/hal/wifi"
)

// beginHandshake is given the elements of the association request. Message 2
// must repeat the one that was sent, and a firmware may have changed ours.
func (a *association) beginHandshake(c cell, request []byte) (err error) {
	sent := rsn.Find(request, rsn.ElementRSN)
	if sent == nil {
		sent = a.chosen
	}
	a.supplicant, err = rsn.NewSupplicant(rsn.Association{MasterKey: a.plan.masterKey, Station: a.iface.HardwareAddr, AccessPoint: c.BSSID, Chosen: sent, Offered: c.offer})
	if err != nil {
		return wifi.Failf(wifi.SecurityUnsupported, "%v", err)
	}
	a.deadline.Reset(handshakeTime)
	if a.link.Stage == wifi.Associating { // after a move the link stands, and keeps its address
		a.reach(wifi.Authenticating)
	}
	return nil
}

func (a *association) onEAPOL(ctx context.Context, packet eapolPacket) error {
	if !slices.Equal(packet.peer, a.link.BSSID) {
		return nil
	}
	step, err := a.supplicant.Handle(packet.data)
	if errors.Is(err, rsn.ErrBroken) {
		return wifi.Failf(wifi.Rejected, "%v", err)
	} else if err != nil {
		slog.Debug("a handshake message is ignored", "why", err)
		return nil
	}
	if err := a.eapol.send(eapolPacket{packet.peer, step.Reply}); err != nil {
		slog.Debug("cannot answer a handshake message", "err", err) // the access point asks again
	}
	for _, key := range step.Install {
		if err := a.install(key); err != nil {
			return fmt.Errorf("installing a key: %w", err)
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
