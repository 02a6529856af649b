// Package wifid offers one radio of the HAL over varlink. Which network is
// joined is the Wi-Fi service's business, for as long as that is there.
package wifid

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/rubus-os/rubus/api/wifidapi"
	"github.com/rubus-os/rubus/internal/bootclock"
	"github.com/rubus-os/rubus/internal/change"
	"github.com/rubus-os/rubus/internal/durable"
	"github.com/rubus-os/rubus/pkg/hal/wifi"
)

const (
	settingsVersion = 1
	// retryTime follows a radio that cannot be opened.
	retryTime = 5 * time.Second
)

// Daemon implements io.rubus.WifiDaemon.
type Daemon struct {
	driver   wifi.Driver
	files    []wifidapi.File
	settings *durable.Value[wifidapi.Settings]
	changed  change.Signal
	// commanding is held by what begins or ends a link.
	commanding sync.Mutex
	// air is held by a scan, and by a link until it is connected.
	air    chan struct{}
	health health

	mu      sync.Mutex
	session *session
	absence string
	link    *link
	scan    *wifidapi.WatchScansOut
	// steerers counts those who choose the networks.
	steerers int
	// loadProblem is what was wrong when the driver was loaded, and hang what is wrong now.
	loadProblem, hang string
	reloads           int
}

// A session is the time for which one radio is present.
type session struct {
	wifi.Radio
	wifi.Info
	software wifi.Software
	id       int64
	// present ends when the radio has gone.
	present context.Context
	end     context.CancelFunc
	on      bool
}

// New returns a daemon that has looked for a radio once. home is its directory on /perm. Call Run.
func New(driver wifi.Driver, files []wifidapi.File, home string) *Daemon {
	d := &Daemon{driver: driver, files: files, air: make(chan struct{}, 1), settings: durable.Open[wifidapi.Settings](filepath.Join(home, "radio.json"), settingsVersion)}
	d.health.changed = &d.changed
	d.rescan()
	return d
}

// Run follows the radios until ctx ends, and then leaves the network.
func (d *Daemon) Run(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	var workers sync.WaitGroup
	defer d.command(d.leave)
	defer workers.Wait()
	defer cancel()
	workers.Go(func() { d.standIn(ctx) })
	look := make(chan struct{}, 1)
	workers.Go(func() {
		for again := (<-chan time.Time)(nil); ; {
			select {
			case <-ctx.Done():
				return
			case <-look:
			case <-again:
			}
			if again = nil; !d.rescan() {
				again = time.After(retryTime)
			}
		}
	})
	return d.driver.Watch(ctx, func() {
		select {
		case look <- struct{}{}:
		default:
		}
	})
}

func (d *Daemon) change(do func()) {
	d.mu.Lock()
	defer d.mu.Unlock()
	do()
	d.changed.Notify()
}

func (d *Daemon) command(do func()) {
	d.commanding.Lock()
	defer d.commanding.Unlock()
	do()
}

// rescan keeps the radio that is in use, or else takes the first. It reports whether it could.
func (d *Daemon) rescan() (ok bool) {
	radios, err := d.driver.Radios()
	if old, _ := d.radio(false); old != nil {
		if err != nil || slices.ContainsFunc(radios, func(r wifi.Info) bool { return r.Index == old.Index && r.Name == old.Name }) {
			return err == nil
		}
		slog.Warn("the radio has gone", "link", old.Name)
		old.end()
	}
	var next *session
	if err == nil && len(radios) > 0 {
		next = &session{Info: radios[0], id: bootclock.Micros()}
		next.Radio, err = d.driver.Open(next.Info)
	}
	absence := ""
	switch {
	case err != nil:
		next, absence = nil, "the radio cannot be used: "+err.Error()
	case next == nil:
		absence = d.driver.Absence()
	default:
		next.present, next.end = context.WithCancel(context.Background())
		if radio, can := next.Radio.(wifi.Describer); can {
			next.software = radio.Describe()
		}
		d.health.reset()
		slog.Info("found a radio", "link", next.Name, "index", next.Index, "wpa2_on_chip", next.Offloads().PSK,
			"driver", next.software.Driver, "version", next.software.Version, "firmware", next.software.Firmware)
	}
	d.change(func() {
		if absence != "" && absence != d.absence {
			slog.Info("no Wi-Fi: " + absence)
		}
		d.session, d.absence = next, absence
	})
	return err == nil
}

