package installd

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/api/installdapi"
	"github.com/rubus-os/rubus/internal/appconf"
	"github.com/rubus-os/rubus/internal/apppack"
	"github.com/rubus-os/rubus/internal/durable"
	"github.com/rubus-os/rubus/internal/plaintext"
	"github.com/rubus-os/rubus/internal/textfile"
	"github.com/rubus-os/rubus/pkg/ipc"
)

// An install leaves this much room on /perm, and needs room for this many files.
const (
	spare      = 16 << 20
	spareFiles = 16
)

// only returns a call's one descriptor, which is closed by done or when the caller hangs up.
func only(ctx context.Context, attached ipc.Attachment) (file *os.File, done func(), err error) {
	closeAll := func() {
		for _, file := range attached.Files {
			_ = file.Close()
		}
	}
	if len(attached.Files) != 1 {
		closeAll()
		return nil, nil, installdapi.Refused{Reason: "the call needs one descriptor"}
	}
	context.AfterFunc(ctx, closeAll)
	return attached.Files[0], closeAll, nil
}

// Install implements [installdapi.Server].
func (d *Daemon) Install(ctx context.Context, in installdapi.InstallIn) (out installdapi.InstallOut, err error) {
	source, done, err := only(ctx, in.Attachment)
	if err != nil {
		return out, err
	}
	defer done()
	if !d.receiving.TryLock() {
		return out, installdapi.Refused{Reason: "another install is under way"}
	}
	defer d.receiving.Unlock()
	defer os.RemoveAll(d.dir(staging))
	pack, err := apppack.Open(source)
	if err != nil {
		return out, refusal(err)
	}
	manifest, err := d.stage(pack)
	if err != nil {
		return out, refusal(err)
	}
	a, err := d.commit(ctx, pack, manifest)
	return installdapi.InstallOut{App: a.describe()}, refusal(err)
}

func (d *Daemon) stage(pack *apppack.Reader) (m appconf.Manifest, err error) {
	if pack.Arch != d.Arch {
		return m, fmt.Errorf("the package is for %.16s, and the device is %s", pack.Arch, d.Arch)
	}
	var disk unix.Statfs_t
	if err := unix.Statfs(d.Root.Path("perm"), &disk); err != nil {
		return m, err
	}
	if disk.Ffree < min(spareFiles, disk.Files) {
		return m, errors.New(`/perm has no room for more files; "rubus storage" shows who has made them`)
	}
	if err := d.makeDir(staging); err != nil {
		return m, err
	}
	if free := int64(disk.Bavail) * disk.Bsize; pack.Size+spare > free {
		return m, fmt.Errorf("the app needs %s, and /perm has %s to give", plaintext.Bytes(pack.Size), plaintext.Bytes(max(free-spare, 0)))
	}
	if err := cmp.Or(os.Chmod(d.dir(staging), 0o755), pack.Unpack(d.dir(staging))); err != nil {
		return m, err
	}
	file, err := textfile.Read(d.dir(staging, appconf.FileName))
	if file.Name = appconf.FileName; err != nil {
		return m, err
	}
	return appconf.Parse(file)
}

func (d *Daemon) commit(ctx context.Context, pack *apppack.Reader, m appconf.Manifest) (app, error) {
	d.changing.Lock()
	defer d.changing.Unlock()
	a, upgrade := d.apps[m.Name]
	switch err := d.conflict(m); {
	case err != nil:
		return a, err
	case a.builtIn:
		return a, fmt.Errorf("%s is built into the image; update that, or give this app another name", m.Name)
	case a.locked:
		return a, fmt.Errorf("%w; uninstall it first", a.problem)
	case upgrade && a.Key != pack.Key:
		return a, fmt.Errorf("%s was signed by the key %.16s, and this package by %.16s; use that key, or uninstall it with its data", m.Name, a.Key, pack.Key)
	case !upgrade && len(d.apps) >= maxApps:
		return a, fmt.Errorf("a device has up to %d apps", maxApps)
	case !upgrade:
		a = app{name: m.Name, state: d.dormant[m.Name].state}
		if a.Key = pack.Key; a.UID == 0 {
			a.UID = d.freeUID()
		}
	case a.Current == pack.Digest && a.problem == nil:
		return a, nil
	}
	// During a trial, the version to go back to stays the last that has proved itself.
	if a.Previous = cmp.Or(a.Previous, a.Current); a.Previous == pack.Digest {
		a.Previous = ""
	}
	a.Current, a.RolledBack, a.since = pack.Digest, "", d.clock.Now()
	if err := cmp.Or(d.makeDir(a.name), d.place(d.dir(a.name, a.Current))); err != nil {
		return a, err
	}
	if err := d.save(a); err != nil {
		return a, err
	}
	slog.Info("installed", "app", a.name, "version", m.Version)
	defer d.sweep(a)
	return d.apply(ctx, d.withManifest(a)), nil
}

// place moves the staged files to a version's directory. One that is there is swapped, since a state may name it.
func (d *Daemon) place(dir string) error {
	err := unix.Renameat2(unix.AT_FDCWD, d.dir(staging), unix.AT_FDCWD, dir, unix.RENAME_EXCHANGE)
	if err != nil {
		err = os.Rename(d.dir(staging), dir)
	}
	return cmp.Or(err, durable.SyncDir(filepath.Dir(dir)))
}

// Uninstall implements [installdapi.Server].
func (d *Daemon) Uninstall(ctx context.Context, in installdapi.UninstallIn) error {
	d.changing.Lock()
	defer d.changing.Unlock()
	a, err := d.get(in.Name)
	if err != nil {
		return err
	} else if a.builtIn {
		return refusal(fmt.Errorf("%s is built into the image; stop it, or take it out of config.json", a.name))
	}
	a.Removed, a.locked = true, false
	// On a full disk it goes on without leaving word. After a power cut the app is then still listed.
	if err := d.save(a); err != nil && !durable.Full(err) {
		return refusal(err)
	}
	defer durable.Restock()
	defer d.changed.Notify()
	d.put(a)
	delete(d.dormant, a.name)
	err = d.Init.RemoveApp(context.WithoutCancel(ctx), initapi.RemoveAppIn{Name: a.name})
	if a.problem != nil { // init does not know it
		err = nil
	}
	slog.Info("uninstalled", "app", a.name)
	_ = d.Allow(d.online()) // the next app to be defined hears of a failure
	return refusal(errors.Join(err, d.erase(a)))
}
