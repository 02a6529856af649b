package config

import (
	"cmp"
	"path"
	"regexp"
	"slices"

	"github.com/rubus-os/rubus/internal/initconf"
	"github.com/rubus-os/rubus/internal/manifest"
)

// waitFor maps the conditions of gokrazy to those of init.
var waitFor = map[string]string{"clock": initconf.Clock, "net-route": initconf.Network, "net-online": initconf.Network}

// Needs returns the conditions of init that the program waits for.
func (p PackageConfig) Needs() (needs []string) {
	if p.WaitForClock {
		needs = append(needs, initconf.Clock)
	}
	for _, condition := range p.WaitFor {
		needs = append(needs, waitFor[condition])
	}
	slices.Sort(needs)
	return slices.Compact(needs)
}

var majorVersion = regexp.MustCompile(`/v[2-9][0-9]*$`)

// Name returns the name of the package's program in the image.
func (p PackageConfig) Name(importPath string) string {
	return cmp.Or(p.Basename, path.Base(majorVersion.ReplaceAllString(importPath, "")))
}

// Program returns what init needs to know of the program at a path.
func (p PackageConfig) Program(path string) manifest.Program {
	return manifest.Program{Path: path, Flags: p.CommandLineFlags, Environment: p.Environment, DontStart: p.DontStart, Needs: p.Needs()}
}
