package system

import (
	"context"
	"iter"

	"github.com/rubus-os/rubus/api/diskstatsapi"
	"github.com/rubus-os/rubus/api/mountapi"
)

// Broadcasts about USB disks. Their extras are a [mountapi.Volume], and
// receiving them needs the permission "storage".
const (
	ActionVolumeMounted = "io.rubus.VolumeMounted"
	// ActionVolumeEjecting is ordered: the volume is unmounted once every receiver has closed its files.
	ActionVolumeEjecting  = "io.rubus.VolumeEjecting"
	ActionVolumeUnmounted = "io.rubus.VolumeUnmounted"
	// ActionVolumeRemoved has the state that the volume was in when it was pulled out.
	ActionVolumeRemoved = "io.rubus.VolumeRemoved"
)

// Broadcasts about the room on /perm.
const (
	// ActionStorageLow is sticky for as long as it holds.
	ActionStorageLow = "io.rubus.StorageLow"
	ActionStorageOK  = "io.rubus.StorageOK"
)

// StorageManager tells of USB disks, and of the use of /perm.
type StorageManager struct {
	mounts mountapi.Client
	stats  diskstatsapi.Client
}

// Storage returns the storage manager.
func (s *System) Storage() StorageManager {
	return StorageManager{mountapi.NewClient(s.Service(mountapi.Name)), diskstatsapi.NewClient(s.Service(diskstatsapi.Name))}
}

// Volumes returns the volumes that are plugged in. It needs the permission "storage".
func (m StorageManager) Volumes(ctx context.Context) ([]mountapi.Volume, error) {
	out, err := m.mounts.List(ctx)
	return out.Volumes, err
}

// Watch yields the volumes, at once and after every change.
func (m StorageManager) Watch(ctx context.Context) iter.Seq2[[]mountapi.Volume, error] {
	return follow(ctx,
		func() iter.Seq2[mountapi.WatchOut, error] { return m.mounts.Watch(ctx) },
		func(out mountapi.WatchOut) []mountapi.Volume { return out.Volumes })
}

// Eject makes the volume with that id or UUID safe to pull out. It needs the permission "manage-storage".
func (m StorageManager) Eject(ctx context.Context, volume string) error {
	return m.mounts.Eject(ctx, mountapi.EjectIn{Volume: volume})
}

// Usage measures /perm and the card. It needs the permission "status".
func (m StorageManager) Usage(ctx context.Context) (diskstatsapi.GetOut, error) {
	return m.stats.Get(ctx)
}
