package image

import (
	"bytes"
	"context"
	"encoding/json"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/rubus-os/rubus/internal/appbuild"
	"github.com/rubus-os/rubus/internal/config"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/manifest"
	"github.com/rubus-os/rubus/internal/names"
	"github.com/rubus-os/rubus/internal/textfile"
)

// A toolchain runs the go command in the module beside config.json, for one target.
type toolchain struct {
	cfg  *config.Config
	arch string
	tags []string
}

// gokrazyTags are the build tags that gok sets.
var gokrazyTags = []string{"gokrazy", "netgo", "osusergo"}

func (t toolchain) run(ctx context.Context, env []string, args ...string) ([]byte, error) {
	return appbuild.Go(ctx, t.cfg.Path(), slices.Concat([]string{"CGO_ENABLED=0", "GOOS=linux"}, t.cfg.Environment, []string{"GOARCH=" + t.arch}, env), args...)
}

type goPackage struct {
	ImportPath, Name, Dir string
	Match                 []string
	Error                 *struct{ Err string }
}

func (t toolchain) list(ctx context.Context, patterns []string) ([]goPackage, error) {
	if IsPrebuilt(t.cfg.Path()) {
		return listPrebuilt(t.cfg, patterns)
	}
	out, err := t.run(ctx, nil, append([]string{"list", "-e", "-find", "-json=ImportPath,Name,Dir,Match,Error", "-tags", strings.Join(t.tags, ",")}, patterns...)...)
	var found []goPackage
	for decoder := json.NewDecoder(bytes.NewReader(out)); err == nil && decoder.More(); {
		found = append(found, goPackage{})
		err = decoder.Decode(&found[len(found)-1])
	}
	return found, err
}

// A program is a main package with its place in the image.
type program struct {
	goPackage
	path     string
	settings config.PackageConfig
	at       textfile.Position
	binary   string // on the host, once built
	joined   bool   // it is a link to the daemons' one file
}

// programs finds the main packages that config.json lists under a key.
func (t toolchain) programs(ctx context.Context, key, dir string, patterns []string) ([]*program, error) {
	if len(patterns) == 0 {
		return nil, nil
	}
	found, err := t.list(ctx, patterns)
	if err != nil {
		return nil, err
	}
	var programs []*program
	for i, pattern := range patterns {
		at, before := t.cfg.At(key, strconv.Itoa(i)), len(programs)
		for _, pkg := range found {
			switch {
			case !slices.Contains(pkg.Match, pattern):
			case pkg.Error != nil && pkg.Dir == "":
				return nil, at.Errorf("%s", pkg.Error.Err)
			case pkg.Name == "main" || pkg.Error != nil: // the build reports what is wrong with it
				settings, exact := t.cfg.PackageConfig[pkg.ImportPath]
				if !exact {
					settings = t.cfg.PackageConfig[pattern]
				}
				name := settings.Name(pkg.ImportPath)
				if !names.Process(name) {
					return nil, at.Errorf("a program's name must be %s; give %s a Basename", names.ProcessRule, pkg.ImportPath)
				}
				programs = append(programs, &program{goPackage: pkg, path: path.Join(dir, name), settings: settings, at: at})
			}
		}
		if len(programs) == before {
			return nil, at.Errorf("%s is not a program: it has no main package", pattern)
		}
	}
	return programs, nil
}

func checkPrograms(cfg *config.Config, programs []*program) error {
	owners := map[string]string{}
	for _, p := range programs {
		if other := owners[p.path]; other != "" {
			return p.at.Errorf("%s and %s would both be %s; give one a Basename", other, p.ImportPath, p.path)
		}
		owners[p.path] = p.ImportPath
	}
	if owners[layout.InitProgram] == "" {
		return cfg.At("Packages").Errorf("Packages must hold github.com/rubus-os/rubus/cmd/init")
	}
	return nil
}

// build builds the programs into dir. The go command skips what is up to date.
func (t toolchain) build(ctx context.Context, programs []*program, dir string) error {
	if IsPrebuilt(t.cfg.Path()) {
		return usePrebuilt(t.cfg, programs)
	}
	dir, err := filepath.Abs(dir)
	if err != nil {
		return err
	}
	compile := func(output string, settings config.PackageConfig, packages ...string) error {
		tags := strings.Join(slices.Concat(t.tags, settings.GoBuildTags), ",")
		args := slices.Concat([]string{"build", "-trimpath", "-buildvcs=false", "-ldflags=-s -w", "-tags", tags, "-o", output}, settings.GoBuildFlags, packages)
		_, err := t.run(ctx, settings.GoBuildEnvironment, args...)
		return err
	}
	together := map[string][]string{} // one run of the go command is much quicker than several
	for _, p := range programs {
		p.binary = filepath.Join(dir, p.path)
		if err := removeLink(p.binary); err != nil {
			return err
		}
		s := p.settings
		if p.joined {
			continue
		} else if p.plain() {
			together[filepath.Dir(p.binary)] = append(together[filepath.Dir(p.binary)], p.ImportPath)
		} else if err := compile(p.binary, s, p.ImportPath); err != nil {
			return err
		}
	}
	for output, packages := range together {
		if err := compile(output+"/", config.PackageConfig{}, packages...); err != nil {
			return err
		}
	}
	return linkJoined(programs)
}

func describePrograms(programs []*program) (m manifest.Manifest) {
	for _, p := range programs {
		m.Programs = append(m.Programs, p.settings.Program(p.path))
	}
	return m
}

// packageDir returns the directory of a package that holds files, such as the kernel's.
func (t toolchain) packageDir(ctx context.Context, key, importPath string) (string, error) {
	found, err := t.list(ctx, []string{importPath})
	switch {
	case err != nil:
		return "", err
	case len(found) == 1 && found[0].Dir != "":
		return found[0].Dir, nil
	case len(found) == 1 && found[0].Error != nil:
		return "", t.cfg.At(key).Errorf("%s: %s", key, found[0].Error.Err)
	}
	return "", t.cfg.At(key).Errorf("%s must name one package", key)
}
