// Package wifisim is a radio, and the access points around it, in memory. Like
// a Pi's it offers the handshake of WPA2, and has no WPA3.
package wifisim

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/rubus-os/rubus/internal/change"
	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/internal/rsn"
	"github.com/rubus-os/rubus/pkg/hal/wifi"
)

// What the simulated wifid and netd share in place of a kernel.
const (
	LinkName = "wlan0"
	// CarrierFile is empty while there is no link, and has another text for each.
	CarrierFile = "run/rubus/wifid/carrier"
)

const (
	scanTime  = 300 * time.Millisecond
	stageTime = 50 * time.Millisecond
	// lastEverywhere is channel 11. Those above it, in its band, need a region.
	lastEverywhere = 2462
)

// AccessPoint is a simulated access point. Its name and frequency make its hardware address.
type AccessPoint struct {
	SSID string
	// Security is open if it is not set, Signal -50 dBm, and Frequency 2412 MHz.
	Security          wifi.Security
	Password          string
	Signal, Frequency int
	Hidden            bool
	// Refuses turns every station away.
	Refuses bool
}

func (ap AccessPoint) bssid() net.HardwareAddr {
	sum := sha256.Sum256(fmt.Append(nil, ap.SSID, ap.Frequency))
	return append([]byte{2}, sum[:5]...)
}

// Air implements [wifi.Driver].
type Air struct {
	carrier func(string)
	changed change.Signal

	mu     sync.Mutex
	points []AccessPoint
	radio  *radio
	radios int
	scans  int
}

// New returns air with a radio, and no access point. carrier is told of each link, and given nothing at its end.
func New(carrier func(string)) *Air {
	a := &Air{carrier: carrier}
	a.Plug()
	carrier("")
	return a
}

func (a *Air) change(do func()) {
	a.mu.Lock()
	defer a.mu.Unlock()
	do()
	a.changed.Notify()
}

// Set replaces the access points.
func (a *Air) Set(points ...AccessPoint) {
	points = slices.Clone(points)
	for i, ap := range points {
		points[i].Security, points[i].Signal, points[i].Frequency = cmp.Or(ap.Security, wifi.Open), cmp.Or(ap.Signal, -50), cmp.Or(ap.Frequency, 2412)
	}
	a.change(func() { a.points = points })
}

// Plug replaces the radio with one that has just started.
func (a *Air) Plug() {
	a.change(func() {
		a.radios++
		a.radio = &radio{Air: a, index: a.radios, settings: wifi.Settings{PowerSave: true}}
	})
}

// Unplug removes the radio.
func (a *Air) Unplug() { a.change(func() { a.radio = nil }) }

// Hang makes every scan fail until the radio has been switched off.
func (a *Air) Hang() { a.change(func() { a.radio.hung = true }) }

// State returns the radio's settings, and how many scans there have been.
func (a *Air) State() (settings wifi.Settings, scans int) {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.radio.settings, a.scans
}

// Watch implements [wifi.Driver].
func (a *Air) Watch(ctx context.Context, changed func()) error {
	return change.Stream(ctx, &a.changed, func() []wifi.Info {
		radios, _ := a.Radios() // it never fails
		return radios
	}, func([]wifi.Info) error {
		changed()
		return nil
	})
}

// Radios implements [wifi.Driver].
func (a *Air) Radios() ([]wifi.Info, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.radio == nil {
		return nil, nil
	}
	return []wifi.Info{{Index: a.radio.index, Name: LinkName, MAC: net.HardwareAddr{2, 0, 0, 0, 0, 2}}}, nil
}

// Open implements [wifi.Driver].
func (a *Air) Open(wifi.Info) (wifi.Radio, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.radio == nil {
		return nil, errors.New("the radio has gone")
	}
	return a.radio, nil
}

// Absence implements [wifi.Driver].
func (*Air) Absence() string { return "the simulated radio is unplugged" }

type radio struct {
	*Air
	index    int
	settings wifi.Settings
	hung     bool
	joined   net.HardwareAddr
}

func (*radio) Describe() wifi.Software { return wifi.Software{Driver: "wifisim"} }

