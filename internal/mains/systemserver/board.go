package systemserver

import (
	"slices"

	"github.com/rubus-os/rubus/api/boarddapi"
	"github.com/rubus-os/rubus/api/busdapi"
	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/api/sensorapi"
	"github.com/rubus-os/rubus/api/sensordapi"
	"github.com/rubus-os/rubus/internal/boardconf"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/systemserver"
	"github.com/rubus-os/rubus/internal/upstream"
	"github.com/rubus-os/rubus/pkg/services"
	"github.com/rubus-os/rubus/pkg/services/battery"
	"github.com/rubus-os/rubus/pkg/services/bus"
	"github.com/rubus-os/rubus/pkg/services/gpio"
	"github.com/rubus-os/rubus/pkg/services/input"
	"github.com/rubus-os/rubus/pkg/services/lights"
	"github.com/rubus-os/rubus/pkg/services/location"
	"github.com/rubus-os/rubus/pkg/services/power"
	"github.com/rubus-os/rubus/pkg/services/pwm"
	"github.com/rubus-os/rubus/pkg/services/serial"
	"github.com/rubus-os/rubus/pkg/services/usb"
	"github.com/rubus-os/rubus/pkg/services/vibrator"
	checker "github.com/rubus-os/rubus/pkg/services/wiring"
	"github.com/rubus-os/rubus/pkg/system"
)

// board is list for the board's own hardware.
func board(env systemserver.Env) ([]systemserver.Entry, []systemserver.Probe) {
	boardd := boarddapi.NewClient(env.Service(boarddapi.Name))
	wiring, _ := boardconf.Load(layout.Current()) // boardd warns of a bad one

	has := func(feature string, present func(boarddapi.Hardware) bool) systemserver.Probe {
		return systemserver.Probe{Feature: feature, Daemon: boarddapi.Name, Watch: upstream.Probe(boardd.Watch, func(out boarddapi.WatchOut) bool { return present(out.Hardware) })}
	}
	batteryEntry, hasBattery := batteryOf(env, wiring.Battery)

	entries := []systemserver.Entry{
		{Name: "power", New: func() services.Service {
			return power.New(boardd, initapi.NewClient(env.Service(initapi.Name)), wiring.PowerButton)
		}},
		batteryEntry,
		{Name: "bus", Feature: system.FeatureBus, New: func() services.Service { return bus.New(busdapi.NewClient(env.Service(busdapi.Name))) }},
		{Name: "gpio", Feature: system.FeatureGPIO, New: func() services.Service { return gpio.New(boardd) }},
		{Name: "pwm", Feature: system.FeatureGPIO, New: func() services.Service { return pwm.New(boardd) }},
		{Name: "lights", Feature: system.FeatureLights, New: func() services.Service { return lights.New(boardd) }},
		{Name: "vibrator", Feature: system.FeatureVibrator, New: func() services.Service { return vibrator.New(boardd, *wiring.Vibrator) }},
		{Name: "input", Feature: system.FeatureInput, New: func() services.Service { return input.New(boardd) }},
		{Name: "usb", Feature: system.FeatureUSB, New: func() services.Service { return usb.New(boardd, env.Broadcasts()) }},
		{Name: "serial", Feature: system.FeatureSerial, New: func() services.Service { return serial.New(boardd) }},
		{Name: "location", Feature: system.FeatureLocation, New: func() services.Service { return location.New(boardd, *wiring.Location) }},
	}
	if checker.Wanted(wiring) {
		entries = append(entries, systemserver.Entry{Name: "wiring", New: func() services.Service {
			sensors, buses := sensordapi.NewClient(env.Service(sensordapi.Name)), busdapi.NewClient(env.Service(busdapi.Name))
			return checker.New(wiring, boardd, sensors, buses, initapi.NewClient(env.Service(initapi.Name)))
		}})
	}
	return entries, []systemserver.Probe{
		hasBattery,
		// Bus and pwm also run without their hardware, to say which setting gives it.
		systemserver.Given(system.FeatureBus, busdapi.Name, true),
		has(system.FeatureGPIO, func(h boarddapi.Hardware) bool { return h.GPIO || len(h.PWM) > 0 }),
		has(system.FeatureLights, func(h boarddapi.Hardware) bool { return len(h.Lights) > 0 }),
		has(system.FeatureInput, func(h boarddapi.Hardware) bool { return len(h.Input) > 0 }),
		has(system.FeatureUSB, func(h boarddapi.Hardware) bool { return h.USBHost }),
		has(system.FeatureSerial, mayHaveSerial),
		systemserver.Given(system.FeatureVibrator, boarddapi.Name, wiring.Vibrator != nil),
		systemserver.Given(system.FeatureLocation, "", wiring.Location != nil),
	}
}

// batteryOf takes the INA219 that board.toml names, or else what the kernel knows.
func batteryOf(env systemserver.Env, wiring *boardconf.Battery) (systemserver.Entry, systemserver.Probe) {
	boardd := boarddapi.NewClient(env.Service(boarddapi.Name))
	inKernel := func(out boarddapi.WatchPowerOut) bool { return len(out.Batteries) > 0 }
	source := battery.FromKernel(boardd)
	probe := systemserver.Probe{
		Feature: system.FeatureBattery, Daemon: boarddapi.Name, Watch: upstream.Probe(boardd.WatchPower, inKernel),
	}
	if wiring.OnChip() {
		source = battery.FromINA219(sensorapi.NewClient(env.Service(sensorapi.Name)), *wiring)
		probe = systemserver.Given(system.FeatureBattery, busdapi.Name, true)
	}
	guard := battery.Guard{Init: initapi.NewClient(env.Service(initapi.Name)), Percent: battery.Never, RunDir: env.RunDir}
	if percent, wanted := wiring.PowerOffLevel(); wanted {
		guard.Percent = percent
	}
	service := func() services.Service { return battery.NewGuarded(source, env.Broadcasts(), guard) }
	return systemserver.Entry{Name: "battery", Feature: system.FeatureBattery, New: service}, probe
}

// mayHaveSerial counts a USB device without a driver, so that opening its port tells why there is none.
func mayHaveSerial(h boarddapi.Hardware) bool {
	return len(h.Serial) > 0 || slices.ContainsFunc(h.USB, func(d boarddapi.USBDevice) bool { return d.NoDriver })
}
