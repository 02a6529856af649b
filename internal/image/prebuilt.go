package image

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rubus-os/rubus/internal/appconf"
	"github.com/rubus-os/rubus/internal/card"
	"github.com/rubus-os/rubus/internal/config"
	"github.com/rubus-os/rubus/internal/layout"
)

// The directory "prebuilt" beside config.json takes the go command's place. It has a directory for each
// package, by import path, and an index of those with their package names.
const (
	prebuiltDir     = "prebuilt"
	prebuiltIndex   = prebuiltDir + "/index.json"
	prebuiltProgram = "program"
)

var errNeedsSource = errors.New("that takes Go and a checkout of Rubus, and this is a prebuilt system")

// IsPrebuilt reports whether dir holds a prebuilt system.
func IsPrebuilt(dir string) bool {
	_, err := os.Stat(filepath.Join(dir, prebuiltIndex))
	return err == nil
}

func listPrebuilt(cfg *config.Config, patterns []string) (found []goPackage, err error) {
	var names map[string]string
	text, err := os.ReadFile(cfg.Path(prebuiltIndex))
	if err == nil {
		err = json.Unmarshal(text, &names)
	}
	if err != nil {
		return nil, fmt.Errorf("the prebuilt system is damaged; unpack it again: %w", err)
	}
	for _, pattern := range patterns {
		pkg := goPackage{ImportPath: pattern, Name: names[pattern], Dir: cfg.Path(prebuiltDir, pattern), Match: []string{pattern}}
		if pkg.Name == "" {
			pkg.Dir, pkg.Error = "", &struct{ Err string }{fmt.Sprintf(`cannot build %s: %v; "rubus install" adds an app's package to a device`, pattern, errNeedsSource)}
		}
		found = append(found, pkg)
	}
	return found, nil
}

func usePrebuilt(cfg *config.Config, programs []*program) error {
	for _, p := range programs {
		if p.binary = cfg.Path(prebuiltDir, p.ImportPath, prebuiltProgram); !p.plain() {
			return p.at.Errorf("cannot build %s with settings of its own: %w", p.ImportPath, errNeedsSource)
		}
	}
	return nil
}

// Prebuild compiles the system that cfg describes in dir. It returns the files with which [Make] needs no
// Go, by their paths beside config.json, and the packages that were compiled.
func Prebuild(ctx context.Context, cfg *config.Config, dir string) (files map[string][]byte, compiled []string, err error) {
	WithSimulatedSensors(cfg)
	tools := toolchain{cfg, cfg.Arch(), gokrazyTags}
	programs, err := tools.programs(ctx, "Packages", layout.UserDir, cfg.Packages)
	if programs = tools.join(ctx, programs); err == nil {
		err = tools.build(ctx, programs, dir)
	}
	if err != nil {
		return nil, nil, err
	}
	files, names := map[string][]byte{}, map[string]string{}
	take := func(importPath, name, from string) {
		content, readErr := os.ReadFile(from)
		files[path.Join(prebuiltDir, importPath, name)], err = content, errors.Join(err, readErr)
	}
	for _, p := range programs {
		names[p.ImportPath], compiled = "main", append(compiled, p.ImportPath)
		if !p.joined {
			take(p.ImportPath, prebuiltProgram, p.binary)
		}
		if _, err := os.Stat(filepath.Join(p.Dir, appconf.FileName)); p.Dir != "" && err == nil {
			take(p.ImportPath, appconf.FileName, filepath.Join(p.Dir, appconf.FileName))
		}
	}
	wanted := slices.Concat(kernelFiles, firmwareFiles, []string{card.CmdlineFile, card.ConfigFile})
	for key, importPath := range map[string]string{"KernelPackage": cfg.Kernel(), "FirmwarePackage": cfg.Firmware()} {
		from, dirErr := tools.packageDir(ctx, key, importPath)
		if dirErr != nil {
			return nil, nil, dirErr
		}
		names[importPath] = path.Base(importPath)
		walkErr := fs.WalkDir(os.DirFS(from), ".", func(name string, entry fs.DirEntry, err error) error {
			matches := func(pattern string) bool { match, _ := path.Match(pattern, name); return match }
			if err == nil && entry.Type().IsRegular() && (strings.HasPrefix(name, "lib/modules/") || slices.ContainsFunc(wanted, matches)) {
				take(importPath, name, filepath.Join(from, name))
			}
			return err
		})
		err = errors.Join(err, walkErr)
	}
	files[prebuiltIndex], _ = json.MarshalIndent(names, "", "  ") // strings always encode
	return files, compiled, err
}
