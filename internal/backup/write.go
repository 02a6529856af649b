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
	"github.com/rubus-os/rubus/internal/rescue"
)

// Write writes an archive of the directory perm. If partial is set, it leaves out what cannot be
// read and returns that; otherwise that is a failure. Either is also written into the archive.
func Write(out io.Writer, perm string, origin Origin, partial bool) (rescue.Gaps, error) {
	buffered := bufio.NewWriterSize(out, 64<<10)
	deflated, _ := gzip.NewWriterLevel(buffered, gzip.BestSpeed) // the level is valid
	w := &writer{Writer: tar.NewWriter(deflated), partial: partial}
	err := writeJSON(w, firstEntry, origin)
	if err == nil {
		err = w.tree(perm)
	}
	var failure []byte
	if err != nil {
		failure = []byte(err.Error())
	}
	if err = errors.Join(err, w.note(lastEntry, failure)); err == nil && w.gaps.Count() > 0 {
		err = writeJSON(w, gapsEntry, w.gaps)
	}
	return w.gaps, errors.Join(err, w.Close(), deflated.Close(), buffered.Flush())
}

type writer struct {
	*tar.Writer
	partial bool
	device  uint64
	entries int
	walker  rescue.Walker
	copier  rescue.Copier
	gaps    rescue.Gaps
}

func (w *writer) note(name string, text []byte) error {
	if err := w.WriteHeader(&tar.Header{Name: name, Mode: 0o600, Size: int64(len(text))}); err != nil {
		return err
	}
	_, err := w.Write(text)
	return err
}

func writeJSON[T any](w *writer, name string, value T) error {
	text, err := durable.Encode(version, value)
	if err != nil {
		return err
	}
	return w.note(name, text)
}

func deviceOf(info fs.FileInfo) uint64 { return uint64(info.Sys().(*syscall.Stat_t).Dev) } //nolint:unconvert // it is an int32 on macOS

var errTooMany = fmt.Errorf("it has more than %d files", maxEntries)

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
	w.walker = rescue.Walker{Skip: excluded, Visit: w.entry, Missed: w.missed, OnlyUTF8: true}
	if err = w.walker.Walk(root); errors.Is(err, errTooMany) {
		return w.walker.Failed(".", err)
	}
	return err
}

func (w *writer) missed(gap rescue.Gap) error {
	if !w.partial {
		return fmt.Errorf("/perm/%s: %s. The page, or a newer rubus, saves all the rest", gap.Path, gap.Reason)
	}
	w.gaps.Add(gap)
	return nil
}

func (w *writer) entry(e rescue.Entry) error {
	if w.entries++; w.entries >= maxEntries {
		return errTooMany
	}
	if deviceOf(e) != w.device {
		return w.mountPoint(e)
	}
	switch e.Mode().Type() {
	case fs.ModeDir:
		return w.header(e.Path, e.FileInfo, "")
	case fs.ModeSymlink:
		target, err := e.Dir.Readlink(e.Name())
		if err != nil {
			return w.walker.Failed(e.Path, err)
		}
		return w.header(e.Path, e.FileInfo, target)
	case 0:
		return w.file(e)
	}
	return nil // a socket or a pipe holds no data
}

// mountPoint saves the place of another disk as an empty directory, so that the disk can be mounted
// after a restore. A home or an entry of /perm itself is left out, and so a restore leaves it alone.
func (w *writer) mountPoint(e rescue.Entry) error {
	if parent := path.Dir(e.Path); e.IsDir() && parent != "." && parent != "home" {
		if err := w.header(e.Path, e.FileInfo, ""); err != nil {
			return err
		}
	}
	return fs.SkipDir
}

// nameless keeps package tar from looking for the names of a file's owners.
type nameless struct{ fs.FileInfo }

func (nameless) Uname() (string, error) { return "", nil }
func (nameless) Gname() (string, error) { return "", nil }

func (w *writer) header(name string, info fs.FileInfo, link string) error {
	header, err := tar.FileInfoHeader(nameless{info}, link)
	if err != nil {
		return err
	}
	header.Name = prefix + name
	return w.WriteHeader(header)
}

func (w *writer) file(e rescue.Entry) error {
	file, info, err := rescue.Open(e.Dir, e.Name())
	if file == nil {
		return w.walker.Failed(e.Path, err)
	}
	defer file.Close()
	if err := w.header(e.Path, info, ""); err != nil {
		return err
	}
	return w.content(e.Path, file, info.Size())
}

func (w *writer) content(name string, file io.ReaderAt, size int64) error {
	gap, err := w.copier.Copy(w, file, size, name)
	switch {
	case gap == nil:
		return err
	case !w.partial:
		return w.missed(*gap)
	case !w.gaps.Add(*gap): // unnamed, it would pass for a sound file
		return fmt.Errorf("too many files of /perm can be read only in part; the last is %s", gap.Path)
	}
	return nil
}
