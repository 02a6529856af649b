package test

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/internal/overview"
)

// These checks hold in the simulator and on a machine alike.

// checkGuestIsRefused has an app with no permissions try its luck. top is what stands for "/".
func checkGuestIsRefused(d device, top string) {
	denied := func(permission string) string {
		return `{"error":"io.rubus.Ipc.PermissionDenied","parameters":{"permission":"` + permission + `"}}`
	}
	for _, attempt := range []struct{ process, message, want string }{
		{"systemserver", `{"method":"io.rubus.Sensor.List"}`, denied("sensors")},
		{"init", `{"method":"io.rubus.Init.Reboot"}`, denied("power")},
		{"init", `{"method":"io.rubus.Init.SetBootPhase","parameters":{"phase":1}}`, denied("report-boot-phase")},
		{"logd", `{"method":"io.rubus.Log.Read"}`, denied("read-logs")},
		{"systemserver", `{"method":"io.rubus.Broadcast.Send","parameters":{"action":"io.rubus.BootCompleted"}}`, denied("send-system-broadcasts")},
		{"systemserver", `{"method":"io.rubus.Settings.List","parameters":{"namespace":"agent"}}`, denied("manage-settings")},
		{"init", `{"method":"io.rubus.Init.FactoryReset","parameters":{"hostname":"rubus"}}`, denied("factory-reset")},
		{"init", `{"method":"io.rubus.Init.Rollback"}`, denied("update")},
		{"systemserver", `{"method":"io.rubus.Mount.Format","parameters":{"volume":"a","kind":"ext4"}}`, denied("manage-storage")},
		{"vold", `{"method":"io.rubus.VolumeDaemon.Watch","more":true}`, denied("storage-hardware")},
		{"netd", `{"method":"io.rubus.NetworkManagement.AdjustClock","parameters":{"offset_us":1}}`, denied("network-hardware")},
		{"wifid", `{"method":"io.rubus.WifiDaemon.GetFiles"}`, denied("wifi-hardware")},
		{"systemserver", `{"method":"io.rubus.Connectivity.GetStatus"}`, denied("network-state")},
		{"systemserver", `{"method":"io.rubus.Ethernet.Configure","parameters":{"name":"eth0","addressing":{}}}`, denied("manage-network")},
		{"systemserver", `{"method":"io.rubus.Time.SetZone","parameters":{"zone":"UTC"}}`, denied("set-time")},
		{"boardd", `{"method":"io.rubus.BoardDaemon.ListLines"}`, denied("board-hardware")},
		{"sensord", `{"method":"io.rubus.SensorPublisher.Report"}`, denied("publish-sensors")},
		{"systemserver", `{"method":"io.rubus.Gpio.List"}`, denied("gpio")},
		{"systemserver", `{"method":"io.rubus.Bus.List"}`, denied("bus")},
		{"systemserver", `{"method":"io.rubus.Input.List"}`, denied("input")},
		{"systemserver", `{"method":"io.rubus.Location.GetLast"}`, denied("location")},
		{"systemserver", `{"method":"io.rubus.Power.Reboot"}`, denied("power")},
		{"sensord", `{"method":"io.rubus.SensorDaemon.Watch","more":true}`, denied("sensor-hardware")},
		{"sensord", `{"method":"io.rubus.SensorDaemon.Sample","more":true}`, denied("sensor-hardware")},
		{
			"servicemanager", `{"method":"io.rubus.ServiceManager.Add","more":true,"parameters":{"name":"io.rubus.Vacant","address":"unix:` + filepath.Join(top, "run/rubus/guest/varlink") + `"}}`,
			`{"error":"io.rubus.ServiceManager.NotEntitled","parameters":{"name":"io.rubus.Vacant"}}`,
		},
	} {
		require.JSONEq(d.t, attempt.want, d.as(guest, "dial", filepath.Join(top, "run/rubus", attempt.process, "varlink"), attempt.message))
	}
}

func checkManagers(d device) {
	require.Equal(d.t, "speed 1; speed 2; io.rubus.BootCompleted from systemserver; com.example.Vote from guest; 11 true <nil>", d.as(guest, "managers"))
}

func checkLazyService(d device) {
	for range 2 {
		d.awaitState("lazy", initapi.StateIdle)
		require.Equal(d.t, "hello guest 1 2", d.as(guest, "channel"))
	}
	require.Equal(d.t, "exit status 0", d.awaitState("lazy", initapi.StateIdle).LastExit)
}

// checkListenerSurvives kills each process in turn. The listening app must go on
// getting readings, in the same run until it is itself the victim.
func checkListenerSurvives(d device, kill func(pid int64)) {
	run, killed := d.awaitLine("listener", "reading", 0).Run, 0
	for _, victim := range d.awaitBoot().Processes {
		if victim.Pid == 0 {
			continue
		}
		killed++
		d.t.(*testing.T).Run(victim.Name, func(t *testing.T) {
			d := device{d.Device, t}
			kill(victim.Pid)
			d.await(victim.Name+" is back", func(s overview.Status) bool {
				return processOf(s, victim.Name).Restarts == victim.Restarts+1 && booted(s)
			})
			// Two more, so that the second cannot be one that was on its way.
			entry := d.awaitLine("listener", "reading", 0)
			entry = d.awaitLine("listener", "reading", d.awaitLine("listener", "reading", entry.Index).Index)
			if victim.Name == "listener" {
				run++
			}
			require.Equal(t, run, entry.Run)
			d.awaitReport("crash", victim.Name, "signal 9")
		})
	}
	require.GreaterOrEqual(d.t, killed, 8)
}
