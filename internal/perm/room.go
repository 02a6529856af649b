package perm

import (
	"fmt"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/internal/plaintext"
)

// Below either of these, /perm counts as full.
const (
	lowSpace = 16 << 20
	lowFiles = 64
)

// room is what apps have left of /perm, and what there is in all. A file system that counts no files has 0 of them.
type room struct{ bytes, allBytes, files, allFiles int64 }

func (r room) warnings() []initapi.Warning {
	const remedy = `"rubus storage" shows who has taken it. Uninstall that app, ` +
		`or erase its data with "rubus storage clear NAME".`
	warn := func(id, format, left string) []initapi.Warning {
		return []initapi.Warning{{ID: id, Summary: fmt.Sprintf(format, left), Remedy: remedy}}
	}
	bytes, files := plaintext.Bytes(r.bytes), fmt.Sprintf("%d of %d", r.files, r.allFiles)
	switch {
	case r.bytes < lowSpace:
		return warn("perm-full", "/perm is full: %s is left. Apps cannot save their data.", bytes)
	case r.files < min(lowFiles, r.allFiles):
		return warn("perm-full", "/perm is full: it has room for %s files. Apps cannot save their data.", files)
	case r.bytes < min(r.allBytes/20, 500<<20):
		return warn("perm-low", "/perm is running low: %s is left.", bytes)
	case r.files < r.allFiles/20:
		return warn("perm-low", "/perm is running low: it has room for %s files.", files)
	}
	return nil
}
