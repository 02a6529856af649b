package rescue

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"slices"
	"syscall"
	"unicode/utf8"
)

// MaxDepth is how many directories deep a walk goes.
const MaxDepth = 64

// Entry is something in a directory.
type Entry struct {
	fs.FileInfo
	Dir *os.Root
	// Path leads to it from the top of the walk.
	Path string
}

// Open opens a regular file. The result is nil if it has become something else.
func Open(dir *os.Root, name string) (*os.File, fs.FileInfo, error) {
	file, err := dir.OpenFile(name, os.O_RDONLY|syscall.O_NONBLOCK, 0) // it may be a pipe by now
	if err != nil {
		return nil, nil, err
	}
	info, err := file.Stat()
	if err != nil || !info.Mode().IsRegular() {
		_ = file.Close()
		return nil, nil, err
	}
	return file, info, nil
}

// Walker goes through a tree, in the order of the names. An error from one of its functions ends the walk.
type Walker struct {
	// Skip, if set, says which paths not to touch.
	Skip func(path string) bool
	// Visit is called for each entry, and for a directory before what is in it, which [fs.SkipDir] leaves out.
	Visit func(Entry) error
	// Missed is called for what cannot be read.
	Missed func(Gap) error
	// OnlyUTF8 makes any other name a gap. The readers of our archives refuse a whole archive for one.
	OnlyUTF8 bool
}

// Walk visits what is in top. Each directory is opened as a root of its own, so
// that a program which swaps a file for a symlink cannot lead out of it.
func (w Walker) Walk(top *os.Root) error { return w.directory(top, ".", 0) }

// Failed passes a failure to read a path on to Missed, unless its program has just removed it.
func (w Walker) Failed(path string, err error) error {
	if err == nil || errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return w.Missed(GapAt(path, err))
}

func (w Walker) directory(dir *os.Root, at string, depth int) error {
	names, err := list(dir)
	if len(names) > 0 && depth > MaxDepth {
		names, err = nil, fmt.Errorf("it is more than %d directories deep", MaxDepth)
	}
	if err := w.Failed(at, err); err != nil {
		return err
	}
	for _, name := range names {
		if inner := path.Join(at, name); w.Skip == nil || !w.Skip(inner) {
			if err := w.entry(dir, name, inner, depth); err != nil {
				return err
			}
		}
	}
	return nil
}

func (w Walker) entry(dir *os.Root, name, at string, depth int) error {
	info, err := dir.Lstat(name)
	if err == nil && w.OnlyUTF8 && !utf8.ValidString(name) {
		err = errors.New("its name is not UTF-8")
	}
	if err != nil {
		return w.Failed(at, err)
	}
	if err := w.Visit(Entry{info, dir, at}); errors.Is(err, fs.SkipDir) {
		return nil
	} else if err != nil || !info.IsDir() {
		return err
	}
	inner, err := dir.OpenRoot(name)
	if err != nil {
		return w.Failed(at, err)
	}
	defer inner.Close()
	return w.directory(inner, at, depth+1)
}

// list returns the names that it can get, and an error if there may be more.
func list(dir *os.Root) ([]string, error) {
	file, err := dir.Open(".")
	if err != nil {
		return nil, err
	}
	defer file.Close()
	names, err := file.Readdirnames(-1) // ReadDir would stop at the first entry that is damaged
	slices.Sort(names)
	if err != nil {
		return names, err
	}
	// A listing of ext4 passes over a damaged block with no error (ext4_readdir in Linux).
	// The search for a name that is not there goes through the same blocks, and does fail.
	// The name is new each time, since the kernel remembers those that it has not found.
	if _, err := dir.Lstat(rand.Text()); !errors.Is(err, fs.ErrNotExist) {
		return names, err
	}
	return names, nil
}
