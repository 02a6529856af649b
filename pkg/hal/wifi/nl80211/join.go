package nl80211

import (
	"context"
	"errors"
	"net"
	"slices"
	"time"

	"github.com/mdlayher/genetlink"
	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/internal/pump"
	"github.com/rubus-os/rubus/internal/rsn"
	"github.com/rubus-os/rubus/pkg/hal/wifi"
)

const (
	associationTime = 15 * time.Second
	handshakeTime   = 10 * time.Second
	// settleTime follows a link's first keys. It covers the time for which an access point repeats a handshake.
	settleTime = 10 * time.Second
	// leaveTime bounds the wait for the event that ends a link, which the next link must not take for its own.
	leaveTime = 500 * time.Millisecond
	// clearSignal is the strength, in dBm, from which a failure is not put down to distance.
	clearSignal = -80
)

// Codes of IEEE 802.11.
const (
	statusTimeout          = 16
	reasonInvalidKey       = 2
	reasonLeaving          = 3
	reasonHandshakeTimeout = 15
)

func (r *radio) Join(ctx context.Context, target wifi.Target, progress func(wifi.Link)) error {
	join := r.joinAccessPoint
	if target.AdHoc {
		join = r.joinAdHoc
	}
	err := join(ctx, target, func(link wifi.Link) {
		r.frequency.Store(int64(link.Frequency))
		progress(link)
	})
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if errors.Is(err, errUnexplained) {
		if err = r.explain(ctx, target); ctx.Err() != nil {
			return ctx.Err()
		}
	}
	if _, known := errors.AsType[*wifi.Failure](err); !known {
		return wifi.Failf(wifi.RadioFailed, "%v", err)
	}
	return err
}

// errUnexplained is all that brcmfmac says of a failure, be it of the handshake or of finding the access point.
var errUnexplained = errors.New("the chip has failed to join")

// explain listens for the access point. If that is there and loud, the password is the likely cause.
func (r *radio) explain(ctx context.Context, target wifi.Target) error {
	if _, err := r.Scan(ctx, wifi.Scan{Frequencies: []int{target.Frequency}, Hidden: []string{target.SSID}}); err != nil {
		return wifi.Failf(wifi.RadioFailed, "%v", err)
	}
	c, err := r.find(target.SSID, target.BSSID)
	switch {
	case err != nil:
		return wifi.Failf(wifi.NotFound, "the access point is no longer heard")
	case c.Signal < clearSignal:
		return wifi.Failf(wifi.Rejected, "the chip does not say why; the signal is weak, or the password is wrong")
	}
	return wifi.Failf(wifi.WrongPassword, "most likely: the access point is heard well, and the chip does not say why it fails")
}

// An association is one link to an access point. One goroutine runs it.
type association struct {
	*radio
	plan
	target   wifi.Target
	progress func(wifi.Link)
	link     wifi.Link
	// held is set while the kernel has an attempt or a link that we must end.
	held     bool
	events   *pump.Pump[[]genetlink.Message]
	deadline *time.Timer
	// giveUp, if set, is the end of the target's patience. It holds until the link is first connected.
	giveUp time.Time
	// keyed is when the handshake with this access point was first complete.
	keyed time.Time

	eapol      *eapolPort
	supplicant *rsn.Supplicant
	// early is the latest message that may be of an access point which the firmware has yet to report.
	early earlyPacket
	// fromBSSID is set once a message has come from the access point's own address.
	fromBSSID bool
	query     query
}

func (r *radio) joinAccessPoint(ctx context.Context, target wifi.Target, progress func(wifi.Link)) error {
	c, err := r.find(target.SSID, target.BSSID)
	if err != nil {
		return err
	}
	a := &association{radio: r, target: target, progress: progress, link: wifi.Link{BSSID: c.BSSID, Frequency: c.Frequency}}
	if a.plan, err = r.plan(c, target); err != nil {
		return err
	}
	if a.events, err = r.listen(unix.NL80211_MULTICAST_GROUP_MLME, r.queryRegistration()); err != nil {
		return err
	}
	defer a.events.Close()
	if a.handshake == wifi.OnHost {
		// Before connecting, since message 1 may come ahead of the event.
		if a.eapol, err = r.openEAPOL(r.iface.Index); err != nil {
			return err
		}
		defer a.eapol.Close()
	}
	// With an owner, the link ends with this process; nobody would answer a rekey.
	err = r.do(unix.NL80211_CMD_CONNECT, append(a.attrs, flag(unix.NL80211_ATTR_SOCKET_OWNER),
		raw(unix.NL80211_ATTR_SSID, []byte(target.SSID)), raw(unix.NL80211_ATTR_MAC, c.BSSID), u32(unix.NL80211_ATTR_WIPHY_FREQ, c.Frequency))...)
	if err != nil {
		_ = r.do(unix.NL80211_CMD_DISCONNECT) // in case the kernel clings to a link
		return err
	}
	if target.Patience > 0 {
		a.giveUp = time.Now().Add(target.Patience)
	}
	a.held, a.deadline = true, time.NewTimer(a.allowed(associationTime))
	defer a.leave()
	a.reach(wifi.Associating)
	for err == nil {
		err = a.step(ctx)
	}
	return err
}

// allowed cuts a stage's time down to the patience that is left.
func (a *association) allowed(stage time.Duration) time.Duration {
	if a.giveUp.IsZero() {
		return stage
	}
	return min(stage, time.Until(a.giveUp))
}

func (a *association) reach(stage wifi.Stage) {
	a.link.Stage = stage
	a.progress(a.link)
}

