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
)

// Limits on one tar.
const (
	maxEntries = 100_000
	maxDepth   = 64
)

// last ends every tar, so that one which is cut between two files is not taken for whole.
const last = "."

// Write writes a file under its base name, or what is in a directory. It leaves out all but files and directories.
func Write(w io.Writer, root *os.Root, name string) error {
	archive, entries := tar.NewWriter(w), 0
	err := fs.WalkDir(root.FS(), name, func(at string, entry fs.DirEntry, err error) error {
		if entries++; err != nil {
			return err
		} else if entries > maxEntries || strings.Count(at, "/") > maxDepth {
			return fmt.Errorf("it has more than %d files, or %d levels", maxEntries, maxDepth)
		}
		switch inner := strings.TrimPrefix(at, name+"/"); {
		case at == name && !entry.IsDir():
			return writeFile(archive, root, at, path.Base(at))
		case at != name && entry.IsDir():
			return archive.WriteHeader(&tar.Header{Typeflag: tar.TypeDir, Name: inner, Mode: 0o700})
		case entry.Type().IsRegular():
			return writeFile(archive, root, at, inner)
		}
		return nil
	})
	if err != nil {
		return err
	}
	return errors.Join(archive.WriteHeader(&tar.Header{Typeflag: tar.TypeDir, Name: last, Mode: 0o700}), archive.Close())
}

func writeFile(archive *tar.Writer, root *os.Root, at, as string) error {
	file, err := root.OpenFile(at, os.O_RDONLY|syscall.O_NONBLOCK, 0) // it may be a pipe by now
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil || !info.Mode().IsRegular() {
		return err
	}
	if err := archive.WriteHeader(&tar.Header{Name: as, Size: info.Size(), Mode: int64(info.Mode().Perm()), ModTime: info.ModTime()}); err != nil {
		return err
	}
	if _, err = io.CopyN(archive, file, info.Size()); errors.Is(err, io.EOF) {
		return fmt.Errorf("%s shrank while it was read", at)
	}
	return err
}

// Read unpacks a tar into a directory of root, and returns how many files it had. Each is replaced whole. With a uid of -1 they stay the caller's.
func Read(r io.Reader, root *os.Root, dir string, uid int) (files int, err error) {
	if err := makeDirs(root, dir, uid); err != nil {
		return 0, err
	}
	archive := tar.NewReader(r)
	for range maxEntries + 1 {
		header, err := archive.Next()
		switch {
		case errors.Is(err, io.EOF):
			return files, io.ErrUnexpectedEOF
		case err != nil:
		case header.Name == last:
			return files, nil
		case !fs.ValidPath(header.Name) || strings.Count(header.Name, "/") > maxDepth:
			err = fmt.Errorf("it has a file at %.100q", header.Name)
		case header.Typeflag == tar.TypeDir:
			err = makeDirs(root, path.Join(dir, header.Name), uid)
		case header.Typeflag == tar.TypeReg:
			files, err = files+1, readFile(archive, root, path.Join(dir, header.Name), fs.FileMode(header.Mode).Perm()|0o600, uid)
		}
		if err != nil {
			return files, err
		}
	}
	return files, fmt.Errorf("it has more than %d files", maxEntries)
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

func readFile(content io.Reader, root *os.Root, name string, mode fs.FileMode, uid int) error {
	temp := path.Join(path.Dir(name), ".rubus-push")
	_ = root.Remove(temp) // a power cut may have left one
	file, err := root.OpenFile(temp, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return err
	}
	_, err = io.Copy(file, content)
	if err = errors.Join(err, file.Chown(uid, uid), file.Sync(), file.Close()); err == nil {
		err = root.Rename(temp, name)
	}
	if err != nil {
		_ = root.Remove(temp)
		return err
	}
	return syncParent(root, name)
}

func syncParent(root *os.Root, name string) error {
	dir, err := root.OpenFile(path.Dir(name), os.O_RDONLY|syscall.O_DIRECTORY, 0)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}
