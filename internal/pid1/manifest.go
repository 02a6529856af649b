package pid1

import (
	"errors"
	"io/fs"
	"os"
	"path"
	"slices"

	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/manifest"
)

// loadManifest reads the manifest, and makes its programs those that are really
// in the image: gok may have packed some that the manifest does not know.
func loadManifest(root layout.Root) (manifest.Manifest, error) {
	m, err := manifest.Load(root)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return m, err
	}
	described := m.Programs
	m.Programs = nil
	for _, dir := range []string{layout.GokrazyDir, layout.UserDir} {
		files, _ := os.ReadDir(root.Path(dir)) // an image need not have both
		for _, file := range files {
			program := manifest.Program{Path: path.Join(dir, file.Name())}
			if i := slices.IndexFunc(described, func(p manifest.Program) bool { return p.Path == program.Path }); i >= 0 {
				m.Programs = append(m.Programs, described[i])
			} else if m.BuildTimestamp == "" && file.Type().IsRegular() {
				m.Programs = append(m.Programs, program)
			}
		}
	}
	return m, nil
}
