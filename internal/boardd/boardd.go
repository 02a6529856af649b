// Package boardd offers the board's pins, LEDs, keys and ports over varlink. It
// gives each one owner, and puts it back when that owner's call ends.
package boardd

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync"

	"github.com/rubus-os/rubus/api/boarddapi"
	"github.com/rubus-os/rubus/internal/boardconf"
	"github.com/rubus-os/rubus/internal/change"
	"github.com/rubus-os/rubus/internal/claims"
	"github.com/rubus-os/rubus/pkg/hal/board"
	"github.com/rubus-os/rubus/pkg/hal/gpio"
)

// Daemon implements io.rubus.BoardDaemon.
type Daemon struct {
	activity
	*lines
	*lights
	*waves
	*keys
	*ports
	*power

	board   board.Board
	driver  gpio.Driver
	changed change.Signal

	mu       sync.Mutex
	hardware boarddapi.Hardware
}

// New puts back what an earlier run has left held, which runDir tells of, and looks at the hardware once.
func New(b board.Board, driver gpio.Driver, config boardconf.Config, runDir string) *Daemon {
	j := openJournal(b, runDir)
	d := &Daemon{
		board: b, driver: driver, lines: newLines(driver, config.GPIO, j), lights: newLights(b, config.ActivityLight, j),
		waves: &waves{board: b, journal: j}, keys: newKeys(b), ports: &ports{board: b, owners: map[string]string{}}, power: &power{board: b, journal: j},
	}
	d.activity.show = d.showActivity
	d.Rescan()
	return d
}

// Close ends the daemon's own work. Call it after the last call has ended.
func (d *Daemon) Close() {
	d.follow(nil)
	d.showActivity(nil)
}

// Rescan looks at the hardware again.
func (d *Daemon) Rescan() {
	d.mu.Lock()
	defer d.mu.Unlock()
	defer d.changed.Notify()
	h := boarddapi.Hardware{GPIO: d.hardware.GPIO}
	if !h.GPIO {
		found, err := d.driver.Lines()
		if h.GPIO = len(found) > 0; err != nil {
			slog.Warn("looking for GPIO lines", "err", err)
		}
	}
	for _, c := range d.board.Channels() {
		h.PWM = append(h.PWM, boarddapi.Channel{Name: c.Name, Device: c.Device})
	}
	for _, l := range d.board.Lights() {
		h.Lights = append(h.Lights, boarddapi.Light{Name: l.Name, Dimmable: l.Levels > 1, USBPort: d.board.USBPortOf(l)})
	}
	inputs := d.board.InputDevices()
	d.follow(inputs)
	for _, i := range inputs {
		h.Input = append(h.Input, boarddapi.InputDevice{ID: i.ID, Name: i.Name, USBPort: i.USBPort})
	}
	plugged, host := d.board.USB()
	for _, u := range plugged {
		h.USB = append(h.USB, boarddapi.USBDevice(u))
	}
	for _, p := range d.board.Ports() {
		h.Serial = append(h.Serial, boarddapi.Port(p))
	}
	h.USBHost = host
	d.hardware = h
}

// Watch implements [boarddapi.Server].
func (d *Daemon) Watch(ctx context.Context, send func(boarddapi.WatchOut) error) error {
	return change.Stream(ctx, &d.changed, func() boarddapi.WatchOut {
		d.mu.Lock()
		defer d.mu.Unlock()
		return boarddapi.WatchOut{Hardware: d.hardware}
	}, send)
}

func refusal(err error) error {
	if taken, is := errors.AsType[claims.Taken](err); is {
		return boarddapi.Busy(taken)
	} else if err != nil {
		return boarddapi.Refused{Reason: err.Error()}
	}
	return nil
}

// pick returns the first of all that has the name, or an error that lists the names.
func pick[T any](kind, name string, all []T, namesOf func(T) []string) (none T, _ error) {
	known := []string{}
	for _, one := range all {
		for _, other := range namesOf(one) {
			if known = append(known, other); other == name {
				return one, nil
			}
		}
	}
	return none, fmt.Errorf("there is no %s '%.64s'; the board has [%s]", kind, name, strings.Join(known, ", "))
}
