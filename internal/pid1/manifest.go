package pid1

import (
	"errors"
	"io/fs"
	"os"
	"path"

	"github.com/rubus-os/rubus/internal/config"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/manifest"
)

// loadManifest reads the manifest. An image that gok built has none, since gok
// gives the timestamp and PackageConfig only to its own init; there it is made
// from that init, the programs, and the copy of config.json.
func loadManifest(root layout.Root) (manifest.Manifest, error) {
	m, err := manifest.Load(root)
	if !errors.Is(err, fs.ErrNotExist) {
		return m, err
	}
	m.BuildTimestamp = manifest.BuildTimestamp(os.DirFS(string(root)))
	cfg, err := config.Load(root.Path(layout.GokConfig))
	if err != nil {
		return m, err
	}
	settings := map[string]config.PackageConfig{}
	for importPath, p := range cfg.PackageConfig {
		settings[p.Name(importPath)] = p
	}
	for _, dir := range []string{layout.GokrazyDir, layout.UserDir} {
		files, _ := os.ReadDir(root.Path(dir)) // an image need not have both
		for _, file := range files {
			if info, err := file.Info(); err == nil && info.Mode().IsRegular() && info.Mode()&0o100 != 0 {
				m.Programs = append(m.Programs, settings[file.Name()].Program(path.Join(dir, file.Name())))
			}
		}
	}
	return m, nil
}
