package test

import (
	"bufio"
	"context"
	"iter"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/batteryapi"
	"github.com/rubus-os/rubus/api/busapi"
	"github.com/rubus-os/rubus/api/gpioapi"
	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/api/lightsapi"
	"github.com/rubus-os/rubus/api/locationapi"
	"github.com/rubus-os/rubus/api/sensorapi"
	"github.com/rubus-os/rubus/api/serialapi"
	"github.com/rubus-os/rubus/api/simboardapi"
	"github.com/rubus-os/rubus/api/vibratorapi"
	"github.com/rubus-os/rubus/internal/ipctest"
	"github.com/rubus-os/rubus/internal/overview"
	"github.com/rubus-os/rubus/pkg/hal/sensor"
	"github.com/rubus-os/rubus/pkg/system"
)

const simWiring = `
[[sensor]]
handle = "i2c1-76/temperature"
name = "Shed"
offset = -1.5
[vibrator]
line = "GPIO22"
[battery]
chip = "i2c1-40"
empty_volts = 6
full_volts = 8
[[chip]]
driver = "ina219"
[location]
port = "serial0"
` + simBuses

func checkSimulatedSensors(t *testing.T, d device, sys *system.System) {
	require.Equal(t, "temperature=-7.5\nvoltage=7\n", d.rubus("sensors", "set", "temperature=-7.5", "voltage=7"))
	list := d.rubus("sensors")
	require.Regexp(t, `i2c1-76/temperature +Shed +ambient_temperature +-(9|8\.99\d) °C`, list)
	require.Regexp(t, `DS18B20 28-\w+ +ambient_temperature +-7.5 °C`, list)
	require.Contains(t, d.rubus("sensors", "scan"), "0x44  in use by sensord's driver sht4x\n")

	checkSimulatedBuses(t, d, sys)

	own := system.OwnSensor{ID: "tank", Type: sensorapi.TypeProximity, Name: "\x1b[2JTank"}
	ctx, withdraw := context.WithCancel(t.Context())
	published := make(chan error)
	go func() {
		published <- sys.Sensors().Publish(ctx, own, func(ctx context.Context, period time.Duration, report system.Report) error {
			return sensor.Poll(ctx, period, func() sensor.Reading { return sensor.Reading{Values: []float64{42}} }, func(r sensor.Reading) error { return report(r.Values, nil) })
		})
	}()
	tank, err := sys.Sensors().Await(ctx, sensorapi.TypeProximity)
	require.NoError(t, err)
	require.Equal(t, "app/root/tank", tank.Handle)
	batches := ipctest.Open(t, func(ctx context.Context) iter.Seq2[system.Batch, error] {
		return sys.Sensors().ListenInBatches(ctx, tank.Handle, system.RateGame, 300*time.Millisecond)
	})
	require.Equal(t, []float64{42}, batches.Next().Readings[0].Values)
	d.rubus("restart", "sensord")
	eventually(t, "it is published again", func() bool { return strings.Contains(d.rubus("sensors"), "42 cm") })
	require.NotContains(t, d.rubus("sensors"), "\x1b")
	history, err := sys.Sensors().History(ctx, tank.Handle)
	require.NoError(t, err)
	require.NotEmpty(t, history)
	withdraw()
	require.NoError(t, <-published)

	_, err = sys.Buses().Open(t.Context(), busapi.Device{Bus: "i2c1", Address: 0x76})
	require.ErrorIs(t, err, busapi.Busy{Owner: "sensord's driver bme280"})
	free, err := sys.Buses().Open(t.Context(), busapi.Device{Bus: "spi0.1"})
	require.NoError(t, err)
	defer free.Close()
	answer := []byte{1, 2}
	require.NoError(t, free.Tx([]byte{0xd0}, answer))
	require.Equal(t, []byte{0, 0}, answer)
}

