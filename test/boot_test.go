package test

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/api/sensorapi"
	"github.com/rubus-os/rubus/internal/card"
	"github.com/rubus-os/rubus/internal/image"
	"github.com/rubus-os/rubus/internal/remote"
	"github.com/rubus-os/rubus/internal/testtool"
)

// bootShipped boots the shipped card with "rubus vm", and checks what holds on every machine.
func bootShipped(t *testing.T, machine string, more func(device)) {
	image := copyOf(t, shippedImage(t))
	s := startSession(t, testtool.Command(t, tool, "vm", "-c", filepath.Join(filepath.Dir(image), "config.json"), "--image", image, "--machine", machine))
	defer s.interrupt()
	d := device{s.client, t}

	page, err := d.Fetch(t.Context(), "GET", "/", "text/html", nil)
	require.NoError(t, err)
	require.Contains(t, string(page), "phase 1000")
	status := d.awaitBoot()
	require.Equal(t, "rubus", status.Hostname)
	require.NotEmpty(t, status.BuildTimestamp)
	require.Positive(t, status.Meminfo["MemAvailable"])
	require.Positive(t, status.PermTotal)
	requireStartOrder(d)
	requirePasswordEverywhere(d)
	more(d)

	s.interrupt()
	require.Zero(t, s.ProcessState.ExitCode())
	require.Empty(t, processesIn(filepath.Dir(image)))
	requireStopOrder(t, read(t, image+".console"))
	require.Contains(t, testtool.Run(t, "e2fsck", "-fn", extract(t, image, card.Perm(card.ImageSize))), "perm: ")
}

func TestBootOnVirt(t *testing.T) {
	needsVM(t)
	bootShipped(t, "virt", func(d device) {
		require.Regexp(t, `sensor +absent +the board lacks the feature "sensor"`, d.rubus("services"))
		browse(d, "sensors", "No sensor has been found")

		before := d.awaitBoot()
		d.rubus("call", "io.rubus.Settings.Put", `{"namespace": "system", "key": "kept", "value": {"int": 7}}`)
		d.rubus("reboot")
		require.Contains(t, d.awaitNextBoot(before).LastReboot, "reboot: asked for over HTTP")
		require.JSONEq(t, `{"value": {"int": 7}}`, d.rubus("call", "io.rubus.Settings.Get", `{"namespace": "system", "key": "kept"}`))
		checkDoctorOnVirt(d)
	})
}

func TestBootOnRaspi3b(t *testing.T) {
	needsVM(t)
	bootShipped(t, "raspi3b", func(d device) {
		require.Equal(t, "/dev/mmcblk0p4", d.awaitBoot().PermDev)
		sensors := call[sensorapi.ListOut](d, "io.rubus.Sensor.List", none{}).Sensors
		require.Len(t, sensors, 1)
		require.Equal(t, "thermal", sensors[0].Driver)
		// QEMU's model of the chip stands at 25 °C, which the kernel's driver reads as 25.178.
		require.Equal(t, "thermal/cpu-thermal: 25.2 °C", d.awaitLine("thermometer", "°C", 0).Text)
		require.Contains(t, browse(d, "sensors", "25.2 °C"), "problem", "its clock is not set")
		require.Positive(t, processOf(d.awaitBoot(), "systemserver").Memory, "the memory controller is on, against the device tree's wish")

		require.Contains(t, d.rubus("call", "io.rubus.Gpio.List"), `"name": "GPIO17"`)
		require.Contains(t, d.rubus("call", "io.rubus.Serial.List"), `"serial0"`)
		require.Contains(t, d.rubus("sensors"), `though config.json has "dtparam=i2c_arm=on"`, "QEMU has no firmware")
		requireBusy(d, "pinctrl-bcm2835:48", "the kernel's driver")

		fromVM := withRoot(t, shippedImage(t), func(dir string) { write(t, filepath.Join(dir, "user/simsensors"), "") })
		out, _ := rubus(t, "update", "--device", d.URL, "--image", fromVM, "--no-wifi-firmware")
		require.Contains(t, out, "has the simulated sensors")
		out, status := rubus(t, "update", "--device", d.URL, "--image", shippedImage(t))
		require.Contains(t, out, "has no Wi-Fi firmware", "it is a Pi")
		require.Equal(t, 1, status)
		require.True(t, slices.ContainsFunc(d.awaitBoot().Warnings, func(w initapi.Warning) bool { return w.ID == "clock" }), "it has no clock of its own")
		checkDoctorOnRaspi3b(d)
	})
}

func TestTLS(t *testing.T) {
	needsVM(t)
	i := newInstance(t)
	i.config.Hostname, i.config.Update.UseTLS, i.config.Update.HTTPSPort = "secure", "self-signed", "8443"
	m := newMachine(t, i.image(t)).own(t)
	d := m.powerOn(t)
	require.Equal(t, "secure", d.awaitBoot().Hostname)
	require.Contains(t, d.rubus("status", "-c", i.save(t)), "phase 1000", "the tool knows the certificate")
	_, err := remote.New(remote.Target{URL: d.URL, Password: password}).Status(t.Context())
	require.ErrorContains(t, err, "certificate")

	plain := freeAddress(t).String()
	m.monitor(t, "hostfwd_add net tcp:"+plain+"-:80")
	_, err = remote.New(remote.Target{URL: "http://" + plain}).Status(t.Context())
	require.EqualError(t, err, "the device is served at https://127.0.0.1:8443/")
}

func TestFirstSteps(t *testing.T) {
	needsVM(t)
	i := newInstance(t)
	vm, configHome := testtool.Command(t, tool, "vm", "-c", i.save(t)), t.TempDir()
	vm.Env = append(vm.Env, "XDG_CONFIG_HOME="+configHome)
	s := startSession(t, vm)
	defer s.interrupt()
	d := device{s.client, t}
	d.awaitLine("thermometer", "°C", 0)
	d.rubus("sensors", "set", "light=1200")
	eventually(t, "all are there", func() bool { return strings.Count(d.rubus("sensors"), " Simulated ") == 18 })
	require.Regexp(t, `Simulated BH1750 light +light +1200 lux`, d.rubus("sensors"))
	checkTutorial(t, d, configHome)

	for file, want := range map[string]bool{filepath.Join(i.dir, "build/vm.img"): true, i.image(t): false} {
		source, err := os.Open(file)
		require.NoError(t, err)
		has, err := image.HasSimulatedSensors(source, card.Root2)
		require.NoError(t, errors.Join(err, source.Close()))
		require.Equal(t, want, has, file)
	}
}
