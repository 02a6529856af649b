package device

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net/http"
	"os"
	"runtime"
	"runtime/debug"
	"sync/atomic"

	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/api/dropboxapi"
	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/internal/card"
	"github.com/rubus-os/rubus/internal/initconf"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/overview"
	"github.com/rubus-os/rubus/internal/pid1"
	"github.com/rubus-os/rubus/internal/update"
)

// updates is the device's part in updates.
type updates struct {
	// updater is nil if the card cannot be updated.
	updater *update.Updater
	onTrial bool
	// lacking is what the trial waits for.
	lacking atomic.Pointer[string]
	// endTrial stops the judge, and returns once no verdict can come.
	endTrial func()
}

// runningCard implements [update.Card].
type runningCard struct {
	*os.File
	running card.Running
}

func (c runningCard) Uncache(e card.Extent) error {
	return unix.Fadvise(int(c.Fd()), e.Offset, e.Size, unix.FADV_DONTNEED)
}

// OpenRoot has the kernel read the root, which is the test that counts.
func (c runningCard) OpenRoot(partition int) (fs.FS, func(), error) {
	dir, err := os.MkdirTemp(layout.Root("/").RunDir(layout.InitName), "root-")
	if err != nil {
		return nil, nil, err
	}
	// Inside a directory that only root can enter.
	mountPoint := dir + "/root"
	const flags = unix.MS_RDONLY | unix.MS_NOSUID | unix.MS_NODEV | unix.MS_NOEXEC
	err = errors.Join(os.Mkdir(mountPoint, 0o700), unix.Mount(c.running.Partition(partition), mountPoint, "squashfs", flags, ""))
	done := func() {
		_ = unix.Unmount(mountPoint, unix.MNT_DETACH) // it fails only if nothing was mounted
		_, _ = os.Remove(mountPoint), os.Remove(dir)
		debug.FreeOSMemory()
	}
	if err != nil {
		done()
		return nil, nil, err
	}
	return os.DirFS(mountPoint), done, nil
}

// resumeUpdate comes first in a boot. It returns only if this system is to boot.
func (d *Device) resumeUpdate(cmdline string) {
	id, err := card.IDIn(cmdline)
	var disk *os.File
	if err == nil {
		disk, err = os.OpenFile(d.card.Device, os.O_RDWR, 0)
	}
	if err != nil {
		d.system.Warn(initapi.Warning{ID: "no-updates", Summary: "This card cannot be updated: " + err.Error(), Remedy: "Flash it again."})
		return
	}
	d.updater = update.New(runningCard{disk, d.card}, update.System{ID: id, Root: d.card.Root, Build: d.system.Manifest.BuildTimestamp, Arch: runtime.GOARCH})
	course, err := d.updater.Resume(cmdline)
	if err != nil {
		slog.Error("cannot go on with an update", "err", err)
	}
	switch course {
	case update.Boot:
	case update.Prove:
		d.onTrial = true
	case update.HandOver:
		slog.Info("handing over to the build on trial")
		d.system.FlushConsole()
		err := handOver(d.card.Partition(5-d.card.Root), disk)
		_ = d.updater.Fail("it could not be started: " + err.Error()) // the next boot knows that it failed, if not why
		restart(false)
	case update.Reboot, update.RebootToTry:
		slog.Info("rebooting for an update's kernel")
		d.system.FlushConsole()
		restart(course == update.RebootToTry)
	}
}

func (d *Device) hasNetwork() bool { return d.system.Supervisor.Status().Conditions[initconf.Network] }

func (d *Device) attachUpdates(routes *http.ServeMux) {
	if d.updater == nil {
		return
	}
	d.updater.Routes(routes, d.hasNetwork)
	if build, reason, ok := d.updater.TakeRollback(); ok {
		slog.Warn("an update was rolled back", "build", build, "reason", reason)
		d.system.Report(dropboxapi.AddIn{Tag: "rollback", Subject: layout.InitName, Summary: fmt.Sprintf("build %s was rolled back, because %s", build, reason)})
	}
	if d.onTrial {
		ctx, cancel := context.WithCancel(context.Background())
		over := make(chan struct{})
		d.endTrial = func() {
			cancel()
			<-over
		}
		go func() {
			defer close(over)
			d.prove(ctx)
		}()
	}
}

// prove keeps this build once it is healthy, or reboots into the old one.
func (d *Device) prove(ctx context.Context) {
	s := d.system
	network, err := d.updater.Begin(s.Trial.Timeout)
	failure := fmt.Sprint("it can start no process: ", s.ConfigErr)
	if s.ConfigErr == nil {
		failure = update.Judge(ctx, s.Trial, network, s.Supervisor.Status, func(lack string) { d.lacking.Store(&lack) })
	}
	if ctx.Err() != nil {
		return
	}
	if failure == "" {
		if err = errors.Join(err, d.updater.Keep()); err == nil {
			slog.Info("the update has proved itself, and is kept")
			debug.FreeOSMemory()
			return
		}
		failure = "it could not be made permanent: " + err.Error()
	}
	_ = d.updater.Fail(failure) // the next boot knows that it failed, if not why
	s.Shutdown(pid1.Reboot, "the update failed its trial: "+failure)
}

// Ending implements [pid1.Platform].
func (d *Device) Ending(reason string) {
	if d.endTrial != nil {
		d.endTrial()
	}
	if d.onTrial {
		_ = d.updater.Fail("it shut down during its trial: " + reason) // as above
	}
}

// Rollback implements [pid1.Platform].
func (d *Device) Rollback() error {
	if d.updater == nil {
		return errors.New("this card cannot be updated")
	}
	if d.updater.Status().State == initapi.UpdateStateTrial {
		return d.updater.Fail("a rollback was asked for") // any reboot does the rest
	}
	return d.updater.Rollback(d.hasNetwork())
}

func (d *Device) describeUpdate(status *overview.Status) {
	if d.updater == nil {
		return
	}
	latest := d.updater.Status()
	status.Update, status.PermUUID = &latest, d.updater.ID.GUID(4)
	switch latest.State {
	case initapi.UpdateStateTrial:
		status.BuildTimestamp += overview.OnTrial
		if lack := d.lacking.Load(); lack != nil {
			latest.Reason = *lack
		}
	case initapi.UpdateStateRolledBack:
		status.Warnings = append(status.Warnings, initapi.Warning{
			ID: "rolled-back", Summary: "The latest update failed: " + overview.DescribeUpdate(&latest) + ".",
			Remedy: `"rubus reports" and "rubus logs --boot -1" may say more. The next update clears this.`,
		})
	}
}
