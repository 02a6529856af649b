// Package datatar moves files and directories as a tar, for "rubus pull" and "rubus push".
// It works inside an [os.Root], since the other side may swap a file for a link at any moment.
package datatar

import (
	"archive/tar"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"strings"
	"syscall"

	"github.com/rubus-os/rubus/internal/durable"
	"github.com/rubus-os/rubus/internal/rescue"
)

// Limits on one tar.
const (
	maxEntries = 100_000
	maxDepth   = rescue.MaxDepth
	maxGaps    = 1 << 20 // bytes
)

// The names of entries that are no files. A release that does not know the last two
// stops at them, since they are not valid paths, and so takes no partial copy for whole.
const (
	// last ends every whole tar, so that one which is cut between two files is not taken for that.
	last = "."
	// lastOfPartial ends one with gaps, and lists them.
	lastOfPartial = "./(the device could not read all files)"
	// holes follows a file that has zeros in the place of what could not be read.
	holes = "./(the device could not read all of the last file)"
)

const gapsVersion = 1

// PartialError says that all was copied but the gaps.
type PartialError struct{ Gaps rescue.Gaps }

func (*PartialError) Error() string { return "the copy is partial" }

// Read unpacks a tar into a directory of root, and returns how many files it had. Each is replaced whole,
// and never by one with holes. With a uid of -1 they stay the caller's. The error may be a [*PartialError].
func Read(r io.Reader, root *os.Root, dir string, uid int) (files int, err error) {
	if err := makeDirs(root, dir, uid); err != nil {
		return 0, err
	}
	archive := tar.NewReader(r)
	header, err := archive.Next()
	for range maxEntries + 1 {
		switch {
		case errors.Is(err, io.EOF):
			return files, io.ErrUnexpectedEOF
		case err != nil:
			return files, err
		case header.Name == last:
			return files, nil
		case header.Name == lastOfPartial:
			return files, readGaps(archive)
		case !fs.ValidPath(header.Name) || strings.Count(header.Name, "/") > maxDepth:
			return files, fmt.Errorf("it has a file at %.100q", header.Name)
		case header.Typeflag == tar.TypeReg:
			files++
			mode := fs.FileMode(header.Mode).Perm() | 0o600
			header, err = readFile(archive, root, path.Join(dir, header.Name), mode, uid)
			continue
		case header.Typeflag == tar.TypeDir:
			if err := makeDirs(root, path.Join(dir, header.Name), uid); err != nil {
				return files, err
			}
		}
		header, err = archive.Next()
	}
	return files, fmt.Errorf("it has more than %d files", maxEntries)
}

func readGaps(entry io.Reader) error {
	text, err := io.ReadAll(io.LimitReader(entry, maxGaps))
	if err != nil {
		return err
	}
	gaps, err := durable.Decode[rescue.Gaps](text, gapsVersion)
	if err != nil {
		return err
	}
	return &PartialError{gaps}
}

func makeDirs(root *os.Root, dir string, uid int) error {
	if info, err := root.Stat(dir); err == nil && info.IsDir() {
		return nil
	} else if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if parent := path.Dir(dir); parent != dir {
		if err := makeDirs(root, parent, uid); err != nil {
			return err
		}
	}
	if err := root.Mkdir(dir, 0o700); err != nil {
		return err
	}
	return errors.Join(root.Lchown(dir, uid, uid), syncParent(root, dir))
}

// readFile returns the header of the next entry, since only what follows a file tells whether it is sound.
func readFile(archive *tar.Reader, root *os.Root, name string, mode fs.FileMode, uid int) (*tar.Header, error) {
	temp := path.Join(path.Dir(name), ".rubus-push")
	_ = root.Remove(temp) // a power cut may have left one
	file, err := root.OpenFile(temp, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return nil, err
	}
	var next *tar.Header
	_, err = io.Copy(file, archive)
	if err = errors.Join(err, file.Chown(uid, uid), file.Sync(), file.Close()); err == nil {
		next, err = archive.Next()
	}
	if err == nil && next.Name == holes {
		name += rescue.DamagedSuffix
		next, err = archive.Next()
	}
	if err == nil {
		err = root.Rename(temp, name)
	}
	if err != nil {
		_ = root.Remove(temp)
		return nil, err
	}
	return next, syncParent(root, name)
}

func syncParent(root *os.Root, name string) error {
	dir, err := root.OpenFile(path.Dir(name), os.O_RDONLY|syscall.O_DIRECTORY, 0)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}
