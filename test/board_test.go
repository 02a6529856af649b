package test

import (
	"context"
	"fmt"
	"iter"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/gpioapi"
	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/api/lightsapi"
	"github.com/rubus-os/rubus/api/locationapi"
	"github.com/rubus-os/rubus/api/serialapi"
	"github.com/rubus-os/rubus/internal/ipctest"
	"github.com/rubus-os/rubus/internal/nmea"
	"github.com/rubus-os/rubus/internal/remote"
	"github.com/rubus-os/rubus/internal/unixsock"
)

// virtWiring is the board.toml of the probe's image. QEMU's one GPIO chip has no names, and its serial adapter is an FTDI.
const virtWiring = `
[gpio]
pump = "9030000.pl061:5"
button = "9030000.pl061:3"
[location]
port = "usb-0403:6001"
baud = 4800
` + virtBuses

func stream[Out, In any](d device, method string, in In) *ipctest.Reader[Out] {
	return ipctest.Open(d.t, func(ctx context.Context) iter.Seq2[Out, error] { return remote.Stream[Out](ctx, d.Device, method, in) })
}

// checkBoardOnVirt goes through the real kernel interfaces.
func checkBoardOnVirt(t *testing.T, m *machine, d device) {
	checkBusesOnVirt(t, m, d)
	d.rubus("start", "wired")
	seen := d.awaitLine("wired", "io.rubus.BootCompleted", 0).Index
	appSees := func(text string) { seen = d.awaitLine("wired", text, seen).Index }

	m.monitor(t, "device_add usb-kbd,id=keys")
	appSees("io.rubus.UsbAttached 0627 QEMU USB Keyboard")
	eventually(t, "its keys are read", func() bool { return strings.Contains(d.rubus("call", "io.rubus.Input.List"), "USB Keyboard") })
	m.monitor(t, "sendkey q")
	appSees("key Q true on QEMU QEMU USB Keyboard")
	appSees("key Q false")

	var led string
	eventually(t, "its LEDs are there", func() bool {
		lights := call[lightsapi.ListOut](d, "io.rubus.Lights.List", none{}).Lights
		if i := slices.IndexFunc(lights, func(l lightsapi.Light) bool { return strings.HasSuffix(l.Name, "capslock") }); i >= 0 {
			led = lights[i].Name
		}
		return led != ""
	})
	light := stream[none](d, "io.rubus.Lights.Show", lightsapi.ShowIn{Light: led, Pattern: []lightsapi.Step{{Level: 1}}})
	light.Next()
	require.Equal(t, "1\n", d.as(root, "cat", "/sys/class/leds/"+led+"/brightness"))
	light.Close()
	eventually(t, "the kernel has it back", func() bool {
		return strings.Contains(d.as(root, "cat", "/sys/class/leds/"+led+"/trigger"), "[kbd-capslock]")
	})
	require.Equal(t, "0\n", d.as(root, "cat", "/sys/class/leds/"+led+"/brightness"))
	m.monitor(t, "device_del keys")
	appSees("io.rubus.UsbDetached 0627 QEMU USB Keyboard")

	require.Contains(t, call[locationapi.GetLastOut](d, "io.rubus.Location.GetLast", none{}).Problem, "there is no serial port 'usb-0403:6001'")
	socket := filepath.Join(m.dir, "receiver")
	m.monitor(t, "chardev-add socket,id=receiver,server=on,wait=off,path="+socket)
	receiver, err := unixsock.Dial(t.Context(), socket)
	require.NoError(t, err)
	defer receiver.Close()
	m.monitor(t, "device_add usb-serial,id=adapter,chardev=receiver")
	eventually(t, "there is a position", func() bool {
		fmt.Fprint(receiver, nmea.Sentence("GNGGA,120000,3351.5000,S,15112.6000,E,1,08,0.9,58.0,M,22.0,M,,"), nmea.Sentence("GNRMC,120000,A,3351.5000,S,15112.6000,E,0,0,010127,,,A"))
		return strings.Contains(d.rubus("logs", "wired"), "at -33.8583 151.2100")
	})
	require.Equal(t, []serialapi.Port{
		{Name: "ttyAMA0", Driver: "uart-pl011", Console: true}, {Name: "ttyUSB0", Driver: "ftdi_sio", Aliases: []string{"usb-0403:6001"}},
	}, withoutSerialNumbers(call[serialapi.ListOut](d, "io.rubus.Serial.List", none{}).Ports))

	// The owner of a line is killed, and then the daemon.
	level := func() string {
		_, line, _ := strings.Cut(d.as(root, "cat", "/sys/kernel/debug/gpio"), "|boardd")
		return strings.Join(strings.Fields(line + " - - -")[1:3], " ")
	}
	d.as(root, "mount", "debugfs", "/sys/kernel/debug", "debugfs")
	require.Equal(t, "out hi", level())
	d.as(root, "kill", fmt.Sprint(d.awaitState("boardd", initapi.StateRunning).Pid), "9")
	d.awaitReport("crash", "boardd", "signal 9")
	eventually(t, "the app has its line again", func() bool { return level() == "out hi" })
	d.as(root, "kill", fmt.Sprint(d.awaitState("wired", initapi.StateStarting).Pid), "9")
	d.rubus("stop", "wired")
	eventually(t, "the line is safe", func() bool { return level() == "out lo" })
	checkAdaptersOnVirt(t, m, d)

	// QEMU's power button pulses a line, which the kernel's gpio-keys has.
	_, err = stream[gpioapi.WatchOut](d, "io.rubus.Gpio.Watch", gpioapi.WatchIn{Input: gpioapi.Input{Line: "button"}}).Try()
	require.ErrorContains(t, err, "GPIO Key Poweroff")
	d.as(root, "write", "/sys/bus/platform/drivers/gpio-keys/unbind", "gpio-keys")
	edges := stream[gpioapi.WatchOut](d, "io.rubus.Gpio.Watch", gpioapi.WatchIn{Input: gpioapi.Input{Line: "button"}})
	require.False(t, edges.Next().Edge.On)
	m.monitor(t, "system_powerdown")
	first, second := edges.Next().Edge, edges.Next().Edge
	require.False(t, second.On)
	require.Greater(t, second.TimeMicros, first.TimeMicros)
	edges.Close()
	eventually(t, "the line is free", func() bool { return !strings.Contains(d.rubus("call", "io.rubus.Gpio.List"), "statusd") })

	d.as(root, "write", "/sys/bus/platform/drivers/gpio-keys/bind", "gpio-keys")
	eventually(t, "the button is read", func() bool { return strings.Contains(d.rubus("call", "io.rubus.Input.List"), "gpio-keys") })
}

