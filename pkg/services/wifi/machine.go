package wifi

import (
	"cmp"
	"context"
	"log/slog"
	"reflect"
	"slices"
	"time"

	"github.com/rubus-os/rubus/api/connectivityapi"
	"github.com/rubus-os/rubus/api/netdapi"
	"github.com/rubus-os/rubus/api/wifiapi"
	"github.com/rubus-os/rubus/api/wifidapi"
	"github.com/rubus-os/rubus/internal/wificonf"
	"github.com/rubus-os/rubus/pkg/hsm"
	"github.com/rubus-os/rubus/pkg/services"
)

// A message is one of the types below. Their names are the causes in a dump.
type message interface{ isMessage() }

type (
	radioChanged    wifidapi.WatchOut
	linksChanged    netdapi.WatchOut
	networksChecked connectivityapi.Status
	settingsChanged struct{ done chan struct{} }
	joinRequested   struct{ *request }
	scanEnded       struct {
		*scan
		heard []wifidapi.AccessPoint
		err   error
	}
	// A timer is sent by the state that waits for it.
	timer string
)

func (radioChanged) isMessage()    {}
func (linksChanged) isMessage()    {}
func (networksChecked) isMessage() {}
func (settingsChanged) isMessage() {}
func (joinRequested) isMessage()   {}
func (scanEnded) isMessage()       {}
func (timer) isMessage()           {}

func (t timer) String() string { return string(t) }

// The timers.
const (
	retryTimer   timer = "the time to try again"
	leaseTimer   timer = "the time for a lease"
	signalTimer  timer = "the time to measure"
	reviewTimer  timer = "the time to look for a better network"
	gatewayTimer timer = "the time for the gateway"
)

const (
	// startTime is how long the daemons get to say what they have.
	startTime = 3 * time.Second
	// radioRetry follows a radio that cannot be switched.
	radioRetry = 5 * time.Second
)

var daemonAway = wifidapi.WatchOut{Absence: "wifid is not running"}

type state = hsm.State[message]

// The machine has these states:
//
//	starting, disabled, enabling, disabling
//	enabled: disconnected, scanning,
//	         linked: associating, authenticating, obtaining address, connected
//
// Its fields belong to the goroutine that runs it.
type machine struct {
	*hsm.Machine[message]
	service *service
	store   *store
	ctx     context.Context
	host    services.Host

	disabled, enabling, disabling, enabled, disconnected, scanning *state
	linked, associating, authenticating, obtaining, connected      *state
	shown                                                          map[*state]wifiapi.Status
	timers                                                         map[timer]func()

	// What others have said last.
	radio    wifidapi.WatchOut
	netd     *netdapi.WatchOut
	networks []connectivityapi.Network

	// session is that of the radio that has been given settings.
	session      int64
	settings     wifidapi.Settings
	radioProblem string
	fileProblems []string

	search
	current *link
	failure *wifiapi.Failure
	// doubted is a handshake whose last link got no address.
	doubted wifiapi.Handshake
}

