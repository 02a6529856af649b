// Package backup saves what is on /perm as one archive, and puts it back.
//
// An archive is a tar in gzip. Its first entry says where it comes from, the
// files are under "perm/", and a last entry says that it is whole.
package backup

import (
	"archive/tar"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"strings"
	"time"

	"github.com/rubus-os/rubus/internal/durable"
)

const (
	version    = 1
	firstEntry = "rubus-backup.json"
	// lastEntry is empty, or says why the backup failed.
	lastEntry = "rubus-backup.end"
	prefix    = "perm/"

	maxEntries = 500_000
	maxDepth   = 64
)

// Origin says where and when a backup was made.
type Origin struct {
	Hostname string    `json:"hostname"`
	Build    string    `json:"build"`
	Time     time.Time `json:"time"`
}

// excluded reports whether a path of /perm belongs to the device and not to
// its data: the boot record, the random seed, the log.
func excluded(name string) bool {
	for _, dir := range []string{"rubus", "lost+found", "home/logd"} {
		if name == dir || strings.HasPrefix(name, dir+"/") {
			return true
		}
	}
	return false
}

// Verify reads an archive to its end, and returns its origin if it is whole.
func Verify(archive io.Reader) (origin Origin, err error) {
	err = read(archive, func(o Origin) error {
		origin = o
		return nil
	}, func(string, *tar.Header, io.Reader) error { return nil })
	return origin, err
}

func damaged(err error) error { return fmt.Errorf("the backup is damaged or cut off: %w", err) }

// read passes an archive's origin to accept, and then each file to extract, by
// its path below /perm. Only a result of nil means that all of it was sound.
func read(archive io.Reader, accept func(Origin) error, extract func(name string, header *tar.Header, content io.Reader) error) error {
	foreign := errors.New("it is not a backup of Rubus")
	inflated, err := gzip.NewReader(archive)
	if err != nil {
		return foreign
	}
	entries := tar.NewReader(inflated)
	if header, err := entries.Next(); err != nil || header.Name != firstEntry {
		return foreign
	}
	text, _ := io.ReadAll(io.LimitReader(entries, 64<<10)) // what is missing does not decode
	origin, err := durable.Decode[Origin](text, version)
	if err == nil {
		err = accept(origin)
	}
	if err != nil {
		return err
	}
	dirs := map[string]bool{".": true}
	for range maxEntries {
		header, err := entries.Next()
		if err != nil {
			return damaged(err)
		}
		if header.Name == lastEntry {
			return readEnd(entries, inflated)
		}
		name, err := checkEntry(header, dirs)
		if err == nil {
			err = extract(name, header, entries)
		}
		if err != nil {
			return err
		}
	}
	return fmt.Errorf("the backup has more than %d files", maxEntries)
}

// checkEntry makes sure that an entry lies in a directory which the archive has
// made before, and so neither outside /perm nor behind a symlink.
func checkEntry(header *tar.Header, dirs map[string]bool) (string, error) {
	name, ok := strings.CutPrefix(strings.TrimSuffix(header.Name, "/"), prefix)
	isDir := header.Typeflag == tar.TypeDir
	switch {
	case !ok || !fs.ValidPath(name) || name == "." || excluded(name) || !dirs[path.Dir(name)] || strings.Count(name, "/") > maxDepth:
		return "", damaged(fmt.Errorf("it has a file at %q", header.Name))
	case !isDir && (name == "home" || (header.Typeflag != tar.TypeReg && header.Typeflag != tar.TypeSymlink)):
		return "", damaged(fmt.Errorf("%q is of the wrong kind", header.Name))
	}
	if isDir {
		dirs[name] = true
	}
	return name, nil
}

func readEnd(entry, inflated io.Reader) error {
	failure, err := io.ReadAll(io.LimitReader(entry, 4096))
	if err == nil {
		_, err = io.Copy(io.Discard, io.LimitReader(inflated, 1<<20)) // gzip checks its CRC at the end
	}
	if _, end := inflated.Read(make([]byte, 1)); err != nil || !errors.Is(end, io.EOF) {
		return damaged(errors.Join(err, errors.New("its checksum is missing or wrong")))
	}
	if len(failure) > 0 {
		return fmt.Errorf("the backup failed on the device: %s", failure)
	}
	return nil
}
