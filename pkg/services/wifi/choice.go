package wifi

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/rubus-os/rubus/api/wifiapi"
	"github.com/rubus-os/rubus/api/wifidapi"
	"github.com/rubus-os/rubus/internal/wificonf"
)

// Signals, in dBm.
const (
	// goodSignal is worth joining without a look at the other channels.
	goodSignal = -70
	// Below weakSignal another access point is looked for, and taken if it is betterBy stronger.
	weakSignal = -75
	betterBy   = 10
	// unheard is the signal of an ad-hoc network that has yet to be created.
	unheard = -100
)

// A candidate is a saved network at one access point.
type candidate struct {
	network
	at wifidapi.AccessPoint
}

func (c candidate) target() wifidapi.Target {
	t := wifidapi.Target{Tag: c.ID, SSIDHex: c.SSIDHex, Security: string(c.Security), Passphrase: c.Password, Adhoc: c.Adhoc, BSSID: c.at.BSSID, Frequency: c.at.Frequency}
	t.Limits = (*wifidapi.Limits)(c.Limits)
	if wificonf.HasRawKey(c.Network) {
		t.Key, t.Passphrase = c.Password, ""
	}
	return t
}

func (n network) failure(reason wifiapi.Reason, detail string) *wifiapi.Failure {
	return &wifiapi.Failure{SSID: wificonf.Show(n.SSIDHex), Reason: reason, Detail: detail}
}

var securityNames = map[string]string{
	"psk": "WPA2 with a cipher or a protection that this radio lacks", "psk_sae": "a cipher or a protection that this radio lacks",
	"sae": "WPA3 alone, which Rubus cannot join; have it offer WPA2 as well", "wep": "WEP", "wpa": "WPA, the one before WPA2", "enterprise": "WPA-Enterprise",
}

// unfit says why a network cannot be joined at an access point with its name. One
// that is saved with a password is never joined without: anybody can take a name.
func (n network) unfit(ap wifidapi.AccessPoint) *wifiapi.Failure {
	unsupported := func(detail string) *wifiapi.Failure { return n.failure(wifiapi.ReasonSecurityUnsupported, detail) }
	switch open := n.Security == wifiapi.SecurityOpen; {
	case !ap.Supported:
		return unsupported("the network uses " + cmp.Or(securityNames[ap.Security], "a security that Rubus does not know"))
	case open && ap.Security != "open":
		return n.failure(wifiapi.ReasonWrongPassword, "the network needs a password")
	case !open && ap.Security == "open":
		return unsupported("the network is open, but is saved with a password")
	case n.Security == wifiapi.SecuritySAE && ap.Security == "psk":
		return unsupported("the network has only WPA2, but is saved as WPA3")
	}
	return nil
}

// candidates returns where a network can be joined, or else why it cannot.
func (n network) candidates(heard []wifidapi.AccessPoint) (found []candidate, failure *wifiapi.Failure) {
	var barred *wifiapi.Failure
	for _, ap := range heard {
		if ap.SSIDHex != n.SSIDHex || ap.Adhoc != n.Adhoc {
			continue
		}
		if !wificonf.Allows(n.Limits, ap.BSSID, ap.Frequency) {
			barred = cmp.Or(barred, n.failure(wifiapi.ReasonNotFound, fmt.Sprintf(
				"it is heard at %s on %d MHz, which its limits (freq_list, bssid) leave out", ap.BSSID, ap.Frequency)))
		} else if why := n.unfit(ap); why != nil {
			failure = cmp.Or(failure, why)
		} else {
			found = append(found, candidate{n, ap})
		}
	}
	switch {
	case found != nil:
		return found, nil
	case failure == nil && n.Adhoc:
		return []candidate{{n, wifidapi.AccessPoint{Frequency: n.Frequency, Signal: unheard}}}, nil
	}
	absent := n.failure(wifiapi.ReasonNotFound, "no access point of that name is heard"+nearest(n.SSIDHex, heard))
	return nil, cmp.Or(failure, barred, absent)
}

// penalties has the failures in a row at each access point, so that one bad
// access point does not bar the rest of its network.
type penalties map[place]penalty

type place struct {
	id    int64
	bssid string
}

type penalty struct {
	count int
	last  time.Time
}

// A backoff doubles from its first wait to its longest.
type backoff struct{ first, longest time.Duration }

func (b backoff) after(failures int) time.Duration {
	return min(b.first<<min(max(failures-1, 0), 20), b.longest)
}

var (
	scanBackoff = backoff{time.Second, 30 * time.Second}
	joinBackoff = backoff{time.Second, time.Minute}
	// switchBackoff is longer, since a link that works is given up for each try.
	switchBackoff = backoff{time.Minute, time.Hour}
)

// forgiveTime is when a failure no longer counts.
const forgiveTime = 2 * time.Hour

func (c candidate) place() place { return place{c.ID, c.at.BSSID} }

func (p penalties) add(c candidate) {
	maps.DeleteFunc(p, func(_ place, old penalty) bool { return time.Since(old.last) > forgiveTime })
	p[c.place()] = penalty{p[c.place()].count + 1, time.Now()}
}

// ease follows a link that has got its address. That it then ends soon is worth a short wait at most.
func (p penalties) ease(c candidate) {
	if old := p[c.place()]; old.count > 2 {
		p[c.place()] = penalty{2, old.last}
	}
}

// best picks among those that have waited out their backoff. Each is tried before
// any is tried again; among equals the priority counts, and then the signal.
func (p penalties) best(all []candidate, wait backoff) (candidate, bool) {
	all = slices.DeleteFunc(slices.Clone(all), func(c candidate) bool {
		failed := p[c.place()]
		return failed.count > 0 && time.Since(failed.last) < wait.after(failed.count)
	})
	if len(all) == 0 {
		return candidate{}, false
	}
	return slices.MinFunc(all, func(a, b candidate) int {
		return cmp.Or(p[a.place()].count-p[b.place()].count, cmp.Compare(b.rank(), a.rank()), cmp.Compare(b.at.Signal, a.at.Signal))
	}), true
}