func checkSimulatedBoard(t *testing.T, d device, sys *system.System, dir string) {
	ctx, hand := t.Context(), simboardapi.NewClient(sys.Service(simboardapi.Name))
	path := func(name string) string { return filepath.Join(dir, "run/rubus/boardd/board/sys", name) }
	holds := func(name, text string) {
		t.Helper()
		eventually(t, name+" holds "+text, func() bool { return strings.TrimSpace(read(t, path(name))) == text })
	}
	is := func(line string, high bool) {
		t.Helper()
		eventually(t, line+" has its level", func() bool {
			out, err := hand.GetLevel(ctx, simboardapi.GetLevelIn{Line: line})
			return err == nil && out.High == high
		})
	}
	const governor = "devices/system/cpu/cpufreq/policy0/scaling_governor"

	relay, err := sys.GPIO().Drive(ctx, gpioapi.Output{Line: "GPIO17", Safe: "off"})
	require.NoError(t, err)
	require.NoError(t, relay.Set(ctx, true))
	_, err = sys.GPIO().Drive(ctx, gpioapi.Output{Line: "GPIO17"})
	require.ErrorIs(t, err, gpioapi.Busy{Owner: "root"})
	servo, err := sys.PWM().Drive(ctx, "pwm0.0", 20*time.Millisecond, time.Millisecond)
	require.NoError(t, err)
	require.NoError(t, servo.Set(ctx, 20*time.Millisecond, 2*time.Millisecond))
	light, err := sys.Lights().Show(ctx, "user", lightsapi.Step{Level: 1})
	require.NoError(t, err)
	lock, err := sys.Power().WakeLock(ctx, "upload")
	require.NoError(t, err)
	button := ipctest.Open(t, func(ctx context.Context) iter.Seq2[gpioapi.Edge, error] {
		return sys.GPIO().Watch(ctx, gpioapi.Input{Line: "GPIO5", Pull: "up", ActiveLow: true})
	})
	// All that is held comes back by itself.
	for _, victim := range []string{"", "systemserver", "boardd"} {
		if victim != "" {
			require.NoError(t, syscall.Kill(int(processOf(d.awaitBoot(), victim).Pid), syscall.SIGKILL))
		}
		require.False(t, button.Next().On)
		eventually(t, "all is held", func() bool { return strings.Count(d.rubus("dump"), " root: ") == 5 })
		is("GPIO17", true)
		holds("class/pwm/pwmchip0/pwm0/duty_cycle", "2000000")
		holds("class/leds/user/brightness", "255")
		holds(governor, "performance")
	}
	require.NoError(t, hand.SetLevel(ctx, simboardapi.SetLevelIn{Line: "GPIO5"}))
	require.True(t, button.Next().On)
	for _, held := range []*system.Held{relay.Held, servo.Held, light, lock} {
		require.NoError(t, held.Close())
	}
	is("GPIO17", false)
	holds("class/pwm/pwmchip0/pwm0/enable", "0")
	holds("class/leds/user/brightness", "0")
	holds(governor, "ondemand")
	require.NoError(t, sys.Power().AwaitIdle(ctx))

	buzzing, stop := context.WithCancel(ctx)
	go func() { _, _ = sys.Vibrator().Vibrate(buzzing, vibratorapi.Step{Level: 1, TimeMillis: 60_000}) }()
	is("GPIO22", true)
	stop()
	is("GPIO22", false)

	port, err := sys.Serial().Open(ctx, serialapi.Settings{Port: "serial0", Baud: 9600})
	require.NoError(t, err)
	require.NoError(t, port.SetReadDeadline(time.Now().Add(patience)))
	line, err := bufio.NewReader(port).ReadString('\n')
	require.NoError(t, err)
	require.Contains(t, line, "$GPGGA")
	require.NoError(t, port.Close())
	positions := ipctest.Open(t, func(ctx context.Context) iter.Seq2[locationapi.Position, error] {
		return sys.Location().Listen(ctx, 0, 0)
	})
	require.InDelta(t, 51.5, positions.Next().Latitude, 0.1)
	positions.Close()
	checkRecordedReceiver(t, sys, dir)

	d.rubus("sensors", "set", "voltage=6.2")
	d.rubus("restart", "systemserver") // or the voltage would be smoothed
	d.awaitBoardWarning("battery-low", "The battery is down to 10 %. The device powers off at 5 %.")

	d.rubus("sensors", "set", "voltage=7")
	d.rubus("restart", "systemserver")
	eventually(t, "the battery is half full", func() bool {
		status, _ := sys.Battery().Status(ctx) // the service may be starting
		return status.Percent == 50 && status.State == batteryapi.StateDischarging
	})

	warns := func(s overview.Status) bool {
		return slices.ContainsFunc(s.Warnings, func(w initapi.Warning) bool { return w.ID == "under-voltage" })
	}
	require.NoError(t, os.WriteFile(path("class/hwmon/hwmon0/in0_lcrit_alarm"), []byte("1"), 0))
	d.await("it warns of the supply", warns)
	require.NoError(t, os.WriteFile(path("class/hwmon/hwmon0/in0_lcrit_alarm"), []byte("0"), 0))
	d.rubus("restart", "systemserver") // or it would remember the dip for a minute
	d.await("the warning has gone", func(s overview.Status) bool { return booted(s) && !warns(s) })
}
