package image

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rubus-os/rubus/internal/appbuild"
	"github.com/rubus-os/rubus/internal/layout"
)

const (
	commands      = appbuild.Module + "/cmd/"
	joinedPackage = commands + "daemons"
)

// joinable has the daemons that cmd/daemons holds.
var joinable = []string{"logd", "servicemanager", "vold", "netd", "wifid", "sensord", "boardd", "installd", "systemserver", "statusd"}

// plain reports whether a program is built with no settings of its own.
func (p *program) plain() bool {
	s := p.settings
	return len(s.GoBuildEnvironment)+len(s.GoBuildFlags)+len(s.GoBuildTags)+len(s.Basename) == 0
}

// join marks the programs that can be links to one file, and returns them all with that.
// They stay apart in a module that lacks what the file needs: one that is vendored, or tidied without some daemon.
func (t toolchain) join(ctx context.Context, programs []*program) []*program {
	if !IsPrebuilt(t.cfg.Path()) {
		if _, err := t.run(ctx, nil, "list", "-deps", "-tags", strings.Join(t.tags, ","), joinedPackage); err != nil {
			return programs
		}
	}
	some := false
	for _, p := range programs {
		name := path.Base(p.path)
		p.joined = p.plain() && p.ImportPath == commands+name && path.Dir(p.path) == layout.UserDir && slices.Contains(joinable, name)
		some = some || p.joined
	}
	if !some {
		return programs
	}
	return append(slices.Clone(programs), &program{goPackage: goPackage{ImportPath: joinedPackage}, path: layout.Daemons})
}

// toJoined is what such a link holds.
const toJoined = ".." + layout.Daemons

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
			if err := errors.Join(os.MkdirAll(filepath.Dir(p.binary), 0o755), os.Symlink(toJoined, p.binary)); err != nil {
				return err
			}
		}
	}
	return nil
}
