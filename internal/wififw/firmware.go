// Package wififw gets the firmware of the Pi's Wi-Fi chips, checks it, and packs it for an image.
package wififw

import (
	"archive/tar"
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"path"
	"slices"
	"strings"
)

const (
	// maxSize and maxFiles are several times what all Broadcom chips' firmware takes.
	maxSize  = 256 << 20
	maxFiles = 20_000
	// maxLinks is as in Linux.
	maxLinks = 40
)

// An entry is a file, or a symlink.
type entry struct {
	data []byte
	link string
}

// files has entries by their paths below /lib/firmware, or in the source.
type files map[string]entry

// resolve follows the symlinks in a path, as the device would. It returns no path for one that leads out.
func (f files) resolve(name string) string {
	done, rest := "", strings.Split(name, "/")
	for links := 0; len(rest) > 0; {
		next := path.Join(done, rest[0])
		rest = rest[1:]
		switch target := f[next].link; {
		case next == ".." || links > maxLinks:
			return ""
		case target == "":
			done = next
		case path.IsAbs(target):
			below, inside := strings.CutPrefix(path.Clean(target), "/lib/firmware/")
			if !inside {
				return ""
			}
			done, rest, links = "", append(strings.Split(below, "/"), rest...), links+1
		default:
			rest, links = append(strings.Split(target, "/"), rest...), links+1
		}
	}
	return done
}

func (f files) names() []string { return slices.Sorted(maps.Keys(f)) }

func (f files) exists(name string) bool {
	_, isFile := f[name]
	return isFile || (name != "" && slices.ContainsFunc(f.names(), func(other string) bool { return strings.HasPrefix(other, name+"/") }))
}

// has reports whether a pattern in brcm matches a file with content.
func (f files) has(pattern string) bool {
	return slices.ContainsFunc(f.names(), func(name string) bool {
		matches, _ := path.Match(path.Join(f.resolve("brcm"), pattern), name) // the pattern is valid
		return matches && len(f[f.resolve(name)].data) > 0
	})
}

// chips has the stem of each chip's files, and its boards.
var chips = [][2]string{{"brcmfmac43455-sdio", "3 A+, 3 B+, 4 and 5"}, {"brcmfmac4343[06]*-sdio", "3 B and Zero 2 W"}}

// CheckLinks fails if a symlink dangles. It takes each file below /lib/firmware, with its target if it is a symlink.
func CheckLinks(targets map[string]string) error {
	f := files{}
	for name, target := range targets {
		f[name] = entry{link: target}
	}
	return f.checkLinks()
}

// checkLinks names several, since the cause may be at the end of a chain.
func (f files) checkLinks() error {
	var errs []error
	for _, name := range f.names() {
		if target := f[name].link; target != "" && len(errs) < 20 && !f.exists(f.resolve(name)) {
			errs = append(errs, fmt.Errorf("the symlink %s dangles: %s is not in the firmware", name, target))
		}
	}
	return errors.Join(errs...)
}

// check returns what is missing for some boards, and fails if the firmware would work on none.
func (f files) check() (notes []string, err error) {
	if err := f.checkLinks(); err != nil {
		return nil, err
	}
	for _, chip := range chips {
		if !f.has(chip[0]+"*.bin") || !f.has(chip[0]+"*.txt") {
			notes = append(notes, fmt.Sprintf("the Pi %s will have no Wi-Fi: brcm/%s needs a .bin and a .txt", chip[1], chip[0]))
		}
	}
	if len(notes) == len(chips) {
		return nil, errors.New("it has no Pi's firmware, such as brcm/brcmfmac43455-sdio.bin with its .txt")
	}
	if !f.exists(f.resolve("regulatory.db")) || !f.exists(f.resolve("regulatory.db.p7s")) {
		notes = append(notes, "a region will have no effect: that needs regulatory.db and regulatory.db.p7s")
	}
	return notes, nil
}

// pack writes a tar that is the same for the same files. It has no entries for directories, which gok makes by itself.
func (f files) pack() ([]byte, error) {
	var packed bytes.Buffer
	archive := tar.NewWriter(&packed)
	for _, name := range f.names() {
		header := &tar.Header{Typeflag: tar.TypeReg, Name: name, Mode: 0o644, Size: int64(len(f[name].data))}
		if f[name].link != "" {
			header = &tar.Header{Typeflag: tar.TypeSymlink, Name: name, Mode: 0o777, Linkname: f[name].link}
		}
		if err := archive.WriteHeader(header); err != nil {
			return nil, err
		}
		if _, err := io.Copy(archive, bytes.NewReader(f[name].data)); err != nil {
			return nil, err
		}
	}
	err := archive.Close()
	return packed.Bytes(), err
}

// Pack reads a tar or a folder, and returns a tar of what goes into /lib/firmware, with notes on what that lacks.
func Pack(source string) (packed []byte, notes []string, err error) {
	found, err := read(source)
	if err == nil {
		found = found.rooted()
		notes, err = found.check()
	}
	if err == nil {
		packed, err = found.pack()
	}
	if err != nil {
		return nil, nil, fmt.Errorf("the Wi-Fi firmware %s: %w", source, err)
	}
	return packed, notes, nil
}

// rooted returns what is beside the directory brcm, wherever that is. The files of that directory alone will do too.
func (f files) rooted() files {
	prefix, found := "", false
	for _, name := range f.names() {
		if i := strings.Index("/"+name+"/", "/brcm/"); i >= 0 && (!found || i < len(prefix)) {
			prefix, found = name[:i], true
		}
	}
	below := files{}
	for name, e := range f {
		name, inside := strings.CutPrefix(name, prefix)
		if !found && !strings.HasPrefix(name, "regulatory.db") {
			name = "brcm/" + name
		}
		if inside {
			below[name] = e
		}
	}
	return below
}
