package datatar

import (
	"archive/tar"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"

	"github.com/rubus-os/rubus/internal/durable"
	"github.com/rubus-os/rubus/internal/rescue"
)

// Write writes a file under its base name, or what is in a directory. It leaves out all but files and directories.
// It stops at the first that cannot be read.
func Write(w io.Writer, root *os.Root, name string) error {
	return newWriter(w, false).write(root, name)
}

// Rescue is like [Write], but goes on past what cannot be read, and names that in the tar.
func Rescue(w io.Writer, root *os.Root, name string) error {
	return newWriter(w, true).write(root, name)
}

type writer struct {
	*tar.Writer
	partial bool
	entries int
	walker  rescue.Walker
	copier  rescue.Copier
	gaps    rescue.Gaps
}

func newWriter(out io.Writer, partial bool) *writer {
	w := &writer{Writer: tar.NewWriter(out), partial: partial}
	w.walker = rescue.Walker{Visit: w.entry, Missed: w.missed, OnlyUTF8: true}
	return w
}

func (w *writer) write(root *os.Root, name string) error {
	info, err := root.Stat(name)
	if err != nil {
		return err
	}
	if info.IsDir() {
		err = w.tree(root, name)
	} else {
		err = w.file(root, name, path.Base(name))
	}
	if err != nil {
		return err
	}
	return w.end()
}

func (w *writer) tree(root *os.Root, name string) error {
	dir, err := root.OpenRoot(name)
	if err != nil {
		return err
	}
	defer dir.Close()
	return w.walker.Walk(dir)
}

func (w *writer) end() error {
	if w.gaps.Count() == 0 {
		return errors.Join(w.WriteHeader(&tar.Header{Typeflag: tar.TypeDir, Name: last, Mode: 0o700}), w.Close())
	}
	text, err := durable.Encode(gapsVersion, w.gaps)
	if err == nil {
		err = w.WriteHeader(&tar.Header{Name: lastOfPartial, Mode: 0o600, Size: int64(len(text))})
	}
	if err == nil {
		_, err = w.Write(text)
	}
	return errors.Join(err, w.Close())
}

func (w *writer) missed(gap rescue.Gap) error {
	if !w.partial {
		return fmt.Errorf("%s: %s", gap.Path, gap.Reason)
	}
	w.gaps.Add(gap)
	return nil
}

func (w *writer) entry(e rescue.Entry) error {
	if w.entries++; w.entries >= maxEntries {
		return fmt.Errorf("it has more than %d files", maxEntries)
	}
	switch e.Mode().Type() {
	case fs.ModeDir:
		return w.WriteHeader(&tar.Header{Typeflag: tar.TypeDir, Name: e.Path, Mode: 0o700})
	case 0:
		return w.file(e.Dir, e.Name(), e.Path)
	}
	return nil
}

func (w *writer) file(dir *os.Root, name, as string) error {
	file, info, err := rescue.Open(dir, name)
	if file == nil {
		return w.walker.Failed(as, err)
	}
	defer file.Close()
	return w.content(as, info, file)
}

func (w *writer) content(name string, info fs.FileInfo, file io.ReaderAt) error {
	header := &tar.Header{Name: name, Size: info.Size(), Mode: int64(info.Mode().Perm()), ModTime: info.ModTime()}
	if err := w.WriteHeader(header); err != nil {
		return err
	}
	gap, err := w.copier.Copy(w, file, info.Size(), name)
	if gap == nil {
		return err
	}
	return errors.Join(w.WriteHeader(&tar.Header{Name: holes, Mode: 0o600}), w.missed(*gap))
}
