package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/rubus-os/rubus/internal/bootset"
	"github.com/rubus-os/rubus/internal/card"
	"github.com/rubus-os/rubus/internal/config"
	"github.com/rubus-os/rubus/internal/durable"
	"github.com/rubus-os/rubus/internal/image"
	"github.com/rubus-os/rubus/internal/wififw"
)

// wifiOptions says what a build packs for Wi-Fi.
type wifiOptions struct {
	settings   string
	firmware   []string
	noFirmware bool
	// forPi is set if the build must have firmware.
	forPi bool
}

const firmwareAdvice = "Name a folder, a tar or a .deb with --wifi-firmware, or go without Wi-Fi with --no-wifi-firmware"

func (t *tool) withFirmware(command *cobra.Command) *cobra.Command {
	command.Flags().StringArrayVar(&t.wifi.firmware, "wifi-firmware", nil,
		"take the Pi's Wi-Fi firmware from this `folder`, tar, zip or .deb, now and in later builds; several add up")
	command.Flags().BoolVar(&t.wifi.noFirmware, "no-wifi-firmware", false, "go on even if there is no Wi-Fi firmware, and do not get it")
	command.MarkFlagsMutuallyExclusive("wifi-firmware", "no-wifi-firmware")
	return command
}

// withWifi gives a command that builds an image the flags for Wi-Fi.
func (t *tool) withWifi(command *cobra.Command) *cobra.Command {
	command.Flags().StringVar(&t.wifi.settings, "wifi", "", "pack this wifi.json or wpa_supplicant.conf `file`")
	if command.Flags().Lookup("image") != nil { // that is built already
		defer command.MarkFlagsMutuallyExclusive("image", "wifi")
		defer command.MarkFlagsMutuallyExclusive("image", "wifi-firmware")
	}
	return t.withFirmware(command)
}

// prepareFirmware leaves the firmware where config.json has the build look for it.
func (t *tool) prepareFirmware(ctx context.Context, cfg *config.Config) error {
	file := image.FirmwareFile(cfg)
	sources := slices.DeleteFunc(t.wifi.firmware, func(source string) bool { return source == "" })
	switch _, keptNotes, keptErr := wififw.Pack(file); {
	case file == "" && len(sources) > 0:
		return cfg.At("PackageConfig").Errorf(`Wi-Fi firmware needs "ExtraFilePaths": {"/lib/firmware": "build/wifi-firmware"} in the PackageConfig of cmd/wifid`)
	case len(sources) > 0:
	case file == "" || !t.wifi.forPi || t.wifi.noFirmware:
		return nil
	case keptErr == nil:
		t.warn(keptNotes...)
		return nil
	default:
		fmt.Fprintln(t.log, "Getting the Wi-Fi firmware from", wififw.Pinned)
		pinned, err := wififw.Download(ctx)
		if err != nil {
			return fmt.Errorf("%w\n%s", err, firmwareAdvice)
		}
		sources = []string{pinned}
	}
	packed, notes, err := wififw.Pack(sources...)
	if err != nil {
		return err
	}
	t.warn(notes...)
	return writeFirmware(file, packed)
}

func writeFirmware(file string, packed []byte) error {
	if err := os.MkdirAll(filepath.Dir(file), 0o755); err != nil {
		return err
	}
	return durable.WriteFile(file, packed, 0o644)
}

// lacksFirmware reports whether a card would leave a Pi without Wi-Fi.
func lacksFirmware(file string) (bool, error) {
	source, err := os.Open(file)
	if err != nil {
		return false, err
	}
	defer source.Close()
	return image.LacksFirmware(source, rootOf(source))
}

// rootOf returns the root that a card boots from.
func rootOf(source io.ReaderAt) card.Extent {
	set, _ := bootset.Read(card.Boot.In(source)) // whoever reads the root reports a card that is none
	return card.Root(card.RootOf(set.Cmdline))
}

// requireFirmware refuses to leave a Pi without Wi-Fi, unless the user has said so.
func (t *tool) requireFirmware(file string) error {
	if t.wifi.noFirmware {
		return nil
	}
	if lacks, err := lacksFirmware(file); err != nil {
		return fmt.Errorf("%s: %w", file, err)
	} else if lacks {
		return fmt.Errorf("%s has no Wi-Fi firmware.\nRun \"rubus wifi firmware\" and build it again, or go without Wi-Fi with --no-wifi-firmware", file)
	}
	return nil
}

func (t *tool) firmwareCommand() *cobra.Command {
	return t.withFirmware(&cobra.Command{
		Use: "firmware", Short: "Get the Pi's Wi-Fi firmware for later builds, gok's too", Args: cobra.NoArgs,
		Example: "  rubus wifi firmware\n  rubus wifi firmware --wifi-firmware firmware-brcm80211.deb --wifi-firmware wireless-regdb.deb",
		RunE: func(command *cobra.Command, _ []string) error {
			cfg, err := t.config()
			if err != nil {
				return err
			}
			t.wifi.forPi = true
			file := image.FirmwareFile(cfg)
			if err := t.prepareFirmware(command.Context(), cfg); err != nil || file == "" {
				return err
			}
			if _, err := os.Stat(file); errors.Is(err, os.ErrNotExist) { // gok needs the file, even with nothing in it
				return writeFirmware(file, make([]byte, 1024))
			}
			fmt.Fprintf(t.out, "Builds take the Wi-Fi firmware from %s.\n", file)
			return nil
		},
	})
}
