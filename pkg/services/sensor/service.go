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

// maxRemembered is the number of sensors beyond which those that have gone, and have no listener, are forgotten.
const maxRemembered = 256

// daemonAPI is the service's view of sensord.
type daemonAPI interface {
	Watch(context.Context) iter.Seq2[sensordapi.WatchOut, error]
	Sample(context.Context, sensordapi.SampleIn) iter.Seq2[sensordapi.SampleOut, error]
}

// Probe returns a function that reports whether the board has any sensor.
func Probe(daemon daemonAPI) func(ctx context.Context, set func(present bool)) error {
	return upstream.Probe(daemon.Watch, func(out sensordapi.WatchOut) bool { return len(out.Sensors) > 0 })
}

type service struct {
	services.Base
	daemon  daemonAPI
	host    services.Host
	changed change.Signal

	mu      sync.Mutex
	sensors map[string]*feed // a sensor that was unplugged stays, for its listeners
}

// New returns the service.
func New(daemon daemonAPI) services.Service {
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
			Unit: units[sensorapi.Type(p.Type)], MinPeriodMicros: p.MinPeriodMicros, OnChange: p.OnChange, Unavailable: p.Unavailable,
		}
	}
	for handle, f := range s.sensors {
		if f.absent {
			if f.last = nil; len(s.sensors) > maxRemembered && len(f.listeners) == 0 {
				delete(s.sensors, handle)
			}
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
	queue := ipc.NewQueue[sensorapi.ListenOut]()
	leave, err := s.listen(ctx, in, &listener{put: func(event sensorapi.Event, lost int64) {
		queue.Put(sensorapi.ListenOut{Event: event, Missed: lost})
	}})
	if err != nil {
		return err
	}
	defer leave()
	return queue.Drain(ctx, func(out sensorapi.ListenOut, missed int64) error {
		out.Missed += missed
		return send(out)
	})
}

func (s *service) listen(ctx context.Context, in sensorapi.ListenIn, l *listener) (leave func(), err error) {
	if in.PeriodMicros < 0 || in.PeriodMicros > maxPeriod.Microseconds() {
		return nil, ipc.InvalidParameter{Parameter: "period_us", Reason: fmt.Sprintf("it must be from 0 to %v", maxPeriod)}
	}
	l.name, l.period = ipc.CallerOf(ctx).Name, in.PeriodMicros
	var f *feed
	err = s.changed.Until(ctx, func() (bool, error) {
		s.mu.Lock()
		defer s.mu.Unlock()
		if f = s.sensors[in.Handle]; f != nil {
			s.join(f, l)
		} else if !in.Await {
			return false, sensorapi.NoSuchSensor{Handle: in.Handle}
		}
		return f != nil, nil
	})
	return func() { s.leave(f, l) }, err
}

// with calls use with the service locked, if there is such a sensor.
func (s *service) with(handle string, use func(*feed)) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.sensors[handle] == nil {
		return sensorapi.NoSuchSensor{Handle: handle}
	}
	use(s.sensors[handle])
	return nil
}

func (s *service) GetHistory(_ context.Context, in sensorapi.GetHistoryIn) (out sensorapi.GetHistoryOut, err error) {
	err = s.with(in.Handle, func(f *feed) { out.Events = slices.Clone(f.history) })
	return out, err
}
