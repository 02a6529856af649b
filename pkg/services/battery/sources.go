package battery

import (
	"cmp"
	"context"
	"iter"
	"math"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/rubus-os/rubus/api/batteryapi"
	"github.com/rubus-os/rubus/api/boarddapi"
	"github.com/rubus-os/rubus/api/sensorapi"
	"github.com/rubus-os/rubus/internal/boardconf"
	"github.com/rubus-os/rubus/internal/upstream"
)

// daemonAPI is the service's view of boardd.
type daemonAPI interface {
	WatchPower(context.Context) iter.Seq2[boarddapi.WatchPowerOut, error]
}

var kernelStates = map[string]batteryapi.State{
	"Charging": batteryapi.StateCharging, "Discharging": batteryapi.StateDischarging, "Full": batteryapi.StateIdle, "Not charging": batteryapi.StateIdle,
}

// FromKernel is the battery that the kernel knows, or the fullest of several.
func FromKernel(daemon daemonAPI) Source {
	return func(ctx context.Context, tell func(batteryapi.Status)) error {
		return upstream.Follow(ctx, daemon.WatchPower, func(out boarddapi.WatchPowerOut) error {
			if len(out.Batteries) == 0 {
				tell(absent)
				return nil
			}
			b := slices.MaxFunc(out.Batteries, func(a, b boarddapi.Supply) int { return cmp.Compare(a.Percent, b.Percent) })
			status := batteryapi.Status{Present: true, State: cmp.Or(kernelStates[b.Status], batteryapi.StateUnknown), Percent: b.Percent, Volts: b.Volts, Amperes: b.Amperes}
			if status.State == batteryapi.StateDischarging { // drivers differ in the sign
				status.Amperes = -math.Abs(b.Amperes)
			}
			tell(status)
			return nil
		})
	}
}

// sensorsAPI is the service's view of the sensor service.
type sensorsAPI interface {
	Listen(context.Context, sensorapi.ListenIn) iter.Seq2[sensorapi.ListenOut, error]
}

const (
	readEvery = 5 * time.Second
	// idleAmperes is above the chip's offset with the usual shunt.
	idleAmperes = 0.02
)

// FromINA219 takes the charge from the voltage, along a straight line. That is smoothed, since a load pulls it down.
func FromINA219(sensors sensorsAPI, wiring boardconf.Battery) Source {
	return func(ctx context.Context, tell func(batteryapi.Status)) error {
		group, ctx := errgroup.WithContext(ctx)
		listen := func(channel string) <-chan float64 {
			values, in := make(chan float64), sensorapi.ListenIn{Handle: wiring.Chip + "/" + channel, PeriodMicros: readEvery.Microseconds(), Await: true}
			group.Go(func() error {
				open := func(ctx context.Context) iter.Seq2[sensorapi.ListenOut, error] { return sensors.Listen(ctx, in) }
				return upstream.Follow(ctx, open, func(out sensorapi.ListenOut) error {
					select {
					case values <- out.Event.Values[0]:
					case <-ctx.Done():
					}
					return nil
				})
			})
			return values
		}
		voltages, currents := listen("voltage"), listen("current")
		var volts, smooth, amperes *float64
		for {
			select {
			case <-ctx.Done():
				return group.Wait()
			case <-time.After(3 * readEvery):
				volts, smooth, amperes = nil, nil, nil
				tell(absent)
			case value := <-voltages:
				// No battery that runs the board is so low: it is absent, or that was a bad reading.
				if value < wiring.EmptyVolts/2 {
					volts = nil
					tell(absent)
					continue
				}
				volts, smooth = &value, cmp.Or(smooth, new(value))
				*smooth += (value - *smooth) / 6
			case value := <-currents:
				amperes = &value
			}
			if volts != nil && amperes != nil {
				tell(estimate(wiring, *volts, *smooth, *amperes))
			}
		}
	}
}

func estimate(wiring boardconf.Battery, volts, smooth, amperes float64) batteryapi.Status {
	if wiring.Reversed {
		amperes = -amperes
	}
	charge := min(max((smooth-wiring.EmptyVolts)/(wiring.FullVolts-wiring.EmptyVolts), 0), 1)
	status := batteryapi.Status{Present: true, State: batteryapi.StateIdle, Percent: int64(math.Round(100 * charge)), Volts: volts, Amperes: amperes}
	if amperes > idleAmperes {
		status.State = batteryapi.StateCharging
	} else if amperes < -idleAmperes {
		status.State = batteryapi.StateDischarging
	}
	return status
}
