package wifi

import (
	"cmp"
	"log/slog"
	"slices"
	"time"

	"github.com/rubus-os/rubus/api/connectivityapi"
	"github.com/rubus-os/rubus/api/netdapi"
	"github.com/rubus-os/rubus/api/wifiapi"
	"github.com/rubus-os/rubus/api/wifidapi"
	"github.com/rubus-os/rubus/internal/bootclock"
	"github.com/rubus-os/rubus/internal/wificonf"
)

const (
	leaseTime = 45 * time.Second
	// trialLeaseTime is enough to doubt a handshake, while somebody waits.
	trialLeaseTime = 20 * time.Second
	signalEvery    = 5 * time.Second
	reviewEvery    = time.Minute
	// A link that ends within steadyTime counts as a failure to join.
	steadyTime = 30 * time.Second
	// gatewayTime is how long a gateway that has answered may be silent before the link is made anew.
	gatewayTime = 2 * time.Minute
)

// A link is the network that is joined, or is being joined.
type link struct {
	candidate
	// attempt is when it began, in microseconds since boot.
	attempt   int64
	connected time.Time
	addresses []string
	signal    *wifiapi.Signal
	handshake wifiapi.Handshake
	// chosen is set if somebody asked for it, so that it is not left for a higher priority.
	chosen bool
	// gatewayAnswered is set once that has.
	gatewayAnswered bool
}

func (m *machine) join(c candidate) {
	m.stopScan()
	if m.In(m.linked) { // first, so that the new settings never meet the old network
		_ = m.service.daemon.Leave(m.ctx)
	}
	if err := m.service.links.Configure(m.ctx, netdapi.ConfigureIn{Link: m.radio.Radio.Name, Addressing: netdapi.Addressing(c.addressing())}); err != nil {
		slog.Warn("cannot tell netd how the link gets its address", "err", err)
	}
	m.current = &link{candidate: c, attempt: bootclock.Micros()}
	in := wifidapi.JoinIn{Attempt: m.current.attempt, Target: c.target()}
	in.Target.Handshake = string(m.firstHandshake())
	// The first failure is reported soon. After it, an access point that is merely slow gets its time.
	in.Patient = m.request == nil && m.penalties[c.place()].count%2 == 1
	if err := m.service.daemon.Join(m.ctx, in); err != nil {
		m.fail(wifiapi.ReasonRadioFailed, err.Error())
		m.TransitionTo(m.disconnected)
		return
	}
	m.TransitionTo(m.associating)
}

// firstHandshake is the one that worked last. But one may report success and carry nothing, and then the other leads.
func (m *machine) firstHandshake() wifiapi.Handshake {
	switch m.doubted {
	case wifiapi.HandshakeHost:
		return wifiapi.HandshakeChip
	case wifiapi.HandshakeChip:
		return wifiapi.HandshakeHost
	}
	return m.store.Get().Handshake
}

// onTrial reports whether a request has another handshake to turn to, if this one gets no address.
func (m *machine) onTrial() bool {
	l, r := m.current, m.request
	return r != nil && r.ID == l.ID && !r.repeated && l.handshake != "" && m.radio.Radio.PSKOffload
}

// adopt takes over a link that has outlived a restart of the service, or that wifid has made meanwhile.
func (m *machine) adopt() bool {
	l := m.radio.Link
	if l == nil || l.Stage == wifidapi.StageEnded || (m.current != nil && m.current.attempt == l.Attempt) { // that one we have left
		return false
	}
	n, saved := m.store.Get().find(l.Tag)
	if !saved || n.Disabled {
		_ = m.service.daemon.Leave(m.ctx) // if wifid has gone, so has the link
		return false
	}
	m.current = &link{candidate: candidate{network: n}, attempt: l.Attempt}
	m.TransitionTo(m.stateOfLink())
	return true
}

// stateOfLink reads what the two daemons say of a link that has not ended.
func (m *machine) stateOfLink() *state {
	l, now := m.current, m.radio.Link
	if now.BSSID != "" {
		l.at.BSSID, l.at.Frequency = now.BSSID, now.Frequency
	}
	l.addresses, l.handshake = nil, wifiapi.Handshake(now.Handshake)
	for _, up := range m.netd.Links {
		if up.Name == m.radio.Radio.Name && up.UpSinceMicros >= l.attempt { // an earlier one is of the network before
			l.addresses = up.Addresses
		}
	}
	switch {
	case now.Stage == wifidapi.StageAssociating:
		return m.associating
	case now.Stage == wifidapi.StageAuthenticating:
		return m.authenticating
	case len(l.addresses) == 0:
		return m.obtaining
	}
	return m.connected
}

// follow moves the machine to where the link is.
func (m *machine) follow() {
	now := m.radio.Link
	switch {
	case !m.In(m.linked) || now == nil || now.Attempt != m.current.attempt:
	case now.Stage == wifidapi.StageEnded:
		m.fail(wifiapi.Reason(now.Reason), now.Detail)
	case m.stateOfLink() != m.Current():
		m.TransitionTo(m.stateOfLink())
	case m.In(m.connected):
		m.watchGateway()
	}
}

