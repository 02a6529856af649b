package image

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strings"

	"github.com/rubus-os/rubus/internal/card"
	"github.com/rubus-os/rubus/internal/config"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/netconf"
	"github.com/rubus-os/rubus/internal/plaintext"
	"github.com/rubus-os/rubus/internal/squashfs/reader"
	"github.com/rubus-os/rubus/internal/textfile"
	"github.com/rubus-os/rubus/internal/wificonf"
	"github.com/rubus-os/rubus/internal/wififw"
)

const wifiDaemon = "github.com/rubus-os/rubus/cmd/wifid"

// FirmwareFile returns the tar from which both rubus and gok pack the Wi-Fi firmware, or nothing if config.json names none.
func FirmwareFile(cfg *config.Config) string {
	if stem := cfg.PackageConfig[wifiDaemon].ExtraFilePaths[layout.Firmware]; stem != "" {
		return cfg.Path(stem) + ".tar"
	}
	return ""
}

// WithWifi has the build pack a settings file, in place of any that config.json names.
func WithWifi(cfg *config.Config, path string) error {
	file, err := textfile.Read(path)
	if err == nil {
		_, err = wificonf.Parse(file)
	}
	settings, listed := cfg.PackageConfig[wifiDaemon]
	if err == nil && !listed {
		err = cfg.At("PackageConfig").Errorf("Wi-Fi needs %s in Packages and in PackageConfig", wifiDaemon)
	}
	if err != nil {
		return err
	}
	for _, p := range cfg.PackageConfig {
		delete(p.ExtraFilePaths, layout.WifiSettings)
		delete(p.ExtraFileContents, layout.WifiSettings)
	}
	if settings.ExtraFileContents == nil {
		settings.ExtraFileContents = map[string]string{}
	}
	settings.ExtraFileContents[layout.WifiSettings] = file.Text
	cfg.SetSource(layout.WifiSettings, path)
	cfg.PackageConfig[wifiDaemon] = settings
	return nil
}

// checkNetwork fails the build for what would leave a device without its network. It warns of what
// is skipped or doubtful, and makes Wi-Fi settings private.
func (t *tree) checkNetwork(cfg *config.Config, programs []*program, log io.Writer) error {
	for _, name := range append([]string{layout.Addressing}, layout.WifiFiles...) {
		node := t.Find(name)
		if node == nil || !node.Mode.IsRegular() {
			continue
		}
		file, err := textfile.Decode(sourceOf(cfg, programs, name), node.Data)
		var warnings []string
		switch {
		case err != nil:
		case name == layout.Addressing:
			_, warnings, err = netconf.ParseFile(file)
			node.Mode = 0o444
		default:
			var settings wificonf.Settings
			settings, err = wificonf.Parse(file)
			warnings, node.Mode = settings.Notes(file.Name), 0o400
		}
		if err != nil {
			return err
		}
		for _, warning := range warnings {
			fmt.Fprintln(log, "Warning:", plaintext.Line(warning))
		}
	}
	links := map[string]string{}
	for name, node := range t.All() {
		if below, inside := strings.CutPrefix(name, layout.Firmware+"/"); inside && !node.Mode.IsDir() {
			if links[below] = ""; node.Mode&fs.ModeSymlink != 0 {
				links[below] = string(node.Data)
			}
		}
	}
	return wififw.CheckLinks(links)
}

// sourceOf returns the file on the host that a file of the image comes from, or else its name in the image.
func sourceOf(cfg *config.Config, programs []*program, name string) string {
	for _, p := range programs {
		if from := p.settings.ExtraFilePaths[name]; from != "" {
			return cfg.Path(from)
		}
	}
	return cfg.Source(name)
}

// LacksFirmware reports whether the system on a card has wifid, and no firmware for it.
func LacksFirmware(image io.ReaderAt, root card.Extent) (bool, error) {
	daemon, daemonErr := reader.Has(root.In(image), layout.UserDir+"/wifid")
	firmware, firmwareErr := reader.Has(root.In(image), layout.Firmware+"/brcm")
	return daemon && !firmware, errors.Join(daemonErr, firmwareErr)
}
