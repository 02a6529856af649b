package image

import (
	"errors"
	"io/fs"
	"path"
	"path/filepath"

	"github.com/rubus-os/rubus/internal/appconf"
	"github.com/rubus-os/rubus/internal/config"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/textfile"
)

// addManifest makes a program an app, if an app.toml is beside its source or an extra file has given it one.
func (t *tree) addManifest(cfg *config.Config, programs []*program, p *program) error {
	name := path.Base(p.path)
	place := layout.AppManifest(name)
	file, err := textfile.Read(filepath.Join(p.Dir, appconf.FileName))
	node := t.Find(place)
	if node != nil {
		file, err = textfile.Decode(sourceOf(cfg, programs, place), node.Data)
	}
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	m, err := appconf.Parse(file)
	switch {
	case err != nil:
		return err
	case m.Name != name || path.Dir(p.path) != layout.UserDir:
		return p.at.Errorf("the app %q must be %s/%[1]s, and not %[3]s; list it in Packages, with that Basename", m.Name, layout.UserDir, p.path)
	case node != nil:
		node.Mode = 0o444
		return nil
	}
	return t.addText(place, 0o444, file.Text)
}
