package system

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"
	"time"

	"github.com/rubus-os/rubus/api/sensorapi"
)

// Periods between readings, as Android names them. Any other works too.
const (
	RateFastest time.Duration = 0
	RateGame                  = 20 * time.Millisecond
	RateUI                    = 66667 * time.Microsecond
	RateNormal                = 200 * time.Millisecond
)

// FeatureSensor is the feature of a board that has at least one sensor.
const FeatureSensor = "sensor"

// ErrNoSensor means that the device has no sensor of the type asked for.
var ErrNoSensor = errors.New("the device has no such sensor")

// SensorManager reads sensors. It needs the permission "sensors".
type SensorManager struct {
	system  *System
	service sensorapi.Client
}

// Sensors returns the sensor manager.
func (s *System) Sensors() SensorManager {
	return SensorManager{s, sensorapi.NewClient(s.Service(sensorapi.Name))}
}

// List returns the sensors, which may be none.
func (m SensorManager) List(ctx context.Context) ([]sensorapi.Sensor, error) {
	return listed(ctx, m.system, FeatureSensor, m.service.List, func(out sensorapi.ListOut) []sensorapi.Sensor { return out.Sensors })
}

// Default returns the first sensor of a type, preferring one that works, or [ErrNoSensor].
func (m SensorManager) Default(ctx context.Context, kind sensorapi.Type) (sensorapi.Sensor, error) {
	sensors, err := m.List(ctx)
	if err != nil {
		return sensorapi.Sensor{}, err
	}
	return defaultOf(sensors, kind)
}

// Await is like [SensorManager.Default], but waits until there is such a sensor.
func (m SensorManager) Await(ctx context.Context, kind sensorapi.Type) (sensorapi.Sensor, error) {
	for sensors, err := range m.Watch(ctx) {
		if err != nil {
			return sensorapi.Sensor{}, err
		}
		if found, err := defaultOf(sensors, kind); err == nil {
			return found, nil
		}
	}
	return sensorapi.Sensor{}, errors.Join(ErrNoSensor, ctx.Err())
}

func defaultOf(sensors []sensorapi.Sensor, kind sensorapi.Type) (sensorapi.Sensor, error) {
	sensors = slices.DeleteFunc(sensors, func(s sensorapi.Sensor) bool { return s.Type != kind })
	if len(sensors) == 0 {
		return sensorapi.Sensor{}, fmt.Errorf("%w: %s", ErrNoSensor, kind)
	}
	return sensors[max(0, slices.IndexFunc(sensors, func(s sensorapi.Sensor) bool { return s.Unavailable == "" }))], nil
}

// Watch yields the list of sensors, once there is one and after every change.
func (m SensorManager) Watch(ctx context.Context) iter.Seq2[[]sensorapi.Sensor, error] {
	return follow(ctx,
		func() iter.Seq2[sensorapi.WatchOut, error] { return m.service.Watch(ctx) },
		func(out sensorapi.WatchOut) []sensorapi.Sensor { return out.Sensors })
}

// Reading is one measurement.
type Reading struct {
	// Time is when it was made, as the time since boot.
	Time time.Duration
	// Values holds one value, or x, y and z, in the sensor's unit.
	Values   []float64
	Accuracy sensorapi.Accuracy
	// Missed counts the readings before this one that were dropped because the loop was slow.
	Missed int64
}

// Listen yields a sensor's readings, about one each period. It waits out the
// times when the sensor is unplugged or failing.
func (m SensorManager) Listen(ctx context.Context, handle string, period time.Duration) iter.Seq2[Reading, error] {
	in := sensorapi.ListenIn{Handle: handle, PeriodMicros: period.Microseconds()}
	return follow(ctx,
		func() iter.Seq2[sensorapi.ListenOut, error] { return m.service.Listen(ctx, in) },
		func(out sensorapi.ListenOut) Reading {
			in.Await = true // the handle is known to be right, even if a restarted service has yet to see it
			return readingsOf(out.Missed, out.Event)[0]
		})
}

func readingsOf(missed int64, events ...sensorapi.Event) (readings []Reading) {
	for _, event := range events {
		readings, missed = append(readings, Reading{time.Duration(event.TimeMicros) * time.Microsecond, event.Values, event.Accuracy, missed}), 0
	}
	return readings
}

// Batch is up to 1000 readings, oldest first.
type Batch struct {
	Readings []Reading
	// Flushed is set if [SensorManager.Flush] has ended it. It may then be empty.
	Flushed bool
}

// ListenInBatches is like [SensorManager.Listen], but lets a reading wait for others for up to latency.
func (m SensorManager) ListenInBatches(ctx context.Context, handle string, period, latency time.Duration) iter.Seq2[Batch, error] {
	in := sensorapi.ListenInBatchesIn{Handle: handle, PeriodMicros: period.Microseconds(), LatencyMicros: latency.Microseconds()}
	return follow(ctx,
		func() iter.Seq2[sensorapi.ListenInBatchesOut, error] { return m.service.ListenInBatches(ctx, in) },
		func(out sensorapi.ListenInBatchesOut) Batch {
			in.Await = true
			return Batch{readingsOf(out.Missed, out.Events...), out.Flushed}
		})
}

// Flush ends the batches that this program is waiting for.
func (m SensorManager) Flush(ctx context.Context, handle string) error {
	return m.service.Flush(ctx, sensorapi.FlushIn{Handle: handle})
}

// History returns one reading from each of the latest 600 seconds in which anybody listened.
func (m SensorManager) History(ctx context.Context, handle string) ([]Reading, error) {
	out, err := m.service.GetHistory(ctx, sensorapi.GetHistoryIn{Handle: handle})
	return readingsOf(0, out.Events...), err
}
