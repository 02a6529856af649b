package test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
	"github.com/varlink/go/varlink"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/api/sensorapi"
	"github.com/rubus-os/rubus/internal/testtool"
	"github.com/rubus-os/rubus/pkg/system"
)

// startSim runs "rubus sim" as an ordinary user, with the race detector in every process.
func startSim(t *testing.T) (s *session, dir string) {
	i := newInstance(t).withProbe(t)
	i.wiring = simWiring
	i.config.Environment = []string{"CGO_ENABLED=1", "GOFLAGS=-race"}
	dir = filepath.Join(i.dir, "sim")
	cmd := testtool.Command(t, tool, "sim", "-c", i.save(t), "--dir", dir)
	if os.Geteuid() == 0 {
		i.giveToNobody(t, cmd)
	}
	return startSession(t, cmd), dir
}

func TestSimulator(t *testing.T) {
	t.Parallel()
	s, dir := startSim(t)
	defer s.interrupt()
	step := func(name string, test func(*testing.T, device)) {
		t.Run(name, func(t *testing.T) { test(t, device{s.client, t}) })
	}

	step("boots as an ordinary user", func(t *testing.T, d device) {
		pid := processOf(d.awaitBoot(), "systemserver").Pid
		require.NotContains(t, read(t, fmt.Sprintf("/proc/%d/status", pid)), "Uid:\t0\t")
		requireStartOrder(d)
		requirePasswordEverywhere(d)
		require.Contains(t, d.awaitLine("thermometer", "°C", 0).Text, "thermal/simulated-cpu: 4")
		require.NotContains(t, d.rubus("logs"), " kernel ", "the host's kernel is none of its business")
	})
	step("a standard client finds a service", func(t *testing.T, _ device) {
		link := filepath.Join(t.TempDir(), "r") // the library takes only a short path
		require.NoError(t, os.Symlink(filepath.Join(dir, "run/org.varlink.resolver"), link))
		resolver, err := varlink.NewResolver(t.Context(), "unix:"+link)
		require.NoError(t, err)
		defer resolver.Close()
		address, err := resolver.Resolve(t.Context(), "io.rubus.Sensor")
		require.NoError(t, err)
		require.Equal(t, "unix:"+dir+"/run/rubus/systemserver/varlink", address)
	})
	step("a program from outside uses the managers", func(t *testing.T, _ device) {
		sys := system.ConnectTo(dir)
		defer sys.Close()
		supply, err := sys.Sensors().Default(t.Context(), sensorapi.TypeVoltage)
		require.NoError(t, err)
		for reading, err := range sys.Sensors().Listen(t.Context(), supply.Handle, system.RateNormal) {
			require.NoError(t, err)
			require.InDelta(t, 5.1, reading.Values[0], 0.05)
			break
		}
		_, err = sys.Sensors().Default(t.Context(), sensorapi.TypeMagneticField)
		require.ErrorIs(t, err, system.ErrNoSensor)
	})
	step("the commands", func(t *testing.T, d device) {
		require.Regexp(t, `(?s)phase 1000.*systemserver +running`, d.rubus("status"))
		require.Contains(t, d.rubus("services", "io.rubus.Sensor"), "method Listen(")
		require.Contains(t, d.rubus("dump", "sensor"), "thermometer listens every 10s")
		out, status := rubus(t, "call", "io.rubus.Sensor.Watch", "-d", d.URL)
		require.Equal(t, 1, status)
		require.Contains(t, out, "is a stream; add --more")

		d.rubus("call", "io.rubus.DropBox.Add", `{"tag": "note", "subject": "s", "summary": "\u001b[2J\u009b"}`)
		for _, out := range []string{d.rubus("reports"), d.rubus("reports", "--json")} {
			require.False(t, strings.ContainsAny(out, "\x1b\u009b"), out)
		}
	})
	step("a USB disk", func(t *testing.T, d device) {
		d.rubus("start", "watcher")
		d.awaitLine("watcher", "io.rubus.BootCompleted", 0)
		write(t, filepath.Join(dir, "usb/1A2B-3C4D/photo"), "smile")
		d.awaitLine("watcher", "io.rubus.VolumeMounted", 0)
		require.Equal(t, "smile", d.as(guest, "cat", filepath.Join(dir, "media/1A2B-3C4D/photo")))
		require.NoError(t, os.RemoveAll(filepath.Join(dir, "usb/1A2B-3C4D")))
		d.awaitLine("watcher", "io.rubus.VolumeRemoved", 0)
		d.rubus("stop", "watcher")
	})
	step("sensors and the board", func(t *testing.T, d device) {
		sys := system.ConnectTo(dir)
		defer sys.Close()
		checkSimulatedSensors(t, d, sys)
		checkSimulatedBoard(t, d, sys, dir)
	})
	step("the network", func(_ *testing.T, d device) { checkSimulatedNetwork(d, dir) })
	step("the page", func(t *testing.T, d device) { checkPageInSimulator(t, d, dir) })
	step("monitoring", checkMonitoring)
	step("the doctor", func(_ *testing.T, d device) { checkDoctorInSimulator(d, dir) })
	step("a change of the network is undone across a reboot", checkGuardAcrossAReboot)
	step("permissions", func(_ *testing.T, d device) { checkGuestIsRefused(d, dir) })
	step("managers", func(_ *testing.T, d device) { checkManagers(d) })
	step("a lazy service with a channel", func(_ *testing.T, d device) { checkLazyService(d) })
	step("each process is killed", func(t *testing.T, d device) {
		checkListenerSurvives(d, func(pid int64) { require.NoError(t, syscall.Kill(int(pid), syscall.SIGKILL)) })
	})
	step("logs are followed across a reboot", func(t *testing.T, d device) {
		output := filepath.Join(t.TempDir(), "out")
		follow := testtool.Command(t, "sh", "-c", `exec "$0" logs -f -d "$1" init >"$2" 2>&1`, tool, d.URL, output)
		write(t, output, "")
		require.NoError(t, follow.Start())
		eventually(t, "the log is shown", func() bool { return read(t, output) != "" })
		before := d.awaitBoot()
		d.rubus("call", "io.rubus.Init.Reboot", `{"reason": "to test"}`)
		require.Equal(t, "reboot: to test (asked for by statusd)", d.awaitNextBoot(before).LastReboot)
		eventually(t, "the next boot is shown", func() bool {
			_, after, _ := strings.Cut(read(t, output), "The device has rebooted.")
			return strings.Contains(after, "Rubus is booting")
		})
		require.NoError(t, follow.Process.Signal(os.Interrupt))
		require.NoError(t, follow.Wait())
	})
	step("Ctrl-C leaves no process", func(t *testing.T, d device) {
		d.rubus("start", "legacy") // its child leaves the process group
		d.awaitState("legacy", initapi.StateRunning)
		d.awaitLine("legacy", "the child is up", 0)
		s.interrupt()
		require.Zero(t, s.ProcessState.ExitCode())
		require.Empty(t, processesIn(dir))
		requireStopOrder(t, read(t, s.log))
		require.NotContains(t, read(t, s.log), "DATA RACE")
	})
}
