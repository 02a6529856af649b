// Package usbdisksim simulates USB disks: each directory in one directory is a
// disk, whose name is its UUID, and mounting it makes a symlink in another.
package usbdisksim

import (
	"errors"
	"os"
	"path/filepath"
	"slices"

	"github.com/rubus-os/rubus/pkg/hal/storage"
)

// Disks implements [storage.Disks].
type Disks struct {
	// Port holds the disks that are plugged in, and Media the mounts.
	Port, Media string
}

// Volumes implements [storage.Disks].
func (d Disks) Volumes() (volumes []storage.Volume, err error) {
	disks, _ := os.ReadDir(d.Port) // without it, nothing is plugged in
	for _, disk := range disks {
		v := storage.Volume{ID: disk.Name(), Model: "simulated disk", Size: 8 << 30, Kind: "vfat", UUID: disk.Name()}
		if _, err := os.Stat(filepath.Join(d.Media, v.UUID)); err == nil {
			v.Path = filepath.Join(d.Media, v.UUID)
		}
		volumes = append(volumes, v)
	}
	mounts, _ := os.ReadDir(d.Media)
	for _, mount := range mounts {
		if !slices.ContainsFunc(volumes, func(v storage.Volume) bool { return v.UUID == mount.Name() }) {
			err = errors.Join(err, os.Remove(filepath.Join(d.Media, mount.Name())))
		}
	}
	return volumes, err
}

// Mount implements [storage.Disks].
func (d Disks) Mount(v storage.Volume) error {
	return errors.Join(os.MkdirAll(d.Media, 0o755), os.Symlink(filepath.Join(d.Port, v.ID), filepath.Join(d.Media, v.UUID)))
}

// Unmount implements [storage.Disks].
func (Disks) Unmount(v storage.Volume) error {
	if v.Path == "" {
		return nil
	}
	return os.Remove(v.Path)
}

// Format implements [storage.Disks]. It empties the directory.
func (d Disks) Format(v storage.Volume, _, _ string) error {
	dir := filepath.Join(d.Port, v.ID)
	return errors.Join(os.RemoveAll(dir), os.Mkdir(dir, 0o755))
}
