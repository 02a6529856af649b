package dist

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/rubus-os/rubus/internal/appbuild"
)

const preface = `Rubus is under the licence in LICENSE. This archive also holds what follows, each under its own.

The Linux kernel and its modules are under the GNU General Public License, version 2. The module
github.com/gokrazy/kernel.rpi names their source, at https://github.com/raspberrypi/linux, and has
the configuration and the program that built them. Whoever passes this archive or a card on must
pass that source on too.

The Wi-Fi firmware, if there is any, is in build/wifi-firmware.tar. It is under the terms of its
makers, which are in https://github.com/RPi-Distro/firmware-nonfree.
`

var licenceFile = regexp.MustCompile(`(?i)^(licen[cs]e|copying|notice|patents)`)

// notices returns the licences of all that is linked into the tool, built with env, and into the device's programs.
func notices(ctx context.Context, env, programs []string) ([]byte, error) {
	list := func(env []string, packages ...string) ([]byte, error) {
		return appbuild.Go(ctx, ".", env, append([]string{"list", "-deps", "-f", "{{with .Module}}{{if not .Main}}{{.Path}} {{.Version}}\t{{.Dir}}{{end}}{{end}}"}, packages...)...)
	}
	ofTool, toolErr := list(env, toolPackage)
	ofDevice, deviceErr := list([]string{"CGO_ENABLED=0", "GOOS=linux", "GOARCH=arm64"}, programs...)
	goroot, goErr := appbuild.Go(ctx, ".", nil, "env", "GOROOT")
	if err := errors.Join(toolErr, deviceErr, goErr); err != nil {
		return nil, err
	}
	dirs := map[string]string{"Go's standard library": string(bytes.TrimSpace(goroot)), "uPlot": "internal/statusd/assets/uplot"}
	for line := range strings.Lines(string(ofTool) + string(ofDevice)) {
		if name, dir, found := strings.Cut(strings.TrimSpace(line), "\t"); found {
			dirs[name] = dir
		}
	}
	text := bytes.NewBufferString(preface)
	for _, name := range slices.Sorted(maps.Keys(dirs)) {
		entries, err := os.ReadDir(dirs[name])
		entries = slices.DeleteFunc(entries, func(e os.DirEntry) bool { return e.IsDir() || !licenceFile.MatchString(e.Name()) })
		if len(entries) == 0 {
			return nil, errors.Join(fmt.Errorf("%s has no licence in %s", name, dirs[name]), err)
		}
		for _, entry := range entries {
			licence, err := os.ReadFile(filepath.Join(dirs[name], entry.Name()))
			if err != nil {
				return nil, err
			}
			fmt.Fprintf(text, "\n======== %s: %s\n\n%s", name, entry.Name(), licence)
		}
	}
	return text.Bytes(), nil
}
