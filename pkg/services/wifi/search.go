package wifi

import (
	"cmp"
	"context"
	"log/slog"
	"slices"

	"github.com/rubus-os/rubus/api/wifiapi"
	"github.com/rubus-os/rubus/api/wifidapi"
)

const (
	// requestScans is how often a network that was asked for is looked for, since one scan can miss it.
	requestScans = 3
	// hiddenCalls is how often a hidden one is called between those, on the channels of access points with no name.
	hiddenCalls = 5
	// After scanErrors in a row the radio is switched off and on.
	scanErrors = 3
)

// commonFrequencies has the channels on which a station may call, and which most
// routers use. On the rest it must wait for a beacon, and that is most of a scan's time.
var commonFrequencies = []int64{
	2412, 2417, 2422, 2427, 2432, 2437, 2442, 2447, 2452, 2457, 2462, 2467, 2472, 5180, 5200, 5220, 5240, 5745, 5765, 5785, 5805, 5825,
}

// search is the machine's part that finds a network.
type search struct {
	scan *scan
	// planned has the scans that come next. After them, each is of all frequencies.
	planned []wifidapi.ScanIn
	// fruitless and errors count scans in a row.
	fruitless, errors int
	penalties         penalties
	request           *request
}

type scan struct {
	narrow bool
	cancel context.CancelFunc
}

// A request is a call of Join that waits.
type request struct {
	network
	scans int
	// repeated is set once a link has failed, and the network is looked for a second time.
	repeated bool
	link     wifiapi.Link
	outcome  chan error
}

func (m *machine) answer(err error) {
	if m.request != nil {
		m.request.outcome <- err
		m.request = nil
	}
}

func (m *machine) exitEnabled() {
	m.stopScan()
	m.answer(wifiapi.NotNow{Reason: "Wi-Fi was switched off, or the radio has gone"})
	m.search = search{penalties: penalties{}}
}

func (m *machine) inEnabled(msg message) bool {
	switch msg := msg.(type) {
	case joinRequested:
		m.onRequest(msg.request)
	case scanEnded:
		if msg.scan == m.scan {
			m.stopScan()
			m.onScan(msg)
		}
	default:
		return false
	}
	return true
}

func (m *machine) onRequest(r *request) {
	m.answer(wifiapi.NotNow{Reason: "another network was asked for meanwhile"})
	switch m.request = r; {
	case m.In(m.obtaining) && m.current.ID == r.ID: // it is nearly there
	case !m.In(m.connected):
		m.TransitionTo(m.scanning)
	case m.current.ID == r.ID:
		m.grant()
	default: // the link stands until the other network has been heard
		m.beginSearch()
	}
}

// reconsider follows a change of the settings.
func (m *machine) reconsider() {
	if m.radio.Radio != nil {
		_ = m.configure(!m.store.Get().Off, false) // the next scan or switch tries again, and reports it
	}
	if !m.In(m.enabled) {
		return
	}
	m.fruitless = 0
	if l := m.current; m.In(m.linked) && (m.request == nil || m.request.ID != l.ID) {
		if now, saved := m.store.Get().find(l.ID); saved && !now.Disabled {
			l.network = now
			m.review()
			return
		}
	}
	if m.request == nil || !m.In(m.linked) || m.request.ID != m.current.ID {
		m.TransitionTo(m.scanning)
	}
}

func (m *machine) enterDisconnected() {
	if m.stopScan(); len(m.store.Get().enabled()) > 0 { // with nothing to look for, the radio rests
		m.fruitless++
		m.startTimer(retryTimer, scanBackoff.after(m.fruitless))
	}
}

func (m *machine) inDisconnected(msg message) bool {
	if msg == retryTimer {
		m.TransitionTo(m.scanning)
	}
	return msg == retryTimer
}

func (m *machine) enterScanning() {
	if m.request == nil && len(m.store.Get().enabled()) == 0 {
		m.failure = nil
		m.TransitionTo(m.disconnected)
		return
	}
	m.beginSearch()
}

// beginSearch looks first where the last link was, and then where one is likely.
func (m *machine) beginSearch() {
	m.planned = nil
	now := m.store.Get()
	last, saved := now.find(now.Last)
	worthIt := saved && !last.Disabled && last.rank() == now.enabled()[0].rank() // or it could not end the search
	if m.request != nil {
		worthIt = m.request.ID == now.Last
	}
	if worthIt {
		m.planned = append(m.planned, wifidapi.ScanIn{Frequencies: []int64{now.Frequency}})
	}
	if m.request != nil || m.fruitless == 0 {
		m.planned = append(m.planned, wifidapi.ScanIn{Frequencies: commonFrequencies}, wifidapi.ScanIn{Frequencies: commonFrequencies, Rest: true})
	}
	m.startScan()
}

func (m *machine) stopScan() {
	if m.scan != nil {
		m.scan.cancel()
		m.scan = nil
	}
}

