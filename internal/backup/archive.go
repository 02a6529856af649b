// Package backup saves what is on /perm as one archive, and puts it back.
//
// An archive is a tar in gzip. Its first entry says where it comes from, the
// files are under "perm/", and a last entry says that it is whole. If some of
// /perm could not be read, one more follows that and names it. Releases that do
// not know this entry pass over it, as long as it stays below maxTrailer.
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
	"github.com/rubus-os/rubus/internal/rescue"
)

const (
	version    = 1
	firstEntry = "rubus-backup.json"
	// lastEntry is empty, or says why the backup failed.
	lastEntry = "rubus-backup.end"
	gapsEntry = "rubus-backup.missing.json"
	prefix    = "perm/"

	maxEntries = 500_000
	maxDepth   = rescue.MaxDepth
	maxTrailer = 1 << 20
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

// Summary is what an archive says of itself.
type Summary struct {
	Origin
	// Files counts directories and symlinks too.
	Files int64
	// Gaps is what could not be read when it was made.
	Gaps rescue.Gaps
}

// Verify reads an archive to its end, and fails unless it is sound.
func Verify(archive io.Reader) (Summary, error) {
	return read(archive, func(Origin) error { return nil }, func(string, *tar.Header, io.Reader) error { return nil })
}

func damaged(err error) error { return fmt.Errorf("the backup is damaged or cut off: %w", err) }

// An extractor is given a file, by its path below /perm.
type extractor func(name string, header *tar.Header, content io.Reader) error

// read passes an archive's origin to accept, and then each file to extract.
// Only an error of nil means that all of it was sound.
func read(archive io.Reader, accept func(Origin) error, extract extractor) (summary Summary, err error) {
	foreign := errors.New("it is not a backup of Rubus")
	inflated, err := gzip.NewReader(archive)
	if err != nil {
		return summary, foreign
	}
	entries := tar.NewReader(inflated)
	if header, err := entries.Next(); err != nil || header.Name != firstEntry {
		return summary, foreign
	}
	text, _ := io.ReadAll(io.LimitReader(entries, 64<<10)) // what is missing does not decode
	if summary.Origin, err = durable.Decode[Origin](text, version); err == nil {
		err = accept(summary.Origin)
	}
	if err != nil {
		return summary, err
	}
	dirs := map[string]bool{".": true}
	for ; summary.Files < maxEntries; summary.Files++ {
		header, err := entries.Next()
		if err != nil {
			return summary, damaged(err)
		}
		if header.Name == lastEntry {
			summary.Gaps, err = readEnd(entries, inflated)
			return summary, err
		}
		name, err := checkEntry(header, dirs)
		if err == nil {
			err = extract(name, header, entries)
		}
		if err != nil {
			return summary, err
		}
	}
	return summary, fmt.Errorf("the backup has more than %d files", maxEntries)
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

func readEnd(entries *tar.Reader, inflated io.Reader) (gaps rescue.Gaps, err error) {
	var missing []byte
	failure, err := io.ReadAll(io.LimitReader(entries, 4096))
	if header, end := entries.Next(); err == nil && end == nil && header.Name == gapsEntry {
		missing, err = io.ReadAll(io.LimitReader(entries, maxTrailer))
	}
	if err == nil {
		_, err = io.Copy(io.Discard, io.LimitReader(inflated, maxTrailer)) // gzip checks its CRC at the end
	}
	if _, end := inflated.Read(make([]byte, 1)); err != nil || !errors.Is(end, io.EOF) {
		return gaps, damaged(errors.Join(err, errors.New("its checksum is missing or wrong")))
	}
	switch {
	case len(failure) > 0:
		return gaps, fmt.Errorf("the backup failed on the device: %s", failure)
	case missing != nil:
		return durable.Decode[rescue.Gaps](missing, version)
	}
	return gaps, nil
}
