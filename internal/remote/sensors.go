package remote

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strconv"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/rubus-os/rubus/api/managerapi"
	"github.com/rubus-os/rubus/api/sensorapi"
	"github.com/rubus-os/rubus/api/systemserverapi"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/system"
)

const (
	// readingTime is how long a sensor's first reading is waited for, and readers for how many at once.
	readingTime = 5 * time.Second
	readers     = 16
	// HeaderBus is the I²C bus on pins 3 and 5.
	HeaderBus = "i2c1"
)

// Has reports whether the board has a feature.
func (d *Device) Has(ctx context.Context, feature string) (bool, error) {
	in := systemserverapi.HasFeatureIn{Name: feature}
	out, err := Call[systemserverapi.HasFeatureOut](ctx, d, systemserverapi.Name+".HasFeature", in)
	return out.Present, err
}

// Sensors lists the sensors.
func (d *Device) Sensors(ctx context.Context) ([]sensorapi.Sensor, error) {
	if present, err := d.Has(ctx, system.FeatureSensor); !present {
		return nil, err
	}
	starting, cancel := context.WithTimeout(ctx, ipc.DefaultPatience)
	defer cancel()
	// The next call reports a failure.
	_, _ = Call[managerapi.WaitOut](starting, d, managerapi.Name+".Wait", managerapi.WaitIn{Name: sensorapi.Name})
	out, err := Call[sensorapi.ListOut](ctx, d, sensorapi.Name+".List", struct{}{})
	return out.Sensors, err
}

// A Reading is a sensor with its values, or with the reason for none.
type Reading struct {
	sensorapi.Sensor
	Values []float64 `json:"values,omitempty"`
}

// ReadSensors reads each sensor once.
func (d *Device) ReadSensors(ctx context.Context) ([]Reading, error) {
	sensors, err := d.Sensors(ctx)
	readings := make([]Reading, len(sensors))
	var group errgroup.Group
	group.SetLimit(readers)
	for i, s := range sensors {
		if readings[i].Sensor = s; s.Unavailable == "" {
			group.Go(func() error {
				readings[i].Values, readings[i].Unavailable = d.readOnce(ctx, s.Handle)
				return nil
			})
		}
	}
	return readings, cmp.Or(err, group.Wait())
}

// readOnce returns a reading, or why there is none. The service knows that only while somebody listens.
func (d *Device) readOnce(ctx context.Context, handle string) (values []float64, problem string) {
	listening, stop := context.WithCancel(ctx)
	defer stop()
	why := make(chan string, 1)
	defer time.AfterFunc(readingTime, func() {
		defer stop()
		sensors, _ := d.Sensors(listening) // then the reason is not known
		if i := slices.IndexFunc(sensors, func(s sensorapi.Sensor) bool { return s.Handle == handle }); i >= 0 {
			why <- sensors[i].Unavailable
		}
	}).Stop()
	in := sensorapi.ListenIn{Handle: handle, PeriodMicros: 100_000}
	for out, err := range Stream[sensorapi.ListenOut](listening, d, sensorapi.Name+".Listen", in) {
		if err == nil {
			return out.Event.Values, ""
		} else if listening.Err() == nil {
			return nil, err.Error()
		}
	}
	if len(why) > 0 {
		problem = <-why
	}
	return nil, cmp.Or(problem, "no reading")
}

// FormatValues writes a reading for people.
func FormatValues(values []float64, unit string) (text string) {
	for _, value := range values {
		text += strconv.FormatFloat(math.Round(value*1000)/1000+0, 'f', -1, 64) + " "
	}
	return text + unit
}
