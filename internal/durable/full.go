package durable

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
)

// Full reports whether an error says that the file system is out of blocks or of inodes.
func Full(err error) bool { return errors.Is(err, syscall.ENOSPC) }

// ext4 keeps no inodes in reserve, so the system holds some in the form of empty files.
const (
	// SpareDir has them. Init makes it, and opens it to the system's processes.
	SpareDir = "/perm/rubus/spare"
	// Spares is how many there are. New files get only half: one that replaces another gives its spare back.
	Spares = 64
	// maxBorrowed bounds the tries, since an app may snatch each inode that is set free.
	maxBorrowed = 4
)

// A reserve is a directory of spare files for all that is below top.
type reserve struct{ top, dir string }

var permReserve = reserve{top: "/perm/", dir: SpareDir}

// Restock makes the spare files that are missing, as far as there is room.
func Restock() { permReserve.restock() }

func (r reserve) restock() {
	entries, err := os.ReadDir(r.dir)
	if err != nil || len(entries) >= Spares {
		return
	}
	for i := range Spares {
		r.put(strconv.Itoa(i))
	}
}

func (r reserve) put(names ...string) {
	for _, name := range names {
		if file, err := os.OpenFile(filepath.Join(r.dir, name), os.O_CREATE|os.O_EXCL, 0o600); err == nil {
			_ = file.Close()
		}
	}
}

// borrow calls create, which makes path or what is to replace it. While the file system is full, it gives up
// a spare file and tries again. Call giveBack once whatever is replaced has gone.
func (r reserve) borrow(path string, create func() error) (giveBack func(), err error) {
	var borrowed []string
	for err = create(); Full(err) && len(borrowed) < maxBorrowed && strings.HasPrefix(path, r.top); err = create() {
		name, found := r.take(path)
		if !found {
			break
		}
		borrowed = append(borrowed, name)
	}
	return func() { r.put(borrowed...) }, err
}

func (r reserve) take(path string) (name string, found bool) {
	entries, _ := os.ReadDir(r.dir) // an app may not
	if _, err := os.Lstat(path); err != nil && len(entries) <= Spares/2 {
		return "", false
	}
	for _, entry := range entries {
		if os.Remove(filepath.Join(r.dir, entry.Name())) == nil { // or another process was first
			return entry.Name(), true
		}
	}
	return "", false
}

// sectorSize is what a disk writes whole or not at all.
const sectorSize = 512

// overwrite replaces JSON in place, which needs neither a block nor an inode. That is as safe as a rename
// only within one sector, so it refuses more. Spaces fill up the shorter text, and the length is on
// the disk before the text changes.
func overwrite(path string, text []byte) error {
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	size := int(info.Size())
	if max(size, len(text)) > sectorSize {
		return &fs.PathError{Op: "overwrite", Path: path, Err: syscall.EFBIG}
	}
	spaces := func(n int) []byte { return bytes.Repeat([]byte{' '}, max(n, 0)) }
	if _, err := file.WriteAt(spaces(len(text)-size), int64(size)); err != nil {
		return err
	}
	if err := file.Sync(); err != nil {
		return err
	}
	_, err = file.WriteAt(append(bytes.Clone(text), spaces(size-len(text))...), 0)
	return errors.Join(err, file.Sync())
}
