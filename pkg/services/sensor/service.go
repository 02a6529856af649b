// Package sensor is the sensor service. It runs each sensor at the fastest rate
// that anyone asks for, and gives each listener its own rate.
package sensor

import (
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/rubus-os/rubus/api/sensorapi"
	"github.com/rubus-os/rubus/api/sensordapi"
	"github.com/rubus-os/rubus/internal/change"
	"github.com/rubus-os/rubus/internal/upstream"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/services"
)

// maxPeriod is the longest time between readings that a listener can ask for.
const maxPeriod = 24 * time.Hour

// Daemon is the service's view of sensord.
type Daemon interface {
	Watch(context.Context) iter.Seq2[sensordapi.WatchOut, error]
	Sample(context.Context, sensordapi.SampleIn) iter.Seq2[sensordapi.SampleOut, error]
}

// Probe returns a function that reports whether the board has any sensor.
func Probe(daemon Daemon) func(ctx context.Context, set func(present bool)) error {
	return upstream.Probe(daemon.Watch, func(out sensordapi.WatchOut) bool { return len(out.Sensors) > 0 })
}

type service struct {
	services.Base
	daemon  Daemon
	host    services.Host
	changed change.Signal

	mu      sync.Mutex
	sensors map[string]*feed // a sensor that was unplugged stays, for its listeners
}

// New returns the service.
func New(daemon Daemon) services.Service {
	return &service{daemon: daemon, sensors: map[string]*feed{}}
}

// Start waits for the list of sensors, so that no client sees an empty one.
func (s *service) Start(ctx context.Context, host services.Host) error {
	s.host = host
	listed := s.changed.Next()
	host.Go(func(ctx context.Context) error {
		return upstream.Follow(ctx, s.daemon.Watch, func(out sensordapi.WatchOut) error {
			s.update(out.Sensors)
			return nil
		})
	})
	select {
	case <-listed:
		return host.Publish(sensorapi.Bind(s))
	case <-time.After(ipc.DefaultPatience):
		return errors.New("sensord does not answer")
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (s *service) update(present []sensordapi.Sensor) {
	s.mu.Lock()
	defer s.mu.Unlock()
	defer s.changed.Notify()
	for _, f := range s.sensors {
		f.absent = true
	}
	for _, p := range present {
		if s.sensors[p.Handle] == nil {
			s.sensors[p.Handle] = &feed{}
		}
		f := s.sensors[p.Handle]
		f.absent, f.info = false, sensorapi.Sensor{
			Handle: p.Handle, Type: sensorapi.Type(p.Type), Name: p.Name, Driver: p.Driver,
			Unit: units[sensorapi.Type(p.Type)], MinPeriodMicros: p.MinPeriodMicros, OnChange: p.OnChange,
		}
	}
	for _, f := range s.sensors {
		if f.absent {
			f.last = nil
		}
	}
}

var units = map[sensorapi.Type]string{
	sensorapi.TypeAccelerometer: "m/s²", sensorapi.TypeMagneticField: "µT", sensorapi.TypeGyroscope: "rad/s",
	sensorapi.TypePressure: "hPa", sensorapi.TypeLight: "lux", sensorapi.TypeProximity: "cm", sensorapi.TypeHumidity: "%",
	sensorapi.TypeAmbientTemperature: "°C", sensorapi.TypeSoCTemperature: "°C", sensorapi.TypeDeviceTemperature: "°C",
	sensorapi.TypeVoltage: "V", sensorapi.TypeCurrent: "A",
}

func (s *service) Dump(w io.Writer) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, handle := range slices.Sorted(maps.Keys(s.sensors)) {
		s.sensors[handle].dump(w)
	}
}

func (s *service) List(context.Context) (sensorapi.ListOut, error) {
	return sensorapi.ListOut{Sensors: s.list()}, nil
}

func (s *service) Watch(ctx context.Context, send func(sensorapi.WatchOut) error) error {
	return change.Stream(ctx, &s.changed, func() sensorapi.WatchOut { return sensorapi.WatchOut{Sensors: s.list()} }, send)
}

func (s *service) list() (sensors []sensorapi.Sensor) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, handle := range slices.Sorted(maps.Keys(s.sensors)) {
		sensors = append(sensors, s.sensors[handle].describe())
	}
	return sensors
}

func (s *service) Listen(ctx context.Context, in sensorapi.ListenIn, send func(sensorapi.ListenOut) error) error {
	if in.PeriodMicros < 0 || in.PeriodMicros > maxPeriod.Microseconds() {
		return ipc.InvalidParameter{Parameter: "period_us", Reason: fmt.Sprintf("it must be from 0 to %v", maxPeriod)}
	}
	l := &listener{name: ipc.CallerOf(ctx).Name, period: in.PeriodMicros, queue: ipc.NewQueue[sensorapi.Event]()}
	var f *feed
	err := s.changed.Until(ctx, func() (bool, error) {
		s.mu.Lock()
		defer s.mu.Unlock()
		if f = s.sensors[in.Handle]; f != nil {
			s.join(f, l)
		} else if !in.Await {
			return false, sensorapi.NoSuchSensor{Handle: in.Handle}
		}
		return f != nil, nil
	})
	if err != nil {
		return err
	}
	defer s.leave(f, l)
	return l.queue.Drain(ctx, func(event sensorapi.Event, missed int64) error {
		return send(sensorapi.ListenOut{Event: event, Missed: missed})
	})
}
