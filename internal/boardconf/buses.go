package boardconf

import (
	"cmp"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/textfile"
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

// BusAt returns the first place that names a bus; for one in software, its declaration.
func (c Config) BusAt(name string) textfile.Position {
	if i := slices.IndexFunc(c.Buses, func(b Bus) bool { return b.Name == name || strings.HasPrefix(name, b.Name+".") }); i >= 0 {
		return c.Positions.Of("software_bus", strconv.Itoa(i), "name")
	}
	if i := slices.IndexFunc(c.Chips, func(chip Chip) bool { return cmp.Or(chip.Bus, DefaultBus) == name }); i >= 0 {
		return c.Positions.Of("chip", strconv.Itoa(i), "bus")
	}
	if c.Clock != nil && cmp.Or(c.Clock.Bus, DefaultBus) == name {
		return c.Positions.Of("clock", "bus")
	}
	if c.I2C.Search != nil && slices.Contains(*c.I2C.Search, name) {
		return c.Positions.Of("i2c", "search")
	}
	return c.Positions.Of("i2c", "ignore")
}

// DefaultBus is the I²C bus on pins 3 and 5, where a chip is unless it names another.
const DefaultBus = "i2c1"
