package nl80211

import (
	"bytes"
	"crypto/rand"
	"encoding/binary"
	"slices"
	"time"

	"github.com/mdlayher/genetlink"
	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/pkg/hal/wifi"
)

// With protected management frames, an access point that has restarted cannot
// tell us to leave: it has lost the key, and anybody could send that frame
// unsigned. So we ask it a signed question, the SA Query of clause 11.13.

const (
	frameAction   = 0x00d0
	frameHeader   = 24
	categoryQuery = 8
	queryRequest  = 0
	queryResponse = 1

	queryTries = 5
	queryWait  = 200 * time.Millisecond
	// queryPause keeps forged frames from causing more than a few questions.
	queryPause = 10 * time.Second
)

type query struct {
	id    [2]byte
	tries int
	began time.Time
	// reason is what the unsigned frame gave.
	reason int
	next   <-chan time.Time
}

func (r *radio) queryRegistration() genetlink.Message {
	return message(unix.NL80211_CMD_REGISTER_FRAME, r.index(),
		u16(unix.NL80211_ATTR_FRAME_TYPE, frameAction), raw(unix.NL80211_ATTR_FRAME_MATCH, []byte{categoryQuery, queryResponse}))
}

func (a *association) onDisowned(frame []byte) error {
	if a.link.Stage != wifi.Connected || time.Since(a.query.began) < queryPause {
		return nil
	}
	a.query = query{began: time.Now()}
	if len(frame) >= frameHeader+2 {
		a.query.reason = int(binary.LittleEndian.Uint16(frame[frameHeader:]))
	}
	_, _ = rand.Read(a.query.id[:]) // it never fails
	return a.ask()
}

func (a *association) ask() error {
	if a.query.tries++; a.query.tries > queryTries {
		if a.query.reason == reasonHandshakeTimeout && a.settling() {
			return errUnfinished
		}
		return wifi.Failf(wifi.Lost, "the access point has forgotten the link")
	}
	a.query.next = time.After(queryWait)
	frame := slices.Concat([]byte{frameAction, 0, 0, 0}, a.link.BSSID, a.iface.HardwareAddr, a.link.BSSID, []byte{0, 0, categoryQuery, queryRequest}, a.query.id[:])
	_ = a.do(unix.NL80211_CMD_FRAME, u32(unix.NL80211_ATTR_WIPHY_FREQ, a.link.Frequency), raw(unix.NL80211_ATTR_FRAME, frame), flag(unix.NL80211_ATTR_DONT_WAIT_FOR_ACK)) // then no answer comes
	return nil
}

// onFrame takes an answer, whose protection the kernel has checked.
func (a *association) onFrame(frame []byte) {
	if len(frame) > frameHeader && bytes.HasPrefix(frame[frameHeader:], []byte{categoryQuery, queryResponse, a.query.id[0], a.query.id[1]}) {
		a.query.next = nil
	}
}
