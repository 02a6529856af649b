package chips

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/rubus-os/rubus/internal/bootclock"
	"github.com/rubus-os/rubus/internal/change"
	"github.com/rubus-os/rubus/internal/textfile"
	"github.com/rubus-os/rubus/pkg/hal/bus"
	"github.com/rubus-os/rubus/pkg/hal/sensor"
)

// firstLookTime is how long a start waits for the chips, so that a stuck one does not hold the boot up.
const firstLookTime = 2 * time.Second

// Config says where chips are.
type Config struct {
	// Search has the I²C buses on which chips with an identity are looked for.
	Search []string
	// Ignore has places that are left alone, such as those of an app's own drivers.
	Ignore   []bus.Place
	Declared []Declared
}

// Declared is a chip that should be there. If it has an identity, that counts for more than Driver.
type Declared struct {
	Driver string
	bus.Device
	Options
}

// Check fills in the address, and reports what is wrong.
func (d *Declared) Check() error {
	c := named(d.Driver)
	switch {
	case c == nil:
		return fmt.Errorf("there is no driver %.32q%s; there are %s",
			d.Driver, textfile.Suggest(d.Driver, drivers()), strings.Join(drivers(), ", "))
	case d.OnSPI() && !c.onSPI:
		return fmt.Errorf("%s has no SPI", c.name)
	case !d.OnSPI() && d.Address == 0:
		d.Address = c.addresses[0]
	}
	switch err := d.Device.Check(); {
	case err != nil:
		return err
	case !d.OnSPI() && !slices.Contains(c.addresses, d.Address):
		return fmt.Errorf("%s cannot have the address 0x%02x, but only %#02x", c.name, d.Address, c.addresses)
	case d.ShuntOhms != 0 && (c != &ina219 || !(d.ShuntOhms >= 1e-5 && d.ShuntOhms <= 1e4)):
		return fmt.Errorf("shunt_ohms belongs to ina219, and is from 0.00001 to 10000")
	case (d.RangeG != 0 && !slices.Contains(mpuRangesG, d.RangeG)),
		(d.RangeDPS != 0 && !slices.Contains(mpuRangesDPS, d.RangeDPS)),
		(d.RangeG+d.RangeDPS != 0 && c.family != &mpuFamily):
		return fmt.Errorf("range_g is one of %v and range_dps one of %v, and both belong to mpu6050 and its like",
			mpuRangesG, mpuRangesDPS)
	}
	return nil
}

// Source is a [sensor.Source]. It also shares the buses with those who bring their own driver.
type Source struct {
	buses   bus.Buses
	ignore  []bus.Place
	spots   []*spot
	changed change.Signal
	clock   bootclock.Clock

	mu      sync.Mutex
	holders map[bus.Place]string
}

// NewSource returns a source that looks for chips until ctx ends, and has done so once.
func NewSource(ctx context.Context, buses bus.Buses, config Config) *Source {
	s := &Source{buses: buses, ignore: config.Ignore, holders: map[bus.Place]string{}, clock: bootclock.New()}
	add := func(d Declared) {
		if s.spotAt(d.Place) == nil && (d.Driver != "" || !slices.Contains(config.Ignore, d.Place)) {
			s.spots = append(s.spots, &spot{Declared: d, source: s, turn: make(chan struct{}, 1), problem: "it has not been looked for yet"})
		}
	}
	for _, d := range config.Declared {
		add(d)
	}
	for _, name := range config.Search {
		for _, c := range table {
			for _, address := range c.addresses {
				if c.hasIdentity() {
					add(Declared{Device: bus.Device{Place: bus.Place{Bus: name, Address: address}}})
				}
			}
		}
	}
	looked, began := make(chan struct{}, len(s.spots)), time.Now()
	for _, spot := range s.spots {
		go func() {
			for first := sync.OnceFunc(func() { looked <- struct{}{} }); ctx.Err() == nil; {
				wait := lookEvery
				if spot.look(ctx) {
					wait = stuckPause
				} else if spot.noBus.Load() { // one that has not come with the boot seldom does
					wait = min(max(time.Since(began).Truncate(lookEvery), lookEvery), noBusPause)
				}
				first()
				_ = pause(ctx, wait-time.Since(began)%lookEvery) // so that all wake together
			}
		}()
	}
	for giveUp, left := time.After(firstLookTime), len(s.spots); left > 0; left-- {
		select {
		case <-looked:
		case <-giveUp:
			return s
		}
	}
	return s
}

// Watch calls changed at once, and whenever the sensors are others, until ctx ends.
func (s *Source) Watch(ctx context.Context, changed func()) error {
	return s.changed.Until(ctx, func() (bool, error) {
		changed()
		return false, nil
	})
}

func (s *Source) locked(do func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	do()
}

func (s *Source) spotAt(place bus.Place) *spot {
	if i := slices.IndexFunc(s.spots, func(spot *spot) bool { return spot.Place == place }); i >= 0 {
		return s.spots[i]
	}
	return nil
}

// Sensors implements [sensor.Source].
func (s *Source) Sensors() (found []sensor.Sensor, _ error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, spot := range s.spots {
		c := named(spot.Driver)
		if spot.device != nil {
			c = spot.device.chip
		}
		if c == nil {
			continue
		}
		for i, ch := range c.channels {
			found = append(found, chipSensor{device: spot.device, channel: i, info: sensor.Info{
				Handle: spot.String() + "/" + ch.name, Type: ch.kind, Name: strings.ToUpper(c.name) + " " + ch.name, Driver: c.name,
				MinPeriod: c.minPeriod, OnChange: ch.onChange, Unavailable: spot.problem,
			}})
		}
	}
	return found, nil
}
