package usbdisk

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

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

// readMounts returns the mount points below /media, by "major:minor".
func readMounts() (map[string]string, error) {
	text, err := os.ReadFile("/proc/self/mountinfo")
	mounts := map[string]string{}
	for line := range strings.Lines(string(text)) {
		if fields := strings.Fields(line); len(fields) > 4 && filepath.Dir(fields[4]) == media {
			mounts[fields[2]] = fields[4]
		}
	}
	return mounts, err
}

// Mount implements [storage.Disks].
func (d *Disks) Mount(v storage.Volume) error {
	dir := filepath.Join(d.writable, v.UUID)
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	err := unix.Mount(node(v), mountPoint(v), v.Kind, harmless|unix.MS_NOATIME, options[v.Kind])
	if errors.Is(err, unix.EROFS) || errors.Is(err, unix.EACCES) { // its switch is set to "lock"
		err = unix.Mount(node(v), mountPoint(v), v.Kind, harmless|unix.MS_RDONLY, options[v.Kind])
	}
	if err != nil {
		return errors.Join(err, os.Remove(dir))
	}
	return nil
}

// Unmount implements [storage.Disks].
func (d *Disks) Unmount(v storage.Volume) error { return d.unmount(v.Path, 0) }

func (d *Disks) unmount(path string, flags int) error {
	if err := unix.Unmount(path, flags); errors.Is(err, unix.EBUSY) {
		return storage.ErrBusy
	} else if err != nil {
		return err
	}
	return os.Remove(filepath.Join(d.writable, filepath.Base(path)))
}
