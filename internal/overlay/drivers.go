package overlay

import (
	"bytes"
	"compress/gzip"
	"io"
	"io/fs"
	"path"
	"slices"
	"strings"
)

// maxKernel bounds a kernel that is unpacked.
const maxKernel = 256 << 20

// Kernel knows which devices a kernel has drivers for.
type Kernel struct {
	image []byte
	// builtIn and modules hold aliases such as "of:dallas,ds1307" and "i2c:ds1307", in lower case.
	builtIn map[string]bool
	modules map[string]string
	loaded  []string
	// searched has the answers of inImage.
	searched map[string]bool
}

// ReadKernel takes a kernel's image, the directory that holds its lib/modules, and the modules that get loaded.
func ReadKernel(image []byte, dir fs.FS, loaded ...string) *Kernel {
	k := &Kernel{image: image, loaded: loaded}
	k.builtIn, k.modules, k.searched = map[string]bool{}, map[string]string{}, map[string]bool{}
	if packed, err := gzip.NewReader(bytes.NewReader(image)); err == nil {
		k.image, _ = io.ReadAll(io.LimitReader(packed, maxKernel)) // legible tells whether that has worked
	}
	releases, _ := fs.Glob(dir, "lib/modules/*") // the pattern is valid
	for _, release := range releases {
		text, _ := fs.ReadFile(dir, path.Join(release, "modules.builtin.modinfo")) // the image says most of it too
		for entry := range strings.SplitSeq(string(text), "\x00") {
			if _, alias, ok := strings.Cut(entry, ".alias="); ok {
				k.builtIn[normalize(alias)] = true
			}
		}
		text, _ = fs.ReadFile(dir, path.Join(release, "modules.alias")) // it may have no modules
		for line := range strings.Lines(string(text)) {
			if fields := strings.Fields(line); len(fields) == 3 && fields[0] == "alias" {
				k.modules[normalize(fields[1])] = fields[2]
			}
		}
	}
	return k
}

func normalize(alias string) string {
	return strings.ToLower(strings.Replace(alias, "of:N*T*C", "of:", 1))
}

// legible reports whether the image's tables can be searched. Every kernel that reads a device tree knows this bus.
func (k *Kernel) legible() bool { return k.inImage("simple-bus") }

// inImage finds the drivers that declare no alias, as those that cannot be modules need not. It looks for
// their struct of_device_id, in which a compatible follows a NUL and is filled up with more to 128 bytes.
func (k *Kernel) inImage(compatible string) bool {
	found, searched := k.searched[compatible]
	if !searched {
		field := append([]byte(compatible), make([]byte, max(128-len(compatible), 0))...)
		for rest := k.image; !found; {
			i := bytes.Index(rest, field) // with the NUL in front, the search would take far longer
			if i < 0 {
				break
			}
			found, rest = i > 0 && rest[i-1] == 0, rest[i+1:]
		}
		k.searched[compatible] = found
	}
	return found
}

// drives reports whether a device gets a driver. If not, it may name a module that has one.
func (k *Kernel) drives(device *node) (ok bool, module string) {
	compatible := device.texts("compatible")
	var aliases []string
	for _, name := range compatible {
		aliases = append(aliases, normalize("of:"+name))
	}
	// These buses also match the first name, less its maker.
	for _, bus := range []string{"i2c", "spi"} {
		if strings.HasPrefix(device.parent.name, bus) {
			aliases = append(aliases, normalize(bus+":"+compatible[0][strings.Index(compatible[0], ",")+1:]))
		}
	}
	for _, alias := range aliases {
		if k.builtIn[alias] || slices.Contains(k.loaded, k.modules[alias]) {
			return true, ""
		} else if module == "" {
			module = k.modules[alias]
		}
	}
	return module == "" && slices.ContainsFunc(compatible, k.inImage), module
}