func (a *association) step(ctx context.Context) error {
	var packets <-chan eapolPacket
	if a.supplicant != nil {
		packets = a.eapol.C
	}
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-a.deadline.C:
		if a.handshake == wifi.OnChip { // it says nothing until its handshake is done
			return errUnexplained
		} else if a.link.Stage == wifi.Associating {
			return wifi.Failf(wifi.Rejected, "the access point does not answer")
		}
		return a.handshakeFailure(0)
	case <-a.query.next:
		return a.ask()
	case packet, open := <-packets:
		if !open {
			return a.eapol.Err()
		}
		return a.onEAPOL(ctx, packet)
	case batch, open := <-a.events.C:
		if !open { // events were lost, so the state is unknown
			return a.events.Err()
		}
		for _, event := range batch {
			if err := a.onEvent(ctx, event.Header.Command, parse(event.Data)); err != nil {
				return err
			}
		}
	}
	return nil
}

func (a *association) onEvent(ctx context.Context, command uint8, event attributes) error {
	if event.number(unix.NL80211_ATTR_IFINDEX) != a.iface.Index {
		return nil
	}
	if a.link.Stage == wifi.Associating {
		if command != unix.NL80211_CMD_CONNECT {
			return nil
		}
		return a.onResult(ctx, event)
	}
	switch command {
	case unix.NL80211_CMD_ROAM:
		return a.onAssociated(ctx, event)
	case unix.NL80211_CMD_UNPROT_DEAUTHENTICATE, unix.NL80211_CMD_UNPROT_DISASSOCIATE:
		return a.onDisowned(event[unix.NL80211_ATTR_FRAME])
	case unix.NL80211_CMD_FRAME:
		a.onFrame(event[unix.NL80211_ATTR_FRAME])
	case unix.NL80211_CMD_DISCONNECT:
		a.held = false
		reason := event.number(unix.NL80211_ATTR_REASON_CODE)
		switch {
		case a.link.Stage == wifi.Authenticating:
			return a.handshakeFailure(reason)
		case reason == reasonHandshakeTimeout && a.settling():
			return errUnfinished
		case event.has(unix.NL80211_ATTR_DISCONNECTED_BY_AP):
			return wifi.Failf(wifi.Lost, "the access point has ended the link (reason %d)", reason)
		}
		return wifi.Failf(wifi.Lost, "the access point is no longer heard")
	}
	return nil
}

func (a *association) onResult(ctx context.Context, event attributes) error {
	status := event.number(unix.NL80211_ATTR_STATUS_CODE)
	a.held = false
	switch {
	case event.has(unix.NL80211_ATTR_TIMED_OUT):
		return wifi.Failf(wifi.Rejected, "the access point does not answer")
	case len(event[unix.NL80211_ATTR_STATUS_CODE]) != 2:
		a.held = true
		return errors.New("the kernel's event has no status")
	case status == statusTimeout && a.handshake == wifi.OnChip:
		return errUnexplained
	case status == statusTimeout:
		return wifi.Failf(wifi.Rejected, "the access point refuses the association, or does not answer (status 16)")
	case status != 0:
		return wifi.Failf(wifi.Rejected, "the access point refuses the association (status %d)", status)
	}
	a.held = true
	return a.onAssociated(ctx, event)
}

// onAssociated follows the first association, and each move that the firmware makes by itself.
func (a *association) onAssociated(ctx context.Context, event attributes) error {
	if bssid := net.HardwareAddr(event[unix.NL80211_ATTR_MAC]); len(bssid) == 6 {
		a.link.BSSID = bssid
	}
	c, err := a.find(a.target.SSID, a.link.BSSID)
	if err == nil {
		a.link.Frequency = c.Frequency
	}
	a.keyed = time.Time{}
	if a.handshake != wifi.OnHost { // a chip that does the handshake reports the association once that is done
		return a.connected(ctx)
	}
	if err != nil {
		return err
	}
	return a.beginHandshake(ctx, c, event[unix.NL80211_ATTR_REQ_IE])
}

func (a *association) connected(ctx context.Context) error {
	a.deadline.Stop()
	if a.giveUp = (time.Time{}); a.keyed.IsZero() {
		a.keyed = time.Now()
	}
	if err := a.operate(ctx); err != nil {
		return err
	}
	a.reach(wifi.Connected)
	return nil
}

// operate tells the kernel, and so netd, that the link carries data. The kernel may take a second to notice the carrier.
func (r *radio) operate(ctx context.Context) error {
	for giveUp := time.Now().Add(3 * time.Second); time.Now().Before(giveUp); {
		if done, err := r.setOperational(r.iface.Index, true); done || err != nil {
			return err
		}
		if !process.Sleep(ctx, 5*time.Millisecond) {
			break
		}
	}
	return wifi.Failf(wifi.Lost, "the link has no carrier")
}

func (a *association) leave() {
	a.deadline.Stop()
	_, _ = a.setOperational(a.iface.Index, false) // these fail if the radio has gone
	if !a.held || a.do(unix.NL80211_CMD_DISCONNECT, u16(unix.NL80211_ATTR_REASON_CODE, reasonLeaving)) != nil {
		return
	}
	ends := func(event genetlink.Message) bool {
		return event.Header.Command == unix.NL80211_CMD_DISCONNECT && parse(event.Data).number(unix.NL80211_ATTR_IFINDEX) == a.iface.Index
	}
	for giveUp := time.After(leaveTime); ; {
		select {
		case batch, open := <-a.events.C:
			if !open || slices.ContainsFunc(batch, ends) {
				return
			}
		case <-giveUp:
			return
		}
	}
}
