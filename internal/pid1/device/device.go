// Package device is init's platform on a real machine.
package device

import (
	"context"
	"errors"
	"fmt"
	"log"
	"log/slog"
	"net/http"
	"os"
	"time"

	"github.com/gokrazy/gokrazy"
	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/internal/card"
	"github.com/rubus-os/rubus/internal/initconf"
	"github.com/rubus-os/rubus/internal/launch"
	"github.com/rubus-os/rubus/internal/overview"
	"github.com/rubus-os/rubus/internal/perm"
	"github.com/rubus-os/rubus/internal/pid1"
	"github.com/rubus-os/rubus/internal/uevent"
	"github.com/rubus-os/rubus/internal/web"
)

// maxOpenFiles is far above what the limits on connections let init have open.
const maxOpenFiles = 1 << 18

// Device implements [pid1.Platform].
type Device struct {
	watchdog *watchdog
	card     card.Running
	perm     *perm.Volume
}

// Boot implements [pid1.Platform].
func (d *Device) Boot(s *pid1.System) error {
	// Before gokrazy.Boot, which would take the watchdog and feed it whatever happens.
	d.watchdog = openWatchdog()
	log.SetOutput(withoutWatchdogNote{log.Writer()})
	if err := bootGokrazy(s.Manifest.BuildTimestamp); err != nil {
		return err
	}
	var err error
	if d.card, err = card.FindRunning(); err != nil {
		return err
	}
	d.perm = perm.Prepare(d.card)
	err = errors.Join(
		launch.EnableCgroups(),
		unix.Setrlimit(unix.RLIMIT_NOFILE, &unix.Rlimit{Cur: maxOpenFiles, Max: maxOpenFiles}),
		unix.Reboot(unix.LINUX_REBOOT_CMD_CAD_OFF), // Ctrl-Alt-Del becomes a signal
		// Keep one user from setting traps for another in /tmp.
		os.WriteFile("/proc/sys/fs/protected_symlinks", []byte("1"), 0),
		os.WriteFile("/proc/sys/fs/protected_hardlinks", []byte("1"), 0),
		os.WriteFile("/proc/sys/kernel/dmesg_restrict", []byte("1"), 0),
	)
	if err != nil {
		slog.Warn("setting up the kernel", "err", err)
	}
	return nil
}

func bootGokrazy(buildTimestamp string) (err error) {
	defer func() {
		if value := recover(); value != nil { // as it does for a card that it does not understand
			err = fmt.Errorf("gokrazy.Boot: %v", value)
		}
	}()
	return gokrazy.Boot(buildTimestamp)
}

// Attach implements [pid1.Platform].
func (d *Device) Attach(s *pid1.System, _ *http.ServeMux, server *web.Server) {
	d.watchdog.follow(s.Supervisor.Ping)
	s.Supervisor.SetCondition(initconf.Perm, d.perm.Writable())
	grant := func() { launch.GrantDevices(s.Processes) }
	grant()
	keep("devices", func(ctx context.Context) error { return uevent.Watch(ctx, grant) })
	keep("the clock", func(context.Context) error {
		return watchClock(func(set bool) { s.Supervisor.SetCondition(initconf.Clock, set) })
	})
	listeners := newListeners(server)
	keep("addresses", func(ctx context.Context) error {
		return watchAddresses(ctx, func(online bool) {
			listeners.update()
			s.Supervisor.SetCondition(initconf.Network, online)
		})
	})
}

// keep runs a watcher for good.
func keep(what string, watch func(context.Context) error) {
	go func() {
		for {
			slog.Error("cannot watch "+what, "err", watch(context.Background()))
			time.Sleep(10 * time.Second)
		}
	}()
}

// Describe implements [pid1.Platform].
func (d *Device) Describe(status *overview.Status) {
	status.Model = gokrazy.Model()
	status.PrivateAddrs, _ = gokrazy.PrivateInterfaceAddrs() // the status does without
	status.PublicAddrs, _ = gokrazy.PublicInterfaceAddrs()
	status.PermDev, status.PermUUID = d.perm.Device, card.IDOf(status.Hostname).GUID(4)
	status.PermUsed, status.PermAvail, status.PermTotal = d.perm.Space()
	status.Warnings = append(status.Warnings, d.perm.Warnings()...)
}

// Finish implements [pid1.Platform].
func (d *Device) Finish(action pid1.Action) {
	d.watchdog.finish()
	_ = unix.Kill(-1, unix.SIGKILL) // whatever has left its cgroup
	if d.perm != nil {
		d.perm.Close()
	}
	unix.Sync()
	command := map[pid1.Action]uint32{
		pid1.Reboot: unix.LINUX_REBOOT_CMD_RESTART, pid1.PowerOff: unix.LINUX_REBOOT_CMD_POWER_OFF, pid1.Halt: unix.LINUX_REBOOT_CMD_HALT,
	}[action]
	if action != pid1.Reboot {
		d.watchdog.disarm()
	}
	// If this fails, init exits, and the kernel's panic reboots.
	fmt.Fprintln(os.Stderr, "init: reboot:", unix.Reboot(int(command)))
	os.Exit(1)
}
