package test

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/internal/overview"
	"github.com/rubus-os/rubus/internal/remote"
)

func TestCrashLoopRebootsAndThenBootsSafeMode(t *testing.T) {
	needsVM(t)
	d := newMachine(t, probeImage(t)).own(t).powerOn(t)
	status := d.awaitBoot()
	for range 2 {
		require.False(t, status.SafeMode)
		call[none](d, "io.rubus.Init.Start", initapi.StartIn{Name: "doomed"})
		status = d.awaitNextBoot(status)
		require.Equal(t, "reboot: the critical process doomed kept failing (exit status 1)", status.LastReboot)
	}
	require.True(t, status.SafeMode)
	require.Contains(t, d.rubus("status"), "Warning: Safe mode")
	require.Equal(t, []string{"a boot without safe mode"}, processOf(status, "thermometer").WaitingFor)

	d.rubus("start", "doomed")
	failing := d.await("it has failed again and again", func(s overview.Status) bool { return processOf(s, "doomed").Restarts > 5 })
	require.Equal(t, status.BootID, failing.BootID, "safe mode stays up")
	d.rubus("reboot")
	require.False(t, d.awaitNextBoot(status).SafeMode)
}

// A card that stops answering blocks init when it next makes a process's home.
// Init's other goroutines go on, so a watchdog that one of them simply fed would never fire.
func TestWatchdogResetsTheMachineWhenSupervisionIsStuck(t *testing.T) {
	needsVM(t)
	m := newMachine(t, probeImage(t)).own(t)
	d := m.powerOn(t)
	before := d.await("the watchdog has been fed for longer than its timeout", func(s overview.Status) bool { return s.UptimeSeconds > 40 })
	require.Equal(t, 1, strings.Count(m.console(), "Rubus is booting"))

	d.as(root, "freeze", "/perm")
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Second)
	defer cancel()
	_, err := remote.Call[none](ctx, d.Device, "io.rubus.Init.Start", initapi.StartIn{Name: "legacy"})
	require.ErrorIs(t, err, context.DeadlineExceeded)
	require.Equal(t, "not orderly: a power cut, a kernel panic or the watchdog", d.awaitNextBoot(before).LastReboot)
	require.NotContains(t, m.console(), "Kernel panic")
}