func (*radio) Offloads() wifi.Offloads { return wifi.Offloads{PSK: true} }

func (r *radio) Configure(_ context.Context, settings wifi.Settings) error {
	r.change(func() { r.settings, r.hung = settings, r.hung && settings.On })
	return nil
}

func (r *radio) heard() []AccessPoint {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(r.points), func(ap AccessPoint) bool {
		barred := ap.Frequency > lastEverywhere && ap.Frequency < 2500 && (r.settings.Region == "" || r.settings.Region == "US")
		return barred || !r.settings.On
	})
}

func (r *radio) find(bssid net.HardwareAddr) (AccessPoint, bool) {
	for _, ap := range r.heard() {
		if bytes.Equal(ap.bssid(), bssid) {
			return ap, true
		}
	}
	return AccessPoint{}, false
}

func (r *radio) Scan(ctx context.Context, scan wifi.Scan) (found []wifi.AccessPoint, err error) {
	var hung bool
	if r.change(func() { r.scans, hung = r.scans+1, r.hung }); !process.Sleep(ctx, scanTime) || hung {
		return nil, errors.New("the scan has failed")
	}
	for _, ap := range r.heard() {
		if scan.Frequencies != nil && !scan.Rest && !slices.Contains(scan.Frequencies, ap.Frequency) {
			continue
		}
		seen := wifi.AccessPoint{BSSID: ap.bssid(), Frequency: ap.Frequency, Signal: ap.Signal, Security: ap.Security}
		seen.Supported = slices.Contains([]wifi.Security{wifi.Open, wifi.PSK, wifi.PSKOrSAE}, ap.Security)
		if !ap.Hidden || slices.Contains(scan.Hidden, ap.SSID) {
			seen.SSID = ap.SSID
		}
		found = append(found, seen)
	}
	slices.SortStableFunc(found, func(a, b wifi.AccessPoint) int { return b.Signal - a.Signal })
	return found[:min(len(found), wifi.MaxAccessPoints)], nil
}

func (r *radio) Join(ctx context.Context, target wifi.Target, progress func(wifi.Link)) error {
	reach := func(stage wifi.Stage) {
		progress(wifi.Link{Stage: stage, BSSID: target.BSSID, Frequency: target.Frequency})
		process.Sleep(ctx, stageTime)
	}
	reach(wifi.Associating)
	ap, present := r.find(target.BSSID)
	switch {
	case target.AdHoc:
	case !present:
		return wifi.Failf(wifi.NotFound, "the access point is no longer heard")
	case target.Security == wifi.SAE || (target.Security == wifi.Open) != (ap.Security == wifi.Open):
		return wifi.Failf(wifi.SecurityUnsupported, "the network's security is %s", ap.Security)
	case ap.Refuses:
		return wifi.Failf(wifi.Rejected, "the access point refuses the association")
	case target.Security == wifi.PSK:
		if reach(wifi.Authenticating); !ap.accepts(target) {
			return wifi.Failf(wifi.WrongPassword, "the access point does not accept the key")
		}
	}
	r.change(func() { r.joined = target.BSSID })
	r.carrier(rand.Text())
	defer r.carrier("")
	reach(wifi.Connected)
	return r.changed.Until(ctx, func() (bool, error) {
		if now, present := r.find(target.BSSID); !target.AdHoc && (!present || now.Password != ap.Password || now.Refuses) {
			return true, wifi.Failf(wifi.Lost, "the access point is no longer heard")
		}
		return false, nil
	})
}

func (ap AccessPoint) accepts(target wifi.Target) bool {
	if target.Key == nil {
		return target.Passphrase == ap.Password
	}
	key, err := rsn.MasterKey(ap.Password, ap.SSID)
	return err == nil && bytes.Equal(key, target.Key)
}

func (r *radio) Signal() (wifi.Signal, error) {
	r.mu.Lock()
	joined := r.joined
	r.mu.Unlock()
	if ap, present := r.find(joined); present {
		return wifi.Signal{Strength: ap.Signal, Noise: -92, Rate: 72_200_000}, nil
	}
	return wifi.Signal{}, nil
}
