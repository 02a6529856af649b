package backup

import (
	"archive/tar"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"

	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/internal/durable"
	"github.com/rubus-os/rubus/internal/rescue"
)

const (
	// reserve is the room that unpacking leaves to the running system.
	reserve = 32 << 20
	// measureEvery is how much is written between two looks at the free space.
	measureEvery = 1 << 20
)

var (
	errNoRoom  = errors.New("/perm has no room for the backup beside the present data")
	errOnTrial = errors.New("the backup is partial, and an update is on trial; try again when the trial is over")
)

// Target is the device that a backup is restored to.
type Target struct {
	// Hostname, unless it is empty, must be the archive's.
	Hostname string
	// OnTrial refuses a partial backup: the reboot would go back to a build that may take it for whole.
	OnTrial bool
}

// Stage unpacks an archive beside the data in perm, for [Apply] to put in place
// at the next boot. It tells report how far it is. After an error nothing has changed.
func Stage(archive io.Reader, perm string, to Target, report func(Restoring)) error {
	staging := filepath.Join(perm, stagingDir)
	if err := errors.Join(os.RemoveAll(staging), os.MkdirAll(staging, 0o700)); err != nil {
		return err
	}
	u := &unpacker{top: staging, report: report, buffer: make([]byte, 64<<10), privileged: os.Geteuid() == 0}
	err := u.unpack(archive, perm, to)
	if _ = u.dir.Close(); err != nil {
		report(Restoring{Step: Undoing, Files: u.files})
		_ = os.RemoveAll(staging) // or the next boot does
		return err
	}
	return durable.SyncDir(filepath.Dir(staging))
}

type unpacker struct {
	top        string
	report     func(Restoring)
	privileged bool
	buffer     []byte
	files      int64
	// room is what may be written before the next look at the free space.
	room int64
	// dir is the directory of the latest entry.
	dir *os.File
}

func (u *unpacker) unpack(archive io.Reader, perm string, to Target) error {
	accept := func(origin Origin) error {
		if to.Hostname != "" && origin.Hostname != to.Hostname {
			return fmt.Errorf("the backup is of the device %q; if you mean it, add --from-another-device", origin.Hostname)
		}
		return nil
	}
	summary, err := read(archive, accept, u.extract)
	if err != nil {
		return err
	}
	if to.OnTrial && summary.Gaps.Count() > 0 {
		return errOnTrial
	}
	u.report(Restoring{Step: Syncing, Files: u.files})
	if err := errors.Join(u.setAside(summary.Gaps), u.enter(".")); err != nil {
		return err
	}
	if err := unix.Syncfs(int(u.dir.Fd())); err != nil {
		return err
	}
	if _, err := os.Lstat(filepath.Join(perm, readyDir)); err == nil { // and gapsFile is that one's
		return errors.New("an earlier restore is not finished; reboot first")
	}
	if err := durable.Save(filepath.Join(perm, gapsFile), version, summary.Gaps); err != nil {
		return err
	}
	return os.Rename(u.top, filepath.Join(perm, readyDir))
}

// setAside renames the files that have holes.
func (u *unpacker) setAside(gaps rescue.Gaps) error {
	root, err := os.OpenRoot(u.top)
	if err != nil {
		return err
	}
	defer root.Close()
	for _, gap := range gaps.Named {
		if !gap.Holes {
			continue
		}
		if info, err := root.Lstat(gap.Path); err != nil || !info.Mode().IsRegular() {
			return damaged(fmt.Errorf("it names %q, which it does not have", gap.Path))
		}
		// If that name is taken or too long, the file stays in the archive alone.
		if _, err = root.Lstat(gap.Path + rescue.DamagedSuffix); errors.Is(err, fs.ErrNotExist) {
			err = root.Rename(gap.Path, gap.Path+rescue.DamagedSuffix)
		} else {
			err = root.Remove(gap.Path)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// enter opens a directory, unless it is open. Most entries lie beside the one before.
func (u *unpacker) enter(dir string) (err error) {
	if dir = filepath.Join(u.top, dir); u.dir == nil || u.dir.Name() != dir {
		_ = u.dir.Close()
		u.dir, err = os.Open(dir)
	}
	return err
}

func (u *unpacker) makeRoom(size int64) error {
	const block = 4096 // what the smallest file takes
	if size > u.room {
		var space unix.Statfs_t
		if err := unix.Statfs(u.top, &space); err != nil {
			return err
		}
		free := int64(space.Bavail)*space.Bsize - reserve
		if size > free {
			return errNoRoom
		}
		u.room = min(free, measureEvery)
	}
	u.room -= size + block
	return nil
}

func (u *unpacker) extract(name string, header *tar.Header, content io.Reader) error {
	u.files++
	u.report(Restoring{Step: Unpacking, Files: u.files})
	if err := errors.Join(u.makeRoom(header.Size), u.enter(path.Dir(name))); err != nil {
		return err
	}
	dir, base, mode := int(u.dir.Fd()), path.Base(name), uint32(fs.FileMode(header.Mode).Perm())
	var err error
	switch header.Typeflag {
	case tar.TypeDir:
		if err = unix.Mkdirat(dir, base, 0o700); err == nil {
			err = unix.Fchmodat(dir, base, mode|0o700, 0)
		}
	case tar.TypeSymlink:
		err = unix.Symlinkat(header.Linkname, dir, base)
	default:
		if err = u.write(dir, base, mode, content); err == nil {
			modified, _ := unix.TimeToTimespec(header.ModTime) // one out of range becomes 1970
			err = unix.UtimesNanoAt(dir, base, []unix.Timespec{modified, modified}, unix.AT_SYMLINK_NOFOLLOW)
		}
	}
	// A home stays root's, so that init gives all of it to the uid that its program has now.
	if err == nil && u.privileged && path.Dir(name) != "home" && (header.Uid != 0 || header.Gid != 0) {
		err = unix.Fchownat(dir, base, header.Uid, header.Gid, unix.AT_SYMLINK_NOFOLLOW)
	}
	if errors.Is(err, unix.ENOSPC) {
		return errNoRoom
	} else if err != nil {
		return fmt.Errorf("unpacking %q of the backup: %w", name, err)
	}
	return nil
}

// write makes a file. With os.OpenFile and io.Copy, each would cost several more calls and a buffer of its own.
func (u *unpacker) write(dir int, base string, mode uint32, content io.Reader) error {
	fd, err := unix.Openat(dir, base, unix.O_WRONLY|unix.O_CREAT|unix.O_EXCL|unix.O_CLOEXEC, 0o600)
	if err != nil {
		return err
	}
	file := os.NewFile(uintptr(fd), base)
	if _, err = io.CopyBuffer(struct{ io.Writer }{file}, content, u.buffer); err == nil && mode != 0o600 {
		err = unix.Fchmod(fd, mode)
	}
	return errors.Join(err, file.Close())
}