// checkPowerButton leaves the machine off. The button is one that was there at the boot, when gokrazy looks for it too.
func checkPowerButton(t *testing.T, m *machine) {
	before := len(m.console())
	eventually(t, "the machine is off", func() bool {
		if !strings.Contains(m.console()[before:], "shutting down") {
			m.monitor(t, "system_powerdown")
		}
		return strings.Contains(m.console()[before:], "the machine is off")
	})
	require.Contains(t, m.console()[before:], "the power button")
	requireStopOrder(t, m.console()[before:])
}

func withoutSerialNumbers(ports []serialapi.Port) []serialapi.Port {
	for i, port := range ports {
		ports[i].Aliases = port.Aliases[:min(1, len(port.Aliases))]
	}
	return ports
}

// i2c has sensord go through periph to a /dev/i2c-1 that appears after the boot.
func (l lab) i2c() {
	t := l.t
	require.Contains(t, l.rubus("sensors"), "there is no bus i2c1 on this machine, which is not a Pi")
	l.sh("hand i2c /run/lab/unplugged >/run/lab/i2c.log 2>&1 & echo $! >/run/lab/i2c.pid")
	defer l.sh("sh /lab/stop i2c KILL")
	eventually(t, "the chips are found", func() bool { return strings.Count(l.rubus("sensors"), "\ni2c1-") == 10 })
	list := l.rubus("sensors")
	for _, chip := range []string{"BME280", "SHT3X", "SHT4X", "MPU6050"} {
		require.Regexp(t, chip+` temperature +\w+ +-12\.(5|49)\d* °C`, list)
	}
	require.Contains(t, l.rubus("sensors", "scan"), "0x23  an unknown chip; if it is bh1750")
	require.Equal(t, "opened by uid 112", l.sh("cat /run/lab/i2c.log"))

	last := l.awaitLine("listener", "reading", 0)
	l.sh("touch /run/lab/unplugged")
	eventually(t, "they have gone", func() bool { return strings.Count(l.rubus("dump", "sensor"), "it is not connected") == 10 })
	last = l.awaitLine("listener", "reading", last.Index-1)
	l.sh("rm /run/lab/unplugged")
	require.Equal(t, last.Run, l.awaitLine("listener", "reading", last.Index).Run)
}
