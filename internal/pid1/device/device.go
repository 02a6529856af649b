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
	"strings"
	"time"
	"unsafe"

	"github.com/gokrazy/gokrazy"
	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/internal/card"
	"github.com/rubus-os/rubus/internal/initconf"
	"github.com/rubus-os/rubus/internal/launch"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/mountwatch"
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
	mounts   *mountwatch.Watch
	system   *pid1.System
	clock    clock
	updates
}

// Boot implements [pid1.Platform].
func (d *Device) Boot(s *pid1.System) error {
	// Before gokrazy.Boot, which would take the watchdog and feed it whatever happens.
	d.system, d.watchdog = s, openWatchdog()
	go readAhead(layout.Daemons)
	d.clock.raise(s.Manifest.Built())
	cmdline, err := d.findCard()
	if err != nil {
		return err
	}
	d.resumeUpdate(cmdline)
	perm.DiscardUnfinished(d.card)
	d.mounts = mountwatch.New(mountwatch.File, log.Writer())
	log.SetOutput(withoutWatchdogNote{d.mounts})
	if err := bootGokrazy(s.Manifest.BuildTimestamp); err != nil {
		return err
	}
	d.perm = perm.Prepare(d.card)
	d.clock.restore()
	mixSeed()
	err = errors.Join(
		launch.EnableCgroups(),
		hide(layout.GokConfig), // it may hold the password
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

// readAhead has another processor unpack a file while this one mounts.
func readAhead(path string) {
	if file, err := os.Open(path); err == nil {
		defer file.Close()
		if info, err := file.Stat(); err == nil {
			for at := int64(0); at < info.Size(); at += 128 << 10 { // the kernel reads only so much for one call
				_ = unix.Fadvise(int(file.Fd()), at, 128<<10, unix.FADV_WILLNEED)
			}
		}
	}
}

// findCard works before gokrazy.Boot, and leaves nothing mounted.
func (d *Device) findCard() (cmdline string, err error) {
	for dir, kind := range map[string]string{"/proc": "proc", "/sys": "sysfs"} {
		if err := unix.Mount(kind, dir, kind, 0, ""); err != nil {
			return "", fmt.Errorf("mounting %s: %w", dir, err)
		}
		defer func() { _ = unix.Unmount(dir, unix.MNT_DETACH) }() // gokrazy.Boot mounts over it otherwise
	}
	text, readErr := os.ReadFile("/proc/cmdline")
	d.card, err = card.FindRunning()
	return string(text), errors.Join(readErr, err)
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// hide makes a file of the root read as empty, if it exists.
func hide(path string) error {
	if err := unix.Mount(os.DevNull, path, "", unix.MS_BIND, ""); !errors.Is(err, unix.ENOENT) {
		return err
	}
	return nil
}

func bootGokrazy(buildTimestamp string) (err error) {
	// gokrazy would answer the power button itself, with no orderly shutdown. It listens to the devices that it finds now.
	if exists(layout.UserDir+"/boardd") && unix.Mount("tmpfs", "/dev/input", "tmpfs", 0, "") == nil {
		defer func() { _ = unix.Unmount("/dev/input", unix.MNT_DETACH) }()
	}
	defer func() {
		if value := recover(); value != nil { // as it does for a card that it does not understand
			err = fmt.Errorf("gokrazy.Boot: %v", value)
		}
	}()
	return gokrazy.Boot(buildTimestamp)
}

// Attach implements [pid1.Platform].
func (d *Device) Attach(s *pid1.System, routes *http.ServeMux, server *web.Server) {
	d.attachUpdates(routes)
	routes.HandleFunc("GET /machine", d.serveMachine)
	d.watchdog.follow(s.Supervisor.Ping)
	s.Supervisor.SetCondition(initconf.Perm, d.perm.Writable())
	s.GrantDevices()
	keep("devices", func(ctx context.Context) error { return uevent.Watch(ctx, s.GrantDevices) })
	keep("the clock", func(context.Context) error {
		return d.clock.watch(func(trusted bool) { s.Supervisor.SetCondition(initconf.Clock, trusted) })
	})
	linkResolvConf(s)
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
	status.PermDev = d.perm.Device
	d.describeUpdate(status)
	status.PermUsed, status.PermAvail, status.PermTotal = d.perm.Space()
	status.Warnings = append(append(status.Warnings, d.perm.Warnings()...), d.clock.warnings()...)
	status.Warnings = append(status.Warnings, d.mounts.Warnings()...)
	if strings.Contains(status.Model, "Raspberry Pi") && exists(layout.UserDir+"/wifid") && !exists(layout.Firmware+"/brcm") {
		status.Warnings = append(status.Warnings, initapi.Warning{
			ID: "wifi-firmware", Summary: "Wi-Fi cannot work: the image has no firmware for the radio.", Remedy: `Run "rubus wifi firmware", and update the device over a cable.`,
		})
	}
}

// Finish implements [pid1.Platform].
func (d *Device) Finish(action pid1.Action) {
	d.watchdog.finish()
	_ = unix.Kill(-1, unix.SIGKILL) // whatever has left its cgroup
	if d.perm != nil {
		saveSeed()
		d.clock.save(true)
		if d.perm.Close(); action == pid1.FactoryReset {
			if err := d.perm.Erase(); err != nil {
				fmt.Fprintln(os.Stderr, "init: erasing /perm:", err)
			}
		}
	}
	unix.Sync()
	switch action {
	case pid1.PowerOff:
		d.watchdog.disarm()
		reboot(unix.LINUX_REBOOT_CMD_POWER_OFF, "")
	case pid1.Halt:
		d.watchdog.disarm()
		reboot(unix.LINUX_REBOOT_CMD_HALT, "")
	default:
		restart(d.updater != nil && d.updater.BeforeReboot())
	}
}

// restart reboots. With tryboot, the firmware boots the set on trial, once.
func restart(tryboot bool) {
	if tryboot {
		reboot(unix.LINUX_REBOOT_CMD_RESTART2, card.TrybootArgument)
	}
	reboot(unix.LINUX_REBOOT_CMD_RESTART, "")
}

// reboot does not return. If the call fails, init exits, and the kernel's panic reboots.
func reboot(command uintptr, argument string) {
	text := append([]byte(argument), 0)
	_, _, errno := unix.Syscall6(unix.SYS_REBOOT, unix.LINUX_REBOOT_MAGIC1, unix.LINUX_REBOOT_MAGIC2, command, uintptr(unsafe.Pointer(&text[0])), 0, 0)
	fmt.Fprintln(os.Stderr, "init: reboot:", errno)
	os.Exit(1)
}