func newMachine(ctx context.Context, s *service, host services.Host) *machine {
	m := &machine{service: s, store: s.store, ctx: ctx, host: host, shown: map[*state]wifiapi.Status{}, timers: map[timer]func(){}, search: search{penalties: penalties{}}}
	root := &state{Name: "wifi", Handle: m.inAny}
	leaf := func(name string, parent *state, on wifiapi.State, connection wifiapi.Connection, enter func(), handle func(message) bool, timers ...timer) *state {
		st := &state{Name: name, Parent: parent, Handle: handle, Exit: func() { m.stopTimers(timers...) }}
		st.Enter = func() {
			m.publish()
			enter()
		}
		m.shown[st] = wifiapi.Status{State: on, Connection: connection}
		return st
	}
	const on, none = wifiapi.StateEnabled, wifiapi.ConnectionDisconnected
	starting := &state{Name: "starting", Parent: root, Handle: m.inStarting, Enter: func() { m.startTimer(retryTimer, startTime) }, Exit: func() { m.stopTimers(retryTimer) }}
	m.disabled = leaf("disabled", root, wifiapi.StateDisabled, none, func() {}, nil)
	m.enabling = leaf("enabling", root, wifiapi.StateEnabling, none, m.enable, m.retrying(m.enable), retryTimer)
	m.disabling = leaf("disabling", root, wifiapi.StateDisabling, none, m.disable, m.retrying(m.disable), retryTimer)
	m.enabled = &state{Name: "enabled", Parent: root, Handle: m.inEnabled, Exit: m.exitEnabled}
	m.disconnected = leaf("disconnected", m.enabled, on, none, m.enterDisconnected, m.inDisconnected, retryTimer)
	m.scanning = leaf("scanning", m.enabled, on, wifiapi.ConnectionScanning, m.enterScanning, nil)
	m.linked = &state{Name: "linked", Parent: m.enabled, Exit: m.exitLinked}
	m.associating = leaf("associating", m.linked, on, wifiapi.ConnectionAssociating, func() {}, nil)
	m.authenticating = leaf("authenticating", m.linked, on, wifiapi.ConnectionAuthenticating, func() {}, nil)
	m.obtaining = leaf("obtaining address", m.linked, on, wifiapi.ConnectionObtainingAddress, m.enterObtaining, m.inObtaining, leaseTimer)
	m.connected = leaf("connected", m.linked, on, wifiapi.ConnectionConnected, m.enterConnected, m.inConnected, signalTimer, reviewTimer, gatewayTimer)
	m.Machine = hsm.New("wifi", starting, m.disabled, m.enabling, m.disabling, m.disconnected, m.scanning, m.associating, m.authenticating, m.obtaining, m.connected)
	return m
}

func (m *machine) startTimer(t timer, after time.Duration) {
	m.stopTimers(t)
	m.timers[t], _ = m.SendAfter(after, t) // with a full queue, the next event fails the service
}

func (m *machine) stopTimers(timers ...timer) {
	for _, t := range timers {
		if cancel := m.timers[t]; cancel != nil {
			cancel()
			delete(m.timers, t)
		}
	}
}

// inStarting waits to hear of both daemons, so that a link which stands is taken over as it is.
func (m *machine) inStarting(msg message) bool {
	switch msg := msg.(type) {
	case radioChanged:
		m.radio = wifidapi.WatchOut(msg)
	case linksChanged:
		m.netd = new(netdapi.WatchOut(msg))
	case timer:
		m.radio, m.netd = cmp.Or(m.radio, daemonAway), cmp.Or(m.netd, new(netdapi.WatchOut))
	default:
		m.Defer()
	}
	if m.radio != (wifidapi.WatchOut{}) && m.netd != nil {
		m.switchRadio()
	}
	return true
}

// inAny takes note of what others say, and follows the link.
func (m *machine) inAny(msg message) bool {
	switch msg := msg.(type) {
	case radioChanged:
		if m.radio = wifidapi.WatchOut(msg); m.sessionNow() != m.session {
			m.switchRadio()
			return true
		}
	case linksChanged:
		m.netd = new(netdapi.WatchOut(msg))
	case networksChecked:
		m.networks = msg.Networks
	case settingsChanged:
		if m.store.Get().Off != (m.In(m.disabled) || m.In(m.disabling)) {
			m.switchRadio()
		} else {
			m.reconsider()
		}
		_ = m.Send(settled(msg))
		return true
	case settled:
		close(msg.done)
	case joinRequested:
		msg.outcome <- wifiapi.NotNow{Reason: map[bool]string{true: "Wi-Fi is off", false: "the radio is not ready"}[m.store.Get().Off]}
	}
	m.follow()
	m.publish()
	return true
}

// settled follows a change of settings, once its transitions have been made.
type settled settingsChanged

func (settled) isMessage() {}

func (m *machine) sessionNow() int64 {
	if m.radio.Radio == nil {
		return 0
	}
	return m.radio.Radio.Session
}

