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
	// maxLinks and maxLinkSize are as in Linux.
	maxLinks    = 40
	maxLinkSize = 4096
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

// Pack reads folders and archives, each over those before it. It returns a tar of what goes
// into /lib/firmware, with notes on what that lacks.
func Pack(sources ...string) (packed []byte, notes []string, err error) {
	all := files{}
	for _, source := range sources {
		found, err := read(source)
		if err != nil {
			return nil, nil, fmt.Errorf("the Wi-Fi firmware %s: %w", source, err)
		}
		found = found.rooted()
		found.install()
		maps.Copy(all, found)
	}
	if notes, err = all.check(); err == nil {
		packed, err = all.pack()
	}
	if err != nil {
		return nil, nil, fmt.Errorf("the Wi-Fi firmware %s: %w", strings.Join(sources, " with "), err)
	}
	return packed, notes, nil
}

// rootOf returns the shortest path to a directory or a file whose name begins so.
func (f files) rootOf(name string) (prefix string, found bool) {
	for _, other := range f.names() {
		if i := strings.Index("/"+other+"/", "/"+name); i >= 0 && (!found || i < len(prefix)) {
			prefix, found = other[:i], true
		}
	}
	return prefix, found
}

// rooted returns what is beside the directory brcm, wherever that is. The files of
// that directory alone will do too, and so will the regulatory database.
func (f files) rooted() files {
	prefix, found := f.rootOf("brcm/")
	if _, bare := f.rootOf("brcmfmac"); !found && !bare {
		prefix, _ = f.rootOf("regulatory.db")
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