func (m *machine) fail(reason wifiapi.Reason, detail string) {
	l := m.current
	m.failure = l.failure(reason, detail)
	m.service.noteFailure(l.ID, m.failure)
	if l.connected.IsZero() && (reason == wifiapi.ReasonNoLease || reason == wifiapi.ReasonLost) {
		m.doubted = l.handshake
	}
	if r := m.request; r != nil && r.ID == l.ID {
		// These may be the fault of one access point, or of one moment.
		passing := reason == wifiapi.ReasonRejected || reason == wifiapi.ReasonNotFound || reason == wifiapi.ReasonLost
		if (passing && !r.repeated) || (reason == wifiapi.ReasonNoLease && m.onTrial()) {
			r.repeated, r.scans = true, 0
		} else {
			m.answer(wifiapi.JoinFailed{Reason: reason, Detail: detail})
		}
	}
	if steady := !l.connected.IsZero() && time.Since(l.connected) >= steadyTime; steady {
		clear(m.penalties)
	} else {
		m.penalties.add(l.candidate)
	}
	m.TransitionTo(m.scanning)
}

// exitLinked leaves the link standing if the service is stopping: the next one adopts it.
func (m *machine) exitLinked() {
	if m.ctx.Err() == nil && m.radio.Radio != nil {
		_ = m.service.daemon.Leave(m.ctx) // if wifid has gone, so has the link
	}
}

func (m *machine) enterObtaining() {
	if m.onTrial() {
		m.startTimer(leaseTimer, trialLeaseTime)
	} else {
		m.startTimer(leaseTimer, leaseTime)
	}
}

func (m *machine) inObtaining(msg message) bool {
	if msg == leaseTimer {
		m.current.connected = time.Time{}
		m.fail(wifiapi.ReasonNoLease, "no DHCP server has given an address")
	}
	return msg == leaseTimer
}

func (m *machine) enterConnected() {
	l := m.current
	slog.Info("Wi-Fi is connected", "ssid", wificonf.Show(l.SSIDHex), "bssid", l.at.BSSID, "frequency", l.at.Frequency,
		"addresses", l.addresses, "handshake", l.handshake)
	l.connected, m.failure, m.fruitless, m.doubted = time.Now(), nil, 0, ""
	m.penalties.ease(l.candidate)
	m.store.Note(func(now stored) stored {
		now.Last, now.Frequency, now.Handshake = l.ID, l.at.Frequency, cmp.Or(l.handshake, now.Handshake)
		return now
	})
	m.service.noteFailure(l.ID, nil)
	m.measure()
	if m.request != nil && m.request.ID == l.ID {
		m.grant()
	}
	_ = m.configure(true, false) // for the fallback; the next scan tries again
	m.startTimer(reviewTimer, reviewEvery)
	m.watchGateway()
}

// grant saves the network that was asked for, which is connected. If the card refuses, it lasts until the next boot.
func (m *machine) grant() {
	r := m.request
	m.stopScan()
	m.store.Note(func(now stored) stored {
		if _, saved := now.find(r.ID); saved {
			now = now.without(func(n network) bool { return n.ID == r.ID })
			now.Networks = append(now.Networks, r.network)
		} else if next, err := now.with(r.network); err == nil { // Join has seen that there is room
			now = next
		}
		return now
	})
	m.current.network, m.current.chosen = r.network, true
	clear(m.penalties)
	m.publish()
	r.link = *m.service.current().Link
	m.answer(nil)
}

func (m *machine) inConnected(msg message) bool {
	switch msg {
	case signalTimer:
		m.measure()
	case reviewTimer:
		m.review()
	case gatewayTimer:
		m.fail(wifiapi.ReasonLost, "the gateway has stopped answering")
	default:
		return false
	}
	return true
}

func (m *machine) measure() {
	m.current.signal = nil
	if out, err := m.service.daemon.GetSignal(m.ctx); err == nil && out.Signal != (wifidapi.Signal{}) {
		m.current.signal = new(wifiapi.Signal(out.Signal))
	}
	m.publish()
	m.startTimer(signalTimer, signalEvery)
}

// watchGateway catches the link that looks fine to the radio, and carries nothing.
func (m *machine) watchGateway() {
	i := slices.IndexFunc(m.networks, func(n connectivityapi.Network) bool { return n.Interface == m.radio.Radio.Name })
	if i < 0 || m.networks[i].Validation != connectivityapi.ValidationGatewaySilent {
		m.current.gatewayAnswered = m.current.gatewayAnswered || (i >= 0 && m.networks[i].Validation != connectivityapi.ValidationPending)
		m.stopTimers(gatewayTimer)
	} else if m.current.gatewayAnswered && m.timers[gatewayTimer] == nil {
		m.startTimer(gatewayTimer, gatewayTime)
	}
}

func (l *link) weak() bool { return l.signal != nil && l.signal.Strength < weakSignal && !l.Adhoc }

// review scans beside the link, but only if something better can be found: a scan holds traffic up.
func (m *machine) review() {
	if !m.In(m.connected) {
		return
	}
	m.startTimer(reviewTimer, reviewEvery)
	l := m.current
	outranked := slices.ContainsFunc(m.store.Get().enabled(), func(n network) bool { return n.rank() > l.rank() })
	if m.scan == nil && (l.weak() || (outranked && !l.chosen)) {
		m.planned = nil
		m.startScan()
	}
}

func (m *machine) switchToBetter(all []candidate) {
	l := m.current
	all = slices.DeleteFunc(all, func(c candidate) bool {
		stronger := l.weak() && c.at.BSSID != l.at.BSSID && c.at.Signal >= l.signal.Strength+betterBy
		if l.chosen {
			return c.ID != l.ID || !stronger
		}
		return c.rank() < l.rank() || (c.rank() == l.rank() && !stronger)
	})
	if best, found := m.penalties.best(all, switchBackoff); found && m.In(m.connected) {
		m.join(best)
		m.current.chosen = l.chosen
	}
}