func (m *machine) switchRadio() {
	if m.session != m.sessionNow() && m.radio.Radio != nil {
		if out, err := m.service.daemon.GetFiles(m.ctx); err == nil { // if wifid has gone, another session follows
			m.fileProblems = m.store.takeIn(out.Files)
		}
		for _, problem := range m.fileProblems {
			slog.Error("Wi-Fi settings: " + problem)
		}
	}
	if m.session = m.sessionNow(); m.store.Get().Off {
		m.TransitionTo(m.disabling)
	} else {
		m.TransitionTo(m.enabling)
	}
}

func (m *machine) retrying(try func()) func(message) bool {
	return func(msg message) bool {
		if msg == retryTimer {
			try()
		}
		return false
	}
}

func (m *machine) enable() {
	if m.radio.Radio != nil && m.switched(true) && !m.adopt() {
		m.TransitionTo(m.scanning)
	}
}

func (m *machine) disable() {
	if m.radio.Radio == nil || m.switched(false) {
		m.TransitionTo(m.disabled)
	}
}

// switched switches the radio, or else plans the next try.
func (m *machine) switched(on bool) bool {
	err := m.configure(on, true)
	if err != nil {
		if err.Error() != m.radioProblem {
			slog.Error("cannot switch the radio", "err", err)
		}
		m.radioProblem = err.Error()
		m.startTimer(retryTimer, radioRetry)
		m.publish()
		return false
	}
	m.radioProblem = ""
	return true
}

// configure tells wifid the settings, if they have changed or it must be told anyway.
func (m *machine) configure(on, anyway bool) error {
	now := m.store.Get()
	settings := wifidapi.Settings{On: on, Region: now.Region, PowerSave: now.PowerSave}
	wanted := now.enabled()
	for _, n := range wanted {
		if n.ID == now.Last {
			settings.Fallback = new(candidate{n, wifidapi.AccessPoint{Frequency: n.Frequency}}.target())
			settings.Fallback.Handshake = string(now.Handshake)
		}
	}
	if m.request != nil {
		wanted = append(wanted, m.request.network)
	}
	for _, n := range wanted {
		if n.Hidden && !slices.Contains(settings.Hidden, n.SSIDHex) {
			settings.Hidden = append(settings.Hidden, n.SSIDHex)
		}
	}
	if !anyway && reflect.DeepEqual(settings, m.settings) {
		return nil
	}
	err := m.service.daemon.Configure(m.ctx, wifidapi.ConfigureIn{Settings: settings})
	if err == nil {
		m.settings = settings
	}
	return err
}

func (m *machine) publish() {
	status, known := m.shown[m.Current()]
	if !known {
		return
	}
	now := m.store.Get()
	status.Region, status.PowerSave, status.Failure = now.Region, now.PowerSave, m.failure
	if r := m.radio.Radio; r != nil {
		status.Interface, status.MAC = r.Name, r.MAC
		status.Radio = &wifiapi.Radio{
			Driver: r.Driver, Version: r.DriverVersion, Firmware: r.Firmware,
			ChipHandshake: r.PSKOffload, Reloads: r.Reloads,
		}
	}
	status.Handshake = now.Handshake
	if l := m.current; l != nil && m.In(m.linked) {
		status.Link = &wifiapi.Link{ID: l.ID, SSID: wificonf.Show(l.SSIDHex), SSIDHex: l.SSIDHex, BSSID: l.at.BSSID, Frequency: l.at.Frequency}
		if status.Link.Handshake = l.handshake; m.In(m.connected) {
			status.Link.Addresses, status.Signal = l.addresses, l.signal
		}
	}
	problems := append([]string{m.radio.Absence, m.radio.Problem, m.radioProblem}, m.fileProblems...)
	problems = append(problems, regionProblem(now.Region, m.fileProblems))
	if err := m.store.Problem(); err != nil {
		problems = append(problems, err.Error())
	}
	if problems = slices.DeleteFunc(problems, func(p string) bool { return p == "" }); len(problems) > 0 {
		status.Problems = problems
	}
	if !reflect.DeepEqual(status, m.service.current()) {
		m.service.publish(status)
	}
}
