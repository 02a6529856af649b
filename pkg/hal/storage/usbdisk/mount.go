package usbdisk

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/pkg/hal/storage"
)

const (
	media = "/media"
	// Nothing on a disk that someone plugs in may run, or act as a device or as another user.
	harmless = unix.MS_NOSUID | unix.MS_NODEV | unix.MS_NOEXEC
)

var (
	ownership = fmt.Sprintf("gid=%d,dmask=0007,fmask=0117", storage.Group)
	options   = map[string]string{"vfat": ownership + ",utf8,flush", "exfat": ownership, "ext4": "errors=remount-ro"}
)

func mountPoint(v storage.Volume) string { return filepath.Join(media, v.UUID) }

// prepareMedia makes /media a tmpfs that is read-only there. A write meant for
// an absent disk then fails, even for root, in place of filling the memory.
func (d *Disks) prepareMedia() error {
	var stat unix.Statfs_t
	if err := unix.Statfs(media, &stat); err != nil {
		return fmt.Errorf("the image needs the directory %s: %w", media, err)
	}
	if stat.Type != unix.TMPFS_MAGIC { // an earlier run has not done it
		err := errors.Join(
			os.MkdirAll(d.writable, 0o700),
			unix.Mount("tmpfs", d.writable, "tmpfs", harmless, "size=64k,mode=755"),
			unix.Mount(d.writable, media, "", unix.MS_BIND, ""))
		if err != nil {
			return fmt.Errorf("mounting %s: %w", media, err)
		}
	}
	return unix.Mount("", media, "", unix.MS_REMOUNT|unix.MS_BIND|unix.MS_RDONLY|harmless, "")
}

// Mount implements [storage.Disks]. The volume also returns to the other places from which it has gone.
func (d *Disks) Mount(v storage.Volume) error {
	d.unclaim(v.ID)
	places := append(slices.Clone(d.elsewhere[v.UUID]), mount{point: mountPoint(v)})
	delete(d.elsewhere, v.UUID)
	return d.mountAt(v, places)
}

// mountAt fails only for the place in /media.
func (d *Disks) mountAt(v storage.Volume, places []mount) error {
	// These go first, since the first mount decides the file system's options.
	for _, m := range places {
		if m.root == "/" && !m.inMedia() {
			remount(m, node(v), m.flags)
		}
	}
	if slices.ContainsFunc(places, mount.inMedia) {
		if err := d.mountInMedia(v); err != nil {
			return err
		}
	}
	for _, m := range places {
		if m.root != "/" && !m.inMedia() && remount(m, filepath.Join(mountPoint(v), m.root), unix.MS_BIND) {
			remount(m, "", unix.MS_REMOUNT|unix.MS_BIND|m.flags)
		}
	}
	return nil
}

func remount(m mount, source string, flags uintptr) bool {
	err := unix.Mount(source, m.point, m.kind, flags, m.options)
	if err != nil {
		slog.Warn("cannot mount a volume again where it was", "at", m.point, "err", err)
	}
	return err == nil
}

func (d *Disks) mountInMedia(v storage.Volume) error {
	dir := filepath.Join(d.writable, v.UUID)
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	err := unix.Mount(node(v), mountPoint(v), v.Kind, harmless|unix.MS_NOATIME, options[v.Kind])
	// Its switch is set to "lock", or it is mounted read-only elsewhere.
	if errors.Is(err, unix.EROFS) || errors.Is(err, unix.EACCES) || errors.Is(err, unix.EBUSY) {
		err = unix.Mount(node(v), mountPoint(v), v.Kind, harmless|unix.MS_RDONLY, options[v.Kind])
	}
	if err != nil {
		return errors.Join(err, os.Remove(dir))
	}
	return nil
}

// Unmount implements [storage.Disks]. It unmounts the volume wherever it is mounted, or leaves it as it was.
func (d *Disks) Unmount(v storage.Volume) error {
	all, err := readMounts()
	if err != nil {
		return err
	}
	number := d.present[v.ID].number
	places := all[number]
	for i, m := range slices.Backward(places) {
		err := storage.ErrBusy
		if !covered(m.point, number) {
			err = d.unmount(m, 0)
		}
		if err != nil {
			return errors.Join(fmt.Errorf("%w at %s", err, m.point), d.mountAt(v, places[i+1:]))
		}
	}
	if err := d.claim(v); err != nil {
		return errors.Join(err, d.mountAt(v, places))
	}
	d.remember(v.UUID, places)
	return nil
}

// covered reports whether another disk than that of a "major:minor" shows at a path, and would be unmounted for it.
func covered(path, number string) bool {
	var stat unix.Stat_t
	return unix.Stat(path, &stat) == nil && number != fmt.Sprintf("%d:%d", unix.Major(stat.Dev), unix.Minor(stat.Dev))
}

// Release unmounts a volume only where Mount has put it.
func (d *Disks) Release(v storage.Volume) error { return d.unmount(mount{point: v.Path}, 0) }

func (d *Disks) unmount(m mount, flags int) error {
	if err := unix.Unmount(m.point, flags|unix.UMOUNT_NOFOLLOW); errors.Is(err, unix.EBUSY) {
		return storage.ErrBusy
	} else if err != nil || !m.inMedia() {
		return err
	}
	return os.Remove(filepath.Join(d.writable, filepath.Base(m.point)))
}

// remember keeps the places outside /media from which a volume has gone.
// gokrazy mounts those of MountDevices only once.
func (d *Disks) remember(uuid string, gone []mount) {
	if gone = slices.DeleteFunc(slices.Clone(gone), mount.inMedia); len(gone) > 0 && uuid != "" {
		d.elsewhere[uuid] = gone
	}
}

// claim opens a volume's device exclusively. The kernel allows that only if no mount of it is left in any
// namespace, and allows no new one meanwhile: gokrazy may still be trying for MountDevices.
func (d *Disks) claim(v storage.Volume) error {
	if d.claims[v.ID] != nil {
		return nil
	}
	device, err := os.OpenFile(node(v), os.O_RDONLY|unix.O_EXCL, 0)
	if errors.Is(err, unix.EBUSY) {
		return storage.ErrBusy
	} else if err == nil {
		d.claims[v.ID] = device
	}
	return err
}

func (d *Disks) unclaim(id string) {
	if device := d.claims[id]; device != nil {
		_ = device.Close() // nothing was written
		delete(d.claims, id)
	}
}
