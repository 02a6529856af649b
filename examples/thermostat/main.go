// Command thermostat keeps a room warm with a heater on GPIO17, and lets it cool at night.
//
//	rubus run examples/thermostat
//	rubus call io.rubus.Settings.Put '{"namespace": "thermostat", "key": "target", "value": {"float": 23}}'
package main

import (
	"context"
	"fmt"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/rubus-os/rubus/api/gpioapi"
	"github.com/rubus-os/rubus/api/notificationapi"
	"github.com/rubus-os/rubus/api/sensorapi"
	"github.com/rubus-os/rubus/pkg/app"
	"github.com/rubus-os/rubus/pkg/system"
)

const (
	// band keeps the heater from fluttering, and frost is worth a notification. Both are in °C.
	band, frost = 0.5, 3
	// silence is how long the heater may be on with no reading.
	silence = 30 * time.Second
)

type thermostat struct {
	*system.System
	mu            sync.Mutex
	target, lower float64
}

func main() {
	t := &thermostat{System: system.Connect()}
	app.Run(app.App{Main: t.run, OnAlarm: func(ctx context.Context, _ app.Event) error { return t.followTheDay(ctx) }})
}

func (t *thermostat) run(ctx context.Context) error {
	if err := t.followTheDay(ctx); err != nil {
		return err
	}
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return t.control(ctx) })
	group.Go(func() error {
		for target, err := range system.NewSetting(t.Settings(), "target", 20.0).Watch(ctx) {
			if err != nil {
				return err
			}
			t.mu.Lock()
			t.target = target
			t.mu.Unlock()
		}
		return nil
	})
	return group.Wait()
}

// followTheDay lowers the target from 22 to 6 o'clock, and sets the alarm for the next full hour.
func (t *thermostat) followTheDay(ctx context.Context) error {
	zone, err := t.Time().Zone(ctx)
	if err != nil {
		return err
	}
	now := time.Now().In(zone)
	t.mu.Lock()
	if t.lower = 0; now.Hour() >= 22 || now.Hour() < 6 {
		t.lower = 3
	}
	t.mu.Unlock()
	return t.Alarms().Set(ctx, system.Alarm{Key: "hour", At: time.Date(now.Year(), now.Month(), now.Day(), now.Hour()+1, 0, 0, 0, zone)})
}

func (t *thermostat) control(ctx context.Context) error {
	// If this program dies, the heater goes off.
	heater, err := t.GPIO().Drive(ctx, gpioapi.Output{Line: "GPIO17", Safe: "off"})
	if err != nil {
		return err
	}
	defer heater.Close()
	air, err := t.Sensors().Await(ctx, sensorapi.TypeAmbientTemperature)
	if err != nil {
		return err
	}
	// So it does if the sensor fails.
	blind := time.AfterFunc(silence, func() { _ = heater.Set(ctx, false) })
	defer blind.Stop()
	on, freezing := false, false
	for reading, err := range t.Sensors().Listen(ctx, air.Handle, time.Second) {
		if blind.Reset(silence); err != nil {
			return err
		}
		degrees := reading.Values[0]
		t.mu.Lock()
		target := t.target - t.lower
		t.mu.Unlock()
		if wanted := degrees < target-band || (on && degrees < target+band); wanted != on {
			on = wanted
			fmt.Printf("%.1f °C for %.1f: heating %v\n", degrees, target, on)
		}
		if err := heater.Set(ctx, on); err != nil {
			fmt.Println(err) // it takes effect once the service is back
		}
		if freezing != (degrees < frost) && t.warn(ctx, !freezing) == nil {
			freezing = !freezing
		}
	}
	return nil
}

func (t *thermostat) warn(ctx context.Context, freezing bool) error {
	if !freezing {
		return t.Notifications().Cancel(ctx, "frost")
	}
	return t.Notifications().Post(ctx, system.Notification{Key: "frost", Level: notificationapi.LevelAlert, Title: "Frost", Text: "The room is below 3 °C. Does the heater work?"})
}