func (m *machine) startScan() {
	m.stopScan()
	ctx, cancel := context.WithCancel(m.ctx)
	var in wifidapi.ScanIn
	if len(m.planned) > 0 {
		in, m.planned = m.planned[0], m.planned[1:]
	}
	s := &scan{in.Frequencies != nil && !in.Rest, cancel}
	m.scan = s
	configureErr := m.configure(true, false)
	m.host.Go(func(context.Context) error {
		out, err := m.service.daemon.Scan(ctx, in)
		return m.Send(scanEnded{s, out.AccessPoints, cmp.Or(configureErr, err)})
	})
}

func (m *machine) onScan(result scanEnded) {
	switch {
	case result.narrow:
		if best, found := m.unbeatable(result.heard); found {
			m.join(best)
			return
		}
		if result.err != nil { // there is then nothing to complete
			m.planned = nil
		}
		m.startScan()
		return
	case result.err != nil:
		m.onScanError(result.err)
		return
	}
	m.errors, m.radioProblem = 0, ""
	if m.request != nil {
		m.onScanForRequest(result.heard)
		return
	}
	all, unfit := m.candidates(result.heard)
	if m.In(m.linked) {
		m.switchToBetter(all)
		return
	}
	for id, failure := range unfit {
		m.service.noteFailure(id, failure)
	}
	if best, found := m.penalties.best(all, joinBackoff); found {
		m.join(best)
		return
	}
	if len(all) == 0 {
		m.failure = m.mostTelling(unfit)
	}
	m.TransitionTo(m.disconnected)
}

// unbeatable returns a candidate that is worth joining without a look at the other channels.
func (m *machine) unbeatable(heard []wifidapi.AccessPoint) (best candidate, found bool) {
	all, _ := m.candidates(heard)
	saved := m.store.Get().enabled()
	all = slices.DeleteFunc(all, func(c candidate) bool { return len(saved) == 0 || c.rank() < saved[0].rank() })
	if m.request != nil {
		all, _ = m.request.candidates(heard)
	}
	best, found = m.penalties.best(all, backoff{})
	return best, found && best.at.Signal >= goodSignal && (m.request != nil || m.penalties[best.place()].count == 0)
}

func (m *machine) candidates(heard []wifidapi.AccessPoint) (all []candidate, unfit map[int64]*wifiapi.Failure) {
	unfit = map[int64]*wifiapi.Failure{}
	for _, n := range m.store.Get().enabled() {
		found, failure := n.candidates(heard)
		if all = append(all, found...); failure != nil {
			unfit[n.ID] = failure
		}
	}
	return all, unfit
}

// mostTelling prefers the failure of a network that is in reach.
func (m *machine) mostTelling(unfit map[int64]*wifiapi.Failure) (first *wifiapi.Failure) {
	for _, n := range m.store.Get().enabled() {
		if failure := unfit[n.ID]; failure != nil && failure.Reason != wifiapi.ReasonNotFound {
			return failure
		}
		first = cmp.Or(first, unfit[n.ID])
	}
	return first
}

func (m *machine) onScanForRequest(heard []wifidapi.AccessPoint) {
	found, failure := m.request.candidates(heard)
	switch m.request.scans++; {
	case failure == nil:
		m.join(slices.MaxFunc(found, func(a, b candidate) int {
			return cmp.Or(m.penalties[b.place()].count-m.penalties[a.place()].count, cmp.Compare(a.at.Signal, b.at.Signal))
		}))
	case failure.Reason == wifiapi.ReasonNotFound && m.request.scans < requestScans:
		if m.request.Hidden {
			m.planned = callsFor(heard)
		}
		m.startScan()
	default:
		m.refuse(failure)
	}
}

// callsFor plans short scans for a hidden network. Its answer counts only within the 30 ms or so that a scan listens.
func callsFor(heard []wifidapi.AccessPoint) []wifidapi.ScanIn {
	var call wifidapi.ScanIn
	for _, ap := range heard {
		if ap.SSIDHex == "" && !slices.Contains(call.Frequencies, ap.Frequency) {
			call.Frequencies = append(call.Frequencies, ap.Frequency)
		}
	}
	if call.Frequencies == nil {
		return nil
	}
	return slices.Repeat([]wifidapi.ScanIn{call}, hiddenCalls)
}

// refuse ends a request before it has touched the link.
func (m *machine) refuse(failure *wifiapi.Failure) {
	m.service.noteFailure(m.request.ID, failure)
	m.answer(wifiapi.JoinFailed{Reason: failure.Reason, Detail: failure.Detail})
	if !m.In(m.linked) {
		m.failure = failure
		m.TransitionTo(m.disconnected)
	}
}

func (m *machine) onScanError(err error) {
	if m.request != nil {
		m.refuse(m.request.failure(wifiapi.ReasonRadioFailed, err.Error()))
	}
	if m.In(m.linked) { // a link that works counts for more
		return
	}
	if m.radioProblem != err.Error() {
		slog.Warn("the radio cannot scan", "err", err)
	}
	m.radioProblem = err.Error()
	if m.errors++; m.errors%scanErrors == 0 {
		_, _ = m.configure(false, true), m.configure(true, true) // the next scan shows whether it has helped
	}
	m.TransitionTo(m.disconnected)
}
