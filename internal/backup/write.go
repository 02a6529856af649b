package backup

import (
	"archive/tar"
	"bufio"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"syscall"

	"github.com/rubus-os/rubus/internal/durable"
)

// Write writes an archive of the directory perm. A failure is also written into
// the archive, where the reader finds it.
func Write(out io.Writer, perm string, origin Origin) error {
	buffered := bufio.NewWriterSize(out, 64<<10)
	deflated, _ := gzip.NewWriterLevel(buffered, gzip.BestSpeed) // the level is valid
	w := &writer{Writer: tar.NewWriter(deflated)}
	text, err := durable.Encode(version, origin)
	if err = errors.Join(err, w.note(firstEntry, text)); err == nil {
		err = w.tree(perm)
	}
	var failure []byte
	if err != nil {
		failure = []byte(err.Error())
	}
	return errors.Join(err, w.note(lastEntry, failure), w.Close(), deflated.Close(), buffered.Flush())
}

type writer struct {
	*tar.Writer
	device  uint64
	entries int
}

func (w *writer) note(name string, text []byte) error {
	if err := w.WriteHeader(&tar.Header{Name: name, Mode: 0o600, Size: int64(len(text))}); err != nil {
		return err
	}
	_, err := w.Write(text)
	return err
}

func deviceOf(info fs.FileInfo) uint64 { return uint64(info.Sys().(*syscall.Stat_t).Dev) } //nolint:unconvert // it is an int32 on macOS

func (w *writer) tree(perm string) error {
	root, err := os.OpenRoot(perm)
	if err != nil {
		return err
	}
	defer root.Close()
	info, err := root.Stat(".")
	if err != nil {
		return err
	}
	w.device = deviceOf(info)
	return w.directory(root, ".", 0)
}

// directory adds what is in dir. Each directory is opened as a root of its own,
// so that a program which swaps a file for a symlink cannot lead out of it.
func (w *writer) directory(dir *os.Root, name string, depth int) error {
	entries, err := fs.ReadDir(dir.FS(), ".")
	if depth > maxDepth {
		err = fmt.Errorf("/perm/%s is more than %d directories deep", name, maxDepth)
	}
	for _, entry := range entries {
		if err != nil {
			break
		}
		if full := path.Join(name, entry.Name()); !excluded(full) {
			if err = w.entry(dir, entry.Name(), full, depth); errors.Is(err, fs.ErrNotExist) {
				err = nil // its program has just removed it
			}
		}
	}
	return err
}

func (w *writer) entry(dir *os.Root, base, name string, depth int) error {
	info, err := dir.Lstat(base)
	if w.entries++; w.entries >= maxEntries {
		err = fmt.Errorf("/perm has more than %d files", maxEntries)
	}
	if err != nil || deviceOf(info) != w.device { // another disk is mounted there
		return err
	}
	switch info.Mode().Type() {
	case fs.ModeDir:
		inner, err := dir.OpenRoot(base)
		if err != nil {
			return err
		}
		defer inner.Close()
		if err := w.header(name, info, ""); err != nil {
			return err
		}
		return w.directory(inner, name, depth+1)
	case fs.ModeSymlink:
		target, err := dir.Readlink(base)
		if err != nil {
			return err
		}
		return w.header(name, info, target)
	case 0:
		return w.file(dir, base, name)
	}
	return nil // a socket or a pipe holds no data
}

func (w *writer) header(name string, info fs.FileInfo, link string) error {
	header, err := tar.FileInfoHeader(info, link)
	if err != nil {
		return err
	}
	header.Name, header.Uname, header.Gname = prefix+name, "", ""
	return w.WriteHeader(header)
}

func (w *writer) file(dir *os.Root, base, name string) error {
	file, err := dir.OpenFile(base, os.O_RDONLY|syscall.O_NONBLOCK, 0) // it may be a pipe by now
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil || !info.Mode().IsRegular() {
		return err
	}
	if err := w.header(name, info, ""); err != nil {
		return err
	}
	n, err := io.CopyN(w, file, info.Size())
	if errors.Is(err, io.EOF) {
		err = fmt.Errorf("/perm/%s shrank while it was read; use --stop-apps", name)
	}
	// The entry is completed, so that the failure can follow it.
	for zeros := make([]byte, min(info.Size()-n, 32<<10)); n < info.Size(); n += int64(len(zeros)) {
		if _, err := w.Write(zeros[:min(int64(len(zeros)), info.Size()-n)]); err != nil {
			break
		}
	}
	return err
}
