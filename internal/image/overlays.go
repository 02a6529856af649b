package image

import (
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/rubus-os/rubus/internal/card"
	"github.com/rubus-os/rubus/internal/config"
	"github.com/rubus-os/rubus/internal/overlay"
	"github.com/rubus-os/rubus/internal/plaintext"
	"github.com/rubus-os/rubus/pkg/hal/bus"
	"github.com/rubus-os/rubus/pkg/hal/clock/rtc"
	"github.com/rubus-os/rubus/pkg/hal/sensor/chips"
)

// loadedModules are those that wifid and gokrazy.Boot load. There is no modprobe for any other.
var loadedModules = []string{"brcmfmac", "pwm_fan"}

// checkOverlays warns of each of BootloaderExtraLines that will not do what it says. They end the config.txt in files.
func checkOverlays(cfg *config.Config, files map[string][]byte, kernelDir string, log io.Writer) {
	var entries []int // of each line; an entry may hold several
	for i, entry := range cfg.BootloaderExtraLines {
		entries = append(entries, slices.Repeat([]int{i}, 1+strings.Count(entry, "\n"))...)
	}
	if len(entries) == 0 {
		return
	}
	text := string(files[card.ConfigFile])
	lines := strings.Split(text, "\n")
	kernel := overlay.ReadKernel(files[card.KernelFile], os.DirFS(kernelDir), loadedModules...)
	for _, f := range overlay.Check(text, files, kernel) {
		if own := f.Line - 1 - (len(lines) - len(entries)); own >= 0 {
			at := cfg.At("BootloaderExtraLines", strconv.Itoa(entries[own]))
			warning := at.Errorf("%.60s: %s%s", strings.TrimSpace(lines[f.Line-1]), f.Problem, remedies(f.Undriven))
			fmt.Fprintln(log, "Warning:", plaintext.Line(warning.Error()))
		}
	}
}

func remedies(devices []overlay.Device) (text string) {
	for _, device := range devices {
		if remedy := remedy(device.Compatible); !strings.Contains(text, remedy) {
			text += ". " + remedy
		}
	}
	return text
}

// remedy says how Rubus does without a device's driver, if it does.
func remedy(compatible string) string {
	_, model, _ := strings.Cut(compatible, ",")
	_, isClock := rtc.Named(model)
	sensor := chips.Declared{Driver: model, Device: bus.Device{Place: bus.Place{Bus: "i2c1"}}}
	const instead = "Rubus does that by itself: in place of this line, add %s to board.toml (docs/buses.md)"
	switch {
	case compatible == "i2c-gpio":
		return fmt.Sprintf(instead, "a [[software_bus]]")
	case compatible == "snps,designware-i2c", compatible == "snps,dw-apb-ssi":
		return "On a Pi 5 Rubus runs i2c1 and spi0 by itself; any other bus is a [[software_bus]] (docs/buses.md)"
	case isClock:
		return fmt.Sprintf(instead, fmt.Sprintf("[clock] with driver = %q", model))
	case sensor.Check() == nil:
		return fmt.Sprintf("Rubus has its own driver %q, which needs no such line (docs/sensors.md)", model)
	case strings.HasSuffix(compatible, "-v3d"):
		return "That is only the 3D unit; the display does not need it"
	}
	return ""
}
