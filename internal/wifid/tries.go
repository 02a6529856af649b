package wifid

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/rubus-os/rubus/api/wifidapi"
	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/pkg/hal/wifi"
)

// One failure says little: a frame may have been lost, the access point may be busy or
// steering, and either handshake may be broken with this firmware. So a join is several tries.
const (
	maxTries = 4
	// triesTime is shared by the tries, so that a wrong password is known within 30 s, scans included.
	triesTime = 22 * time.Second
	// shortestTry outlasts hostapd's four questions.
	shortestTry = 4 * time.Second
	// tryPause lets the late events and frames of one try pass before the next begins.
	tryPause = 300 * time.Millisecond
	// listens is how often the access point is called before a further try. The kernel forgets one that was silent.
	listens = 3
	// stoodTime is when a link is past its handshake. Its end is then no failed try.
	stoodTime = 15 * time.Second
)

// A try is how one of them has ended.
type try struct {
	*wifi.Failure
	handshake wifi.Handshake
	// associated is set if it came further than that.
	associated bool
	connected  time.Time
}

// hold joins, and returns when the link has ended or every try has failed.
func (d *Daemon) hold(ctx context.Context, l *link, target wifi.Target, patient bool) error {
	handshakes := handshakesFor(target, l.session.Offloads())
	giveUp := time.Now().Add(triesTime)
	var tries []try
	for n := range maxTries {
		// A firmware may announce PSK-SHA256 and fail at it, so the later tries do without.
		target.Handshake, target.PlainPSK = handshakes[n%len(handshakes)], n >= maxTries/2
		if !patient {
			target.Patience = max(shortestTry, time.Until(giveUp)/time.Duration(maxTries-n))
		}
		last, err := d.try(ctx, l, target, n > 0)
		switch {
		case err != nil:
			return err
		case target.AdHoc, last.Reason == wifi.Lost, last.Reason == wifi.SecurityUnsupported:
			return last.Failure
		case !last.connected.IsZero() && time.Since(last.connected) > stoodTime:
			return last.Failure
		case last.Reason == wifi.WrongPassword && target.Security == wifi.Open:
			return last.Failure
		}
		tries = append(tries, last)
		if !patient { // a network that goes on failing is logged once, by the service
			slog.Info("a try to join has failed", "try", n+1, "handshake", last.handshake, "why", last.Failure)
		}
		d.change(func() { l.Stage = wifidapi.StageAssociating })
		if n < maxTries-1 && !process.Sleep(ctx, tryPause) {
			return ctx.Err()
		}
	}
	return verdict(tries)
}

// handshakesFor returns those that take turns. Ours is first by default: Raspberry Pi OS
// leaves the handshake to the host too, and only ours can tell why it has failed.
func handshakesFor(target wifi.Target, offloads wifi.Offloads) []wifi.Handshake {
	switch {
	case target.Security != wifi.PSK:
		return []wifi.Handshake{""}
	case !offloads.PSK:
		return []wifi.Handshake{wifi.OnHost}
	case target.Handshake == wifi.OnChip:
		return []wifi.Handshake{wifi.OnChip, wifi.OnHost}
	}
	return []wifi.Handshake{wifi.OnHost, wifi.OnChip}
}

// try returns an error only if the link was left.
func (d *Daemon) try(ctx context.Context, l *link, target wifi.Target, again bool) (try, error) {
	t := try{handshake: target.Handshake}
	select {
	case d.air <- struct{}{}:
	case <-ctx.Done():
		return t, ctx.Err()
	}
	release := sync.OnceFunc(func() { <-d.air })
	defer release()
	if again {
		listenFor(ctx, l.session, target)
	}
	err := l.session.Join(ctx, target, func(now wifi.Link) {
		t.associated = t.associated || now.Stage != wifi.Associating
		d.change(func() {
			l.Stage, l.BSSID, l.Frequency = wifidapi.Stage(now.Stage), now.BSSID.String(), int64(now.Frequency)
			l.Handshake = string(target.Handshake)
		})
		if now.Stage == wifi.Connected && t.connected.IsZero() {
			t.connected = time.Now()
			d.health.reset() // or a reload that waits for its turn would end this link
			release()
		}
	})
	if errors.As(err, &t.Failure) {
		return t, nil
	}
	return t, errors.Join(errLeft, err)
}

var errLeft = errors.New("the network was left")

// listenFor reports nothing: the try that follows fails if the access point has gone.
func listenFor(ctx context.Context, radio wifi.Radio, target wifi.Target) {
	wanted := func(ap wifi.AccessPoint) bool { return ap.SSID == target.SSID && slices.Equal(ap.BSSID, target.BSSID) }
	for range listens {
		heard, err := radio.Scan(ctx, wifi.Scan{Frequencies: []int{target.Frequency}, Hidden: []string{target.SSID}})
		if err != nil || slices.ContainsFunc(heard, wanted) {
			return
		}
	}
}

// verdict picks the failure that tells most. The password is blamed only if two tries point to it, and none away.
func verdict(tries []try) *wifi.Failure {
	var blame, turnedAway, others []*wifi.Failure
	hostAssociated := false
	for _, t := range tries {
		onHost := t.handshake == wifi.OnHost
		hostAssociated = hostAssociated || (onHost && t.associated)
		switch {
		case t.RightKey:
			return t.Failure
		case t.Reason == wifi.WrongPassword && onHost: // ours knows, where the chip's guesses
			blame = slices.Insert(blame, 0, t.Failure)
		case t.Reason == wifi.WrongPassword:
			blame = append(blame, t.Failure)
		case onHost && !t.associated && t.Reason == wifi.Rejected:
			turnedAway = append(turnedAway, t.Failure)
		default:
			others = append(others, t.Failure)
		}
	}
	switch {
	case turnedAway != nil && !hostAssociated: // no key plays a part in that, and the chip reports it like a wrong one
		return commonest(turnedAway)
	case len(blame) >= 2:
		return blame[0]
	}
	return commonest(append(others, turnedAway...))
}

func commonest(failures []*wifi.Failure) *wifi.Failure {
	count := map[wifi.Failure]int{}
	for _, f := range failures {
		count[*f]++
	}
	return slices.MaxFunc(failures, func(a, b *wifi.Failure) int { return count[*a] - count[*b] })
}
