// Package vold offers the disks of the HAL over varlink. It is mechanism only:
// what is mounted when is the mount service's business.
package vold

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/rubus-os/rubus/api/voldapi"
	"github.com/rubus-os/rubus/internal/change"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/plaintext"
	"github.com/rubus-os/rubus/pkg/hal/storage"
)

// Daemon implements io.rubus.VolumeDaemon.
type Daemon struct {
	root    layout.Root
	changed change.Signal
	volumes atomic.Pointer[[]storage.Volume]

	mu    sync.Mutex
	disks storage.Disks
}

// New returns a daemon that has looked for disks once.
func New(root layout.Root, disks storage.Disks) *Daemon {
	d := &Daemon{root: root, disks: disks}
	d.Rescan()
	return d
}

// Rescan looks for disks again.
func (d *Daemon) Rescan() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.scan()
}

func (d *Daemon) scan() []storage.Volume {
	volumes, err := d.disks.Volumes()
	if err != nil {
		slog.Warn("looking for disks", "err", err)
	}
	d.volumes.Store(&volumes)
	d.changed.Notify()
	return volumes
}

// UnmountAll leaves the disks clean for a shutdown. One that is in use stays mounted.
// So does what others have mounted, since this may be only a restart of vold.
func (d *Daemon) UnmountAll() {
	d.mu.Lock()
	defer d.mu.Unlock()
	unmount := d.disks.Unmount
	if releaser, ok := d.disks.(storage.Releaser); ok {
		unmount = releaser.Release
	}
	for _, v := range d.scan() {
		if v.Path == "" {
			continue
		}
		if err := unmount(v); err != nil {
			slog.Warn("cannot unmount", "volume", v.ID, "err", err)
		}
	}
}

func describe(v storage.Volume) voldapi.Volume {
	return voldapi.Volume{ID: v.ID, Model: plaintext.UTF8(v.Model), Size: v.Size, Kind: v.Kind, UUID: v.UUID, Label: plaintext.UTF8(v.Label), Path: v.Path}
}

// Watch implements [voldapi.Server].
func (d *Daemon) Watch(ctx context.Context, send func(voldapi.WatchOut) error) error {
	return change.Stream(ctx, &d.changed, func() (out voldapi.WatchOut) {
		for _, v := range *d.volumes.Load() {
			out.Volumes = append(out.Volumes, describe(v))
		}
		return out
	}, send)
}

// act does something with a volume, and returns the volume as it is afterwards.
// It looks afresh first, so that it never acts on a disk that has taken another's place.
func (d *Daemon) act(id string, action func(v storage.Volume, all []storage.Volume) error) (voldapi.Volume, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, acted := range []bool{false, true} {
		volumes := d.scan()
		i := slices.IndexFunc(volumes, func(v storage.Volume) bool { return v.ID == id })
		if i < 0 {
			break
		}
		if acted {
			return describe(volumes[i]), nil
		}
		if err := action(volumes[i], volumes); err != nil {
			d.scan()
			return voldapi.Volume{}, voldapi.Refused{Reason: err.Error()}
		}
	}
	return voldapi.Volume{}, voldapi.Refused{Reason: "it has been unplugged"}
}

// Mount implements [voldapi.Server].
func (d *Daemon) Mount(_ context.Context, in voldapi.MountIn) (voldapi.MountOut, error) {
	v, err := d.act(in.ID, func(v storage.Volume, all []storage.Volume) error {
		switch {
		case v.Path != "":
			return nil
		case v.Kind == "":
			return errors.New("it has no file system")
		case v.UUID == "":
			return fmt.Errorf("it is %s, and only vfat, exFAT and ext4 are mounted", v.Kind)
		case slices.ContainsFunc(all, func(other storage.Volume) bool { return other.UUID == v.UUID && other.Path != "" }):
			return errors.New("another volume with the same UUID is mounted")
		}
		return d.disks.Mount(v)
	})
	return voldapi.MountOut{Path: v.Path}, err
}

// Unmount implements [voldapi.Server].
func (d *Daemon) Unmount(_ context.Context, in voldapi.UnmountIn) error {
	_, err := d.act(in.ID, func(v storage.Volume, _ []storage.Volume) error { return d.disks.Unmount(v) })
	return err
}

// Format implements [voldapi.Server].
func (d *Daemon) Format(_ context.Context, in voldapi.FormatIn) (voldapi.FormatOut, error) {
	v, err := d.act(in.ID, func(v storage.Volume, _ []storage.Volume) error {
		if v.Path != "" {
			return storage.ErrBusy
		}
		return d.disks.Format(v, in.Kind, in.Label)
	})
	return voldapi.FormatOut{Volume: v}, err
}
