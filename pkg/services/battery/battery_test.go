package battery

import (
	"context"
	"iter"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/batteryapi"
	"github.com/rubus-os/rubus/api/boarddapi"
	"github.com/rubus-os/rubus/api/sensorapi"
	"github.com/rubus-os/rubus/internal/boardconf"
	"github.com/rubus-os/rubus/internal/nettest"
	"github.com/rubus-os/rubus/pkg/services/servicetest"
	"github.com/rubus-os/rubus/pkg/system"
)

type kernel chan boarddapi.WatchPowerOut

func (k kernel) WatchPower(ctx context.Context) iter.Seq2[boarddapi.WatchPowerOut, error] {
	return nettest.From(ctx, k)
}

func TestLowDoesNotFlutter(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		k, sent := make(kernel), new(nettest.Broadcasts)
		servicetest.Start(t, New(FromKernel(k), sent))
		for i, percent := range []int64{16, 16, 15, 16, -1, 19, 20, 14} {
			k <- boarddapi.WatchPowerOut{Batteries: []boarddapi.Supply{{Status: "Discharging", Percent: percent, Volts: float64(i), Amperes: 0.5}}}
		}
		k <- boarddapi.WatchPowerOut{Batteries: []boarddapi.Supply{{Status: "Charging", Percent: 13}}}
		synctest.Wait()
		percents := func(action string) (values []int64) {
			for _, status := range nettest.Take[batteryapi.Status](sent, action) {
				values = append(values, status.Percent)
				require.LessOrEqual(t, status.Amperes, 0.0)
			}
			return values
		}
		require.Equal(t, []int64{16, 15, 16, -1, 19, 20, 14, 13}, percents(system.ActionBatteryChanged))
		require.Equal(t, []int64{15, 14}, percents(system.ActionBatteryLow))
		require.Equal(t, []int64{20, 13}, percents(system.ActionBatteryOK))
	})
}

type sensors map[string]chan sensorapi.ListenOut

func (s sensors) Listen(ctx context.Context, in sensorapi.ListenIn) iter.Seq2[sensorapi.ListenOut, error] {
	return nettest.From(ctx, s[in.Handle])
}

func TestINA219(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		chip := sensors{"i2c1-42/voltage": make(chan sensorapi.ListenOut), "i2c1-42/current": make(chan sensorapi.ListenOut)}
		running := servicetest.Start(t, New(FromINA219(chip, boardconf.Battery{Chip: "i2c1-42", EmptyVolts: 6, FullVolts: 8.4, Reversed: true}), new(nettest.Broadcasts)))
		read := func(volts, amperes float64) string {
			chip["i2c1-42/voltage"] <- sensorapi.ListenOut{Event: sensorapi.Event{Values: []float64{volts}}}
			chip["i2c1-42/current"] <- sensorapi.ListenOut{Event: sensorapi.Event{Values: []float64{amperes}}}
			time.Sleep(readEvery)
			return running.Dump()
		}
		require.Equal(t, "50 %, discharging, 7.20 V, -0.400 A; low: false\n", read(7.2, 0.4))
		require.Equal(t, "42 %, discharging, 6.00 V, -2.000 A; low: false\n", read(6, 2), "a moment's load is no empty battery")
		time.Sleep(3 * readEvery)
		require.Equal(t, "it cannot be read\n", running.Dump())
		require.Equal(t, "100 %, charging, 8.50 V, 0.100 A; low: false\n", read(8.5, -0.1))
	})
}
