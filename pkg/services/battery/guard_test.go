package battery

import (
	"context"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/boarddapi"
	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/api/sensorapi"
	"github.com/rubus-os/rubus/internal/boardconf"
	"github.com/rubus-os/rubus/internal/nettest"
	"github.com/rubus-os/rubus/internal/warning/warningtest"
	"github.com/rubus-os/rubus/pkg/services/servicetest"
)

type pid1 struct {
	warningtest.Status
	reason atomic.Pointer[string]
}

func (p *pid1) PowerOff(_ context.Context, in initapi.PowerOffIn) error {
	p.reason.CompareAndSwap(nil, &in.Reason)
	return nil
}

// off returns why the device is off, if it is.
func (p *pid1) off() string {
	synctest.Wait()
	if reason := p.reason.Load(); reason != nil {
		return *reason
	}
	return ""
}

// A gauge is a battery that the kernel knows, under guard.
type gauge struct {
	*pid1
	*servicetest.Running
	kernel kernel
}

func startGauge(t *testing.T, level int64, runDir string) gauge {
	g := gauge{pid1: new(pid1), kernel: make(kernel)}
	g.Running = servicetest.Start(t,
		NewGuarded(FromKernel(g.kernel), new(nettest.Broadcasts), Guard{g.pid1, level, runDir}))
	return g
}

func (g gauge) shows(during time.Duration, batteries ...boarddapi.Supply) {
	g.kernel <- boarddapi.WatchPowerOut{Batteries: batteries}
	time.Sleep(during)
	synctest.Wait()
}

func draining(percent int64) boarddapi.Supply {
	return boarddapi.Supply{Status: "Discharging", Percent: percent}
}

func TestEmptyBatteryIsAWarningAndThenAPowerOff(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := startGauge(t, 20, t.TempDir())
		g.shows(time.Minute, draining(31))
		require.Empty(t, g.Summaries())
		g.shows(time.Minute, draining(21))
		require.Equal(t, []string{"battery-low: The battery is down to 21 %. The device powers off at 20 %."}, g.Summaries())
		g.shows(20*time.Second, draining(20))
		g.shows(9*time.Second, draining(19))
		require.Equal(t, []string{"battery-low: The battery is down to 19 %. The device is about to power off."},
			g.Summaries())
		require.Empty(t, g.off())
		time.Sleep(time.Second)
		require.Equal(t, "the battery has run down to 19 %", g.off())
	})
}

func TestDoubtCountsAgainstAPowerOff(t *testing.T) {
	for name, then := range map[string][]boarddapi.Supply{
		"one bad reading":     {draining(60)},
		"it cannot be read":   {draining(-1)},
		"it is absent":        nil,
		"it is charging":      {{Status: "Charging"}},
		"the mains feed it":   {{Status: "Not charging"}},
		"no state is known":   {{Status: "Unknown"}},
		"another is not flat": {draining(0), draining(50)},
	} {
		synctest.Test(t, func(t *testing.T) {
			g := startGauge(t, 5, t.TempDir())
			g.shows(time.Hour, draining(60))
			for range 3 {
				g.shows(29*time.Second, draining(0))
				g.shows(time.Hour, then...)
			}
			require.Empty(t, g.off(), name)
		})
	}
	synctest.Test(t, func(t *testing.T) {
		g := startGauge(t, Never, t.TempDir())
		g.shows(time.Hour, draining(60))
		g.shows(time.Hour, draining(0))
		require.Empty(t, g.off())
		require.Equal(t, []string{"battery-low: The battery is down to 0 %."}, g.Summaries())
		g.shows(0, boarddapi.Supply{Status: "Charging"})
		require.Empty(t, g.Summaries())
	})
}

func TestBootOnAnEmptyBatteryIsNoLoop(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		stuck := startGauge(t, 5, t.TempDir())
		stuck.shows(24*time.Hour, draining(0))
		require.Empty(t, stuck.off())
		require.Len(t, stuck.Summaries(), 1)

		rested := startGauge(t, 5, t.TempDir())
		rested.shows(time.Second, draining(12))
		rested.shows(grace-2*time.Second, draining(2))
		require.Empty(t, rested.off())
		time.Sleep(time.Second)
		require.NotEmpty(t, rested.off())

		// A restart of the service is no boot.
		runDir := t.TempDir()
		before := startGauge(t, 5, runDir)
		before.shows(time.Second, draining(60))
		before.Stop()
		after := startGauge(t, 5, runDir)
		after.shows(emptyFor, draining(0))
		require.NotEmpty(t, after.off())
	})
}

func TestVoltageThatDipsIsNoEmptyBattery(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		chip := sensors{"ina/voltage": make(chan sensorapi.ListenOut), "ina/current": make(chan sensorapi.ListenOut)}
		source, device := FromINA219(chip, boardconf.Battery{Chip: "ina", EmptyVolts: 6, FullVolts: 8.4}), new(pid1)
		running := servicetest.Start(t, NewGuarded(source, new(nettest.Broadcasts), Guard{device, 5, t.TempDir()}))
		hold := func(volts float64, during time.Duration) {
			for range during / readEvery {
				chip["ina/voltage"] <- sensorapi.ListenOut{Event: sensorapi.Event{Values: []float64{volts}}}
				chip["ina/current"] <- sensorapi.ListenOut{Event: sensorapi.Event{Values: []float64{-0.5}}}
				time.Sleep(readEvery)
			}
		}
		for range 5 { // a pump runs
			hold(6.6, 3*time.Minute)
			hold(5.5, 40*time.Second)
		}
		hold(0.3, time.Hour)
		require.Equal(t, "it cannot be read\n", running.Dump(), "the battery has been taken out")
		hold(6.6, time.Minute)
		require.Empty(t, device.off())
		hold(6.05, 2*time.Minute)
		require.Contains(t, device.off(), "the battery has run down")
	})
}

func TestBatteryMustHaveFallen(t *testing.T) {
	at := func(percent int64, volts float64) boarddapi.Supply {
		return boarddapi.Supply{Status: "Discharging", Percent: percent, Volts: volts}
	}
	for name, c := range map[string]struct{ first, healthy, empty boarddapi.Supply }{
		"a gauge flickers":          {at(4, 0), at(3, 0), at(1, 0)},
		"a load is on a 5 V supply": {at(8, 5.2), at(2, 5.05), at(0, 4.8)},
		"a gauge is reset":          {at(90, 4.1), at(0, 4.09), at(0, 3.4)},
	} {
		synctest.Test(t, func(t *testing.T) {
			g := startGauge(t, 5, t.TempDir())
			g.shows(time.Second, c.first)
			g.shows(time.Hour, c.healthy)
			require.Empty(t, g.off(), name)
			g.shows(emptyFor, c.empty)
			require.NotEmpty(t, g.off(), name)
		})
	}
}
