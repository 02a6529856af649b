package backup

import (
	"archive/tar"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/internal/durable"
)

// A restore passes through these directories of /perm. The rename of the first
// to the second is what decides it.
const (
	stagingDir  = "rubus/restore.new"
	readyDir    = "rubus/restore"
	replacedDir = "rubus/restore.old"
)

// reserve is the room that unpacking leaves to the running system.
const reserve = 32 << 20

// Stage unpacks an archive beside the data in perm, for [Apply] to put in place
// at the next boot. Unless hostname is empty, the archive must be that device's.
// After an error nothing has changed.
func Stage(archive io.Reader, perm, hostname string) error {
	staging := filepath.Join(perm, stagingDir)
	defer os.RemoveAll(staging)
	if err := errors.Join(os.RemoveAll(staging), os.MkdirAll(staging, 0o700)); err != nil {
		return err
	}
	dir, err := os.Open(staging)
	if err != nil {
		return err
	}
	defer dir.Close()
	err = read(archive, func(origin Origin) error {
		if hostname != "" && origin.Hostname != hostname {
			return fmt.Errorf("the backup is of the device %q; if you mean it, add --from-another-device", origin.Hostname)
		}
		return nil
	}, func(name string, header *tar.Header, content io.Reader) error {
		var space unix.Statfs_t
		if err := unix.Fstatfs(int(dir.Fd()), &space); err != nil || header.Size > int64(space.Bavail)*space.Bsize-reserve {
			return errors.Join(errors.New("/perm has no room for the backup beside the present data"), err)
		}
		return extract(filepath.Join(staging, name), filepath.Dir(name) == "home", header, content)
	})
	if err == nil {
		err = unix.Syncfs(int(dir.Fd()))
	}
	if err == nil {
		err = os.Rename(staging, filepath.Join(perm, readyDir))
	}
	if err != nil {
		return err
	}
	return durable.SyncDir(filepath.Dir(staging))
}

func extract(path string, isHome bool, header *tar.Header, content io.Reader) (err error) {
	mode := fs.FileMode(header.Mode).Perm()
	switch header.Typeflag {
	case tar.TypeDir:
		err = errors.Join(os.Mkdir(path, 0o700), os.Chmod(path, mode|0o700))
	case tar.TypeSymlink:
		err = os.Symlink(header.Linkname, path)
	default:
		var file *os.File
		if file, err = os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600); err != nil {
			return err
		}
		_, err = io.Copy(file, content)
		err = errors.Join(err, file.Chmod(mode), file.Close(), os.Chtimes(path, header.ModTime, header.ModTime))
	}
	// A home stays root's, so that init gives all of it to the uid that its program has now.
	if err == nil && os.Geteuid() == 0 && !isHome {
		err = os.Lchown(path, header.Uid, header.Gid)
	}
	return err
}

// Apply puts a staged backup in place, before any program runs. Each home, and
// each other entry of perm, is replaced whole; those that the backup lacks stay.
// After a power cut, the next call carries on.
func Apply(perm string) error {
	ready, replaced := filepath.Join(perm, readyDir), filepath.Join(perm, replacedDir)
	defer os.RemoveAll(filepath.Join(perm, stagingDir))
	if _, err := os.Stat(ready); err != nil {
		return nil // there is nothing to restore
	}
	for _, dir := range []string{"home", "."} {
		entries, _ := os.ReadDir(filepath.Join(ready, dir)) // the backup may have no homes
		for _, entry := range entries {
			name := filepath.Join(dir, entry.Name())
			if name == "home" {
				continue
			}
			if err := errors.Join(os.RemoveAll(replaced), os.MkdirAll(filepath.Join(perm, dir), 0o755)); err != nil {
				return err
			}
			if err := os.Rename(filepath.Join(perm, name), replaced); err != nil && !errors.Is(err, fs.ErrNotExist) {
				return err
			}
			if err := os.Rename(filepath.Join(ready, name), filepath.Join(perm, name)); err != nil {
				return err
			}
		}
	}
	return errors.Join(os.RemoveAll(replaced), os.RemoveAll(ready), durable.SyncDir(filepath.Dir(ready)))
}