func (d *Daemon) radio(mustBeOn bool) (*session, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	switch {
	case d.session == nil:
		return nil, wifidapi.Failed{Reason: d.absence}
	case mustBeOn && !d.session.on:
		return nil, wifidapi.Failed{Reason: "Wi-Fi is off"}
	}
	return d.session, nil
}

func (d *Daemon) connected() bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.link != nil && d.link.Stage == wifidapi.StageConnected
}

// Watch implements [wifidapi.Server].
func (d *Daemon) Watch(ctx context.Context, in wifidapi.WatchIn, send func(wifidapi.WatchOut) error) error {
	if in.Steering {
		d.change(func() { d.steerers++ })
		defer d.change(func() { d.steerers-- })
	}
	return change.Stream(ctx, &d.changed, func() wifidapi.WatchOut {
		d.mu.Lock()
		defer d.mu.Unlock()
		out := wifidapi.WatchOut{Absence: d.absence, Problem: cmp.Or(d.hang, d.loadProblem)}
		if s := d.session; s != nil {
			out.Radio = &wifidapi.Radio{Session: s.id, Name: s.Name, MAC: s.MAC.String(), PSKOffload: s.Offloads().PSK, SAEOffload: s.Offloads().SAE}
			out.Radio.Driver, out.Radio.DriverVersion = s.software.Driver, s.software.Version
			out.Radio.Firmware, out.Radio.Reloads = s.software.Firmware, int64(d.reloads)
		}
		if d.link != nil && d.link.session == d.session {
			out.Link = new(d.link.Link)
		}
		return out
	}, send)
}

// GetFiles implements [wifidapi.Server].
func (d *Daemon) GetFiles(context.Context) (wifidapi.GetFilesOut, error) {
	return wifidapi.GetFilesOut{Files: d.files}, nil
}

// Configure implements [wifidapi.Server].
func (d *Daemon) Configure(ctx context.Context, in wifidapi.ConfigureIn) (err error) {
	d.command(func() {
		before := d.settings.Get()
		if s, _ := d.radio(true); s == nil || !in.Settings.On || before.Region != in.Settings.Region || before.PowerSave != in.Settings.PowerSave {
			err = d.apply(ctx, in.Settings)
		}
		d.settings.Note(func(wifidapi.Settings) wifidapi.Settings { return in.Settings })
	})
	return failed(err)
}

// apply needs d.commanding.
func (d *Daemon) apply(ctx context.Context, settings wifidapi.Settings) error {
	if !settings.On {
		d.leave()
	}
	s, _ := d.radio(false)
	if s == nil {
		return nil
	}
	err := s.Configure(ctx, wifi.Settings{On: settings.On, Region: settings.Region, PowerSave: settings.PowerSave})
	if err != nil { // that it can be switched says little of the firmware
		d.health.noteCommand(err)
	}
	d.change(func() { s.on = settings.On && err == nil })
	return err
}

// GetSignal implements [wifidapi.Server].
func (d *Daemon) GetSignal(context.Context) (out wifidapi.GetSignalOut, err error) {
	s, err := d.radio(true)
	if err != nil {
		return out, err
	}
	signal, err := s.Signal()
	out.Signal = wifidapi.Signal{Strength: int64(signal.Strength), Noise: int64(signal.Noise), Rate: int64(signal.Rate)}
	return out, failed(err)
}

func failed(err error) error {
	if _, typed := errors.AsType[wifidapi.Failed](err); typed || err == nil {
		return err
	}
	return wifidapi.Failed{Reason: err.Error()}
}
