// Package storage is the interface between removable disks and vold.
package storage

import "errors"

// Group is the group whose members may write to a mounted vfat or exFAT, and to
// an ext4 that was formatted here.
const Group = 1023

// ErrBusy means that a program is using a volume.
var ErrBusy = errors.New("a program is using it")

// Volume is a partition, or a disk that has none.
type Volume struct {
	// ID names the volume until it is unplugged, and is never given to another.
	ID    string
	Model string
	Size  int64
	// Kind is its file system, such as "vfat", "exfat" or "ext4"; empty if it has none.
	Kind, UUID, Label string
	// Path is where it is mounted, if it is.
	Path string
}

// Disks is the removable disks of a machine. Its methods are called one at a time.
type Disks interface {
	// Volumes returns the volumes that are plugged in. It clears away the mounts of those that are not.
	Volumes() ([]Volume, error)
	// Mount mounts a volume at a path that depends only on its UUID. While it is
	// not mounted, nothing can be written at that path.
	Mount(Volume) error
	// Unmount writes everything out, and leaves the volume mounted nowhere, also if
	// it has no Path. It fails with ErrBusy while the volume is in use.
	Unmount(Volume) error
	// Format makes an empty "vfat" or "ext4" on a volume that is not mounted.
	Format(v Volume, kind, label string) error
}

// Releaser is for Disks whose volumes others may have mounted too.
type Releaser interface {
	// Release unmounts a volume from its Path, and leaves it wherever else it is mounted.
	Release(Volume) error
}
