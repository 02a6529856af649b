// Package sensord offers the sensors of the HAL over varlink. It is mechanism
// only: who listens, and at what rate, is the sensor service's business.
package sensord

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"maps"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/rubus-os/rubus/api/sensordapi"
	"github.com/rubus-os/rubus/internal/boardconf"
	"github.com/rubus-os/rubus/internal/bootclock"
	"github.com/rubus-os/rubus/internal/change"
	"github.com/rubus-os/rubus/pkg/hal/sensor"
)

// Daemon implements io.rubus.SensorDaemon.
type Daemon struct {
	sources []sensor.Source
	tuning  map[string]boardconf.Sensor
	changed change.Signal

	scanning sync.Mutex
	mu       sync.Mutex
	present  map[string]*presence
}

// A presence lasts while a sensor is found in the same place.
type presence struct {
	sensor.Sensor
	ctx context.Context
	end context.CancelFunc
}

// New returns a daemon that has looked for sensors once.
func New(tuning []boardconf.Sensor, sources ...sensor.Source) *Daemon {
	d := &Daemon{sources: sources, tuning: map[string]boardconf.Sensor{}, present: map[string]*presence{}}
	for _, s := range tuning {
		d.tuning[s.Handle] = s
	}
	d.Rescan()
	return d
}

// Rescan looks for sensors again.
func (d *Daemon) Rescan() {
	d.scanning.Lock()
	defer d.scanning.Unlock()
	found := map[string]sensor.Sensor{}
	for _, source := range d.sources {
		sensors, err := source.Sensors()
		if err != nil {
			slog.Warn("looking for sensors", "err", err)
		}
		for _, s := range sensors {
			found[s.Info().Handle] = s
		}
	}

	d.mu.Lock()
	defer d.mu.Unlock()
	defer d.changed.Notify()
	for handle, old := range d.present {
		if found[handle] != old.Sensor {
			slog.Info("sensor gone", "handle", handle)
			old.end()
			delete(d.present, handle)
		}
	}
	for handle, s := range found {
		if d.present[handle] == nil {
			if problem := s.Info().Unavailable; problem != "" {
				slog.Warn("sensor unavailable", "handle", handle, "why", problem)
			} else {
				slog.Info("sensor found", "handle", handle, "type", s.Info().Type)
			}
			ctx, end := context.WithCancel(context.Background())
			d.present[handle] = &presence{s, ctx, end}
		}
	}
}

// Watch implements [sensordapi.Server].
func (d *Daemon) Watch(ctx context.Context, send func(sensordapi.WatchOut) error) error {
	return change.Stream(ctx, &d.changed, d.list, send)
}

func (d *Daemon) list() (out sensordapi.WatchOut) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, handle := range slices.Sorted(maps.Keys(d.present)) {
		info := d.present[handle].Info()
		out.Sensors = append(out.Sensors, sensordapi.Sensor{
			Handle: handle, Type: string(info.Type), Name: cmp.Or(d.tuning[handle].Name, info.Name), Driver: info.Driver,
			MinPeriodMicros: info.MinPeriod.Microseconds(), OnChange: info.OnChange, Unavailable: info.Unavailable,
		})
	}
	return out
}

// Sample implements [sensordapi.Server]. It waits out the times when the sensor is away.
func (d *Daemon) Sample(ctx context.Context, in sensordapi.SampleIn, send func(sensordapi.SampleOut) error) error {
	emit := func(reading sensor.Reading) error {
		out := sensordapi.SampleOut{TimeMicros: cmp.Or(reading.Time, bootclock.Now()).Microseconds(), Missed: reading.Missed}
		switch {
		case reading.Err != nil:
			out.Failure = reading.Err.Error()
		case len(reading.Values) == 0 || slices.ContainsFunc(reading.Values, func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }):
			out.Failure = "the driver gave no number"
		default:
			out.Values = calibrate(reading.Values, d.tuning[in.Handle])
		}
		return send(out)
	}
	return d.changed.Until(ctx, func() (bool, error) {
		d.mu.Lock()
		p := d.present[in.Handle]
		d.mu.Unlock()
		if p == nil {
			return false, nil
		}
		sampling, cancel := context.WithCancel(ctx)
		defer cancel()
		defer context.AfterFunc(p.ctx, cancel)()
		period := max(time.Duration(in.PeriodMicros)*time.Microsecond, p.Info().MinPeriod, time.Microsecond)
		if err := p.Sample(sampling, period, emit); !errors.Is(err, context.Canceled) {
			return false, err
		}
		return false, nil
	})
}

func calibrate(values []float64, tuning boardconf.Sensor) []float64 {
	values = slices.Clone(values) // a driver may give the same to others
	for i := range values {
		if values[i] += tuning.Offset; len(tuning.Offsets) == len(values) {
			values[i] += tuning.Offsets[i]
		}
	}
	return values
}
