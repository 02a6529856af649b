package installd

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/rubus-os/rubus/internal/appconf"
	"github.com/rubus-os/rubus/internal/apppack"
	"github.com/rubus-os/rubus/internal/durable"
	"github.com/rubus-os/rubus/internal/initconf"
	"github.com/rubus-os/rubus/internal/layout"
)

// An app's directory has its state, and a directory for each version, named by its digest.
// Writing the state is the one step that installs, upgrades or rolls back; what it does not name is rubbish.
const (
	stateFile    = "state.json"
	stateVersion = 1
	// staging begins with a dot, as no app's name does.
	staging = ".staging"
)

type state struct {
	UID int64  `json:"uid"`
	Key string `json:"key,omitempty"`
	// Current is empty for an app that is built in. Previous is set during a trial.
	Current    string   `json:"current,omitempty"`
	Previous   string   `json:"previous,omitempty"`
	RolledBack string   `json:"rolled_back,omitempty"`
	Revoked    []string `json:"revoked,omitempty"`
	Weight     int64    `json:"weight,omitempty"`
	// Removed is set while an uninstall is under way.
	Removed bool `json:"removed,omitempty"`
}

// An app is never changed, only replaced.
type app struct {
	state
	name     string
	builtIn  bool
	manifest appconf.Manifest
	// problem keeps it from running. With locked, its files must be left alone.
	problem error
	locked  bool
	// since is when this version was installed, if that was in this run.
	since time.Duration
}

func (d *Daemon) dir(name string, elem ...string) string {
	return d.Root.Path(layout.InstalledApps, name, filepath.Join(elem...))
}

func (a app) command() string {
	if a.builtIn {
		return path.Join(layout.UserDir, a.name)
	}
	return path.Join(layout.InstalledApps, a.name, a.Current, apppack.Program)
}

func (a app) granted() []string {
	return slices.DeleteFunc(slices.Clone(a.manifest.Permissions), func(name string) bool { return slices.Contains(a.Revoked, name) })
}

// withManifest reads that of the app's present version.
func (d *Daemon) withManifest(a app) app {
	file := d.dir(a.name, a.Current, appconf.FileName)
	if a.builtIn {
		file = d.Root.Path(layout.AppManifest(a.name))
	}
	if a.manifest, a.problem = appconf.Read(file); a.problem == nil && a.manifest.Name != a.name {
		a.problem = fmt.Errorf("its manifest has the name %q", a.manifest.Name)
	}
	return a
}

// load finds the apps, and finishes what a power cut has broken off.
func (d *Daemon) load() {
	_ = os.RemoveAll(d.dir(staging)) // the next install reports it
	entries, _ := os.ReadDir(d.Root.Path(layout.InstalledApps))
	stored := map[string]app{}
	for _, entry := range entries {
		a := app{name: entry.Name()}
		if appconf.CheckName(a.name) != nil {
			continue
		}
		switch a.state, a.problem = durable.Load[state](d.dir(a.name, stateFile), stateVersion); {
		case errors.Is(a.problem, fs.ErrNotExist): // a first install
			_ = os.RemoveAll(d.dir(a.name))
		case a.Removed:
			if err := d.erase(a); err != nil {
				slog.Error("cannot finish an uninstall", "app", a.name, "err", err)
			}
		case a.problem != nil:
			a.locked = true
			d.apps[a.name] = a
		case a.Current == "": // it counts only while the image has it, but keeps its uid
			stored[a.name] = a
		default:
			d.apps[a.name] = d.withManifest(a)
			d.sweep(a)
		}
	}
	d.dormant = stored
	manifests, _ := os.ReadDir(d.Root.Path(layout.BuiltInApps))
	for _, entry := range manifests {
		name := strings.TrimSuffix(entry.Name(), ".toml")
		a, installed := d.apps[name] // the image's wins while it is there, and has the same data
		if !installed {
			a = stored[name]
		}
		if a.name, a.builtIn = name, true; a.UID == 0 {
			a.UID = d.freeUID()
			if err := d.save(a); err != nil {
				slog.Warn("an app's uid lasts only until the next boot", "app", name, "err", err)
			}
		}
		d.apps[name] = d.withManifest(a)
	}
}

func (d *Daemon) freeUID() int64 {
	taken := map[int64]bool{}
	for _, apps := range []map[string]app{d.apps, d.dormant} {
		for _, a := range apps {
			taken[a.UID] = true
		}
	}
	// Not the one that was freed last, which may live on in a connection or a file in /dev.
	for d.lastUID = max(d.lastUID, initconf.MaxID) + 1; d.lastUID > initconf.MaxAppID || taken[d.lastUID]; d.lastUID++ {
		if d.lastUID > initconf.MaxAppID {
			d.lastUID = initconf.MaxID
		}
	}
	return d.lastUID
}

func (d *Daemon) makeDir(name string) error {
	if err := durable.Mkdir(d.Root.Path(layout.InstalledApps), 0o755); err != nil {
		return err
	}
	return durable.Mkdir(d.dir(name), 0o711)
}

func (d *Daemon) save(a app) error {
	if a.locked {
		return errors.New("its state cannot be read; uninstall it, or go back to the release that wrote it")
	}
	if err := d.makeDir(a.name); err != nil {
		return err
	}
	return durable.Save(d.dir(a.name, stateFile), stateVersion, a.state)
}

// sweep removes the versions that an app's state does not name.
func (d *Daemon) sweep(a app) {
	entries, _ := os.ReadDir(d.dir(a.name))
	for _, entry := range entries {
		if name := entry.Name(); name != stateFile && name != a.Current && name != a.Previous {
			_ = os.RemoveAll(d.dir(a.name, name)) // the next sweep tries again
		}
	}
}

// erase takes the state last, so that a power cut leaves word to go on.
func (d *Daemon) erase(a app) error {
	if !d.isProcess(a.name) { // an update may have given the name, and so the home, to a part of the system
		if err := os.RemoveAll(d.Root.Home(a.name)); err != nil {
			return err
		}
		_ = durable.SyncDir(filepath.Dir(d.Root.Home(a.name))) // there need be none
	}
	return errors.Join(os.RemoveAll(d.dir(a.name)), durable.SyncDir(d.Root.Path(layout.InstalledApps)))
}
