package boardconf

import (
	"os"
	"strings"

	"github.com/rubus-os/rubus/internal/layout"
)

// Bus is I²C or SPI in software, on GPIO lines. docs/buses.md explains the keys, and sensord checks them.
type Bus struct {
	Name string `toml:"name"`

	SDA string `toml:"sda"`
	SCL string `toml:"scl"`
	Hz  int64  `toml:"hz"`

	SCLK string   `toml:"sclk"`
	MOSI string   `toml:"mosi"`
	MISO string   `toml:"miso"`
	CS   []string `toml:"cs"`
}

// Clock is a real-time clock that the kernel has no driver for.
type Clock struct {
	Driver    string  `toml:"driver"`
	Bus       string  `toml:"bus"`
	CrystalPF float64 `toml:"crystal_pf"`
}

// BootSettingsFile has the lines of BootloaderExtraLines that change the device tree. An image that gok built lacks it.
const BootSettingsFile = "/etc/rubus/device-tree-settings.txt"

// BootSettings returns the text of that file.
func BootSettings(bootloaderLines []string) string {
	var text strings.Builder
	text.WriteString("# From BootloaderExtraLines, so that advice never asks for a line that is there.\n")
	for _, line := range bootloaderLines {
		if line = strings.TrimSpace(line); strings.HasPrefix(line, "dt") {
			text.WriteString(line + "\n")
		}
	}
	return text.String()
}

// LoadBootSettings returns the lines of that file, or nil if there is none.
func LoadBootSettings(root layout.Root) []string {
	text, err := os.ReadFile(root.Path(BootSettingsFile))
	if err != nil {
		return nil
	}
	return strings.Split(string(text), "\n")
}
