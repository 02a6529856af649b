package image

import (
	"archive/tar"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rubus-os/rubus/internal/appconf"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/squashfs"
)

// maxContent is how many bytes of files a root may hold before compression.
const maxContent = 2 << 30

// A tree is a root file system that is being put together.
type tree struct {
	*squashfs.Node
	size int64
}

func (t *tree) add(name string, mode fs.FileMode, content io.Reader) error {
	if name = path.Clean("/" + name); strings.HasPrefix(name, "/perm/") {
		return fmt.Errorf("%s would be hidden by /perm, which is not part of the image", name)
	}
	var data []byte
	if !mode.IsDir() {
		var err error
		if data, err = io.ReadAll(io.LimitReader(content, maxContent-t.size+1)); err != nil {
			return err
		}
	}
	if t.size += int64(len(data)); t.size > maxContent {
		return fmt.Errorf("with %s the image's files pass the limit of 2 GiB", name)
	}
	return t.Add(name, mode, data)
}

func (t *tree) addText(name string, mode fs.FileMode, text string) error {
	return t.add(name, mode, strings.NewReader(text))
}

func (t *tree) addFile(name string, mode fs.FileMode, from string) error {
	file, err := os.Open(from)
	if err != nil {
		return err
	}
	defer file.Close()
	return t.add(name, mode, file)
}

// hostMode keeps a file private or executable, and drops what the umask decided.
func hostMode(mode fs.FileMode) fs.FileMode {
	kept := fs.FileMode(0o644)
	if mode&0o100 != 0 {
		kept = 0o755
	}
	if mode&0o044 == 0 {
		kept &= 0o700
	}
	return kept
}

func (t *tree) addDir(dest, from string) error {
	source := os.DirFS(from)
	return fs.WalkDir(source, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		info, err := entry.Info()
		switch {
		case err != nil:
			return err
		case info.IsDir():
			return t.add(path.Join(dest, name), fs.ModeDir|0o755, nil)
		case info.Mode().IsRegular():
			return t.addFile(path.Join(dest, name), hostMode(info.Mode()), filepath.Join(from, name))
		}
		target, err := fs.ReadLink(source, name)
		if err != nil {
			return fmt.Errorf("%s is neither a file, a directory nor a symlink", filepath.Join(from, name))
		}
		return t.addText(path.Join(dest, name), fs.ModeSymlink|0o777, target)
	})
}

func (t *tree) addTar(dest, from string) error {
	file, err := os.Open(from)
	if err != nil {
		return err
	}
	defer file.Close()
	for archive := tar.NewReader(file); err == nil; {
		var header *tar.Header
		if header, err = archive.Next(); err == nil {
			err = t.addTarEntry(dest, header, archive)
		}
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return fmt.Errorf("%s: %w", from, err)
}

func (t *tree) addTarEntry(dest string, header *tar.Header, content io.Reader) error {
	inside := func(name string) string { return path.Join(dest, path.Clean("/"+name)) }
	name := inside(header.Name)
	switch header.Typeflag {
	case tar.TypeDir:
		return t.add(name, fs.ModeDir|0o755, nil)
	case tar.TypeReg:
		return t.add(name, fs.FileMode(header.Mode).Perm(), content)
	case tar.TypeSymlink:
		return t.addText(name, fs.ModeSymlink|0o777, header.Linkname)
	case tar.TypeLink:
		if original := t.Find(inside(header.Linkname)); original != nil {
			return t.addText(name, original.Mode, string(original.Data))
		}
	case tar.TypeXGlobalHeader:
		return nil
	}
	return fmt.Errorf("%s is neither a file, a directory nor a link to one", header.Name)
}

// addBundle adds what gok would for a path: path_ARCH.tar, path.tar or the
// directory, whichever exists first. It reports whether one did.
func (t *tree) addBundle(dest, from, arch string) (bool, error) {
	for _, archive := range []string{from + "_" + arch + ".tar", from + ".tar"} {
		if _, err := os.Stat(archive); err == nil {
			return true, t.addTar(dest, archive)
		}
	}
	if _, err := os.Stat(from); err != nil {
		return false, nil //nolint:nilerr // the caller decides whether it had to exist
	}
	return true, t.addDir(dest, from)
}

// addExtraFiles adds the files that come with a program.
func (t *tree) addExtraFiles(tools toolchain, p *program) error {
	cfg := tools.cfg
	if _, err := t.addBundle("/", filepath.Join(p.Dir, "_gokrazy", "extrafiles"), tools.arch); err != nil {
		return p.at.Errorf("the extra files of %s: %w", p.ImportPath, err)
	}
	for _, dest := range slices.Sorted(maps.Keys(p.settings.ExtraFilePaths)) {
		if dest == layout.GokConfig {
			continue // the manifest says the same
		}
		if _, err := os.Stat(filepath.Join(p.Dir, appconf.FileName)); err == nil && dest == layout.AppManifest(path.Base(p.path)) {
			continue // that is for gok, which does not look beside the source
		}
		var found bool
		from := cfg.Path(p.settings.ExtraFilePaths[dest])
		info, err := os.Stat(from)
		if err == nil && info.Mode().IsRegular() {
			err = t.addFile(dest, hostMode(info.Mode()), from)
		} else if found, err = t.addBundle(dest, from, tools.arch); !found && from+".tar" != FirmwareFile(cfg) { // only a Pi's card needs that
			err = fmt.Errorf("%s does not exist", from)
		}
		if err != nil {
			return cfg.At("PackageConfig", p.ImportPath, "ExtraFilePaths", dest).Errorf("%w", err)
		}
	}
	for _, dest := range slices.Sorted(maps.Keys(p.settings.ExtraFileContents)) {
		if err := t.addText(dest, 0o444, p.settings.ExtraFileContents[dest]); err != nil {
			return cfg.At("PackageConfig", p.ImportPath, "ExtraFileContents", dest).Errorf("%w", err)
		}
	}
	return nil
}
