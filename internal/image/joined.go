package image

import (
	"io/fs"
	"os"
	"path"
	"slices"

	"github.com/rubus-os/rubus/internal/appbuild"
	"github.com/rubus-os/rubus/internal/layout"
)

const (
	commands      = appbuild.Module + "/cmd/"
	joinedPackage = commands + "joined"
)

// joinable has the daemons that cmd/joined holds beside init.
var joinable = []string{"logd", "servicemanager", "vold", "netd", "wifid", "sensord", "boardd", "installd", "systemserver", "statusd"}

// plain reports whether a program is built with no settings of its own.
func (p *program) plain() bool {
	s := p.settings
	return len(s.GoBuildEnvironment)+len(s.GoBuildFlags)+len(s.GoBuildTags)+len(s.Basename) == 0
}

// join marks the daemons that can share init's file. It returns init, or nil if that is not Rubus's own, plainly built.
func join(programs []*program) *program {
	own := func(p *program, name string) bool {
		return p.plain() && p.ImportPath == commands+name && p.path == path.Join(layout.UserDir, name)
	}
	i := slices.IndexFunc(programs, func(p *program) bool { return own(p, "init") })
	if i < 0 {
		return nil
	}
	for _, p := range programs {
		p.joined = slices.ContainsFunc(joinable, func(name string) bool { return own(p, name) })
	}
	return programs[i]
}

// removeLink takes away what linkJoined has made, so that nothing is built through it.
func removeLink(file string) error {
	if info, err := os.Lstat(file); err == nil && info.Mode()&fs.ModeSymlink != 0 {
		return os.Remove(file)
	}
	return nil
}

func linkJoined(programs []*program) error {
	for _, p := range programs {
		if p.joined {
			_ = os.Remove(p.binary) // an earlier build may have had it apart; the link tells of a failure
			if err := os.Symlink(path.Base(layout.InitProgram), p.binary); err != nil {
				return err
			}
		}
	}
	return nil
}
