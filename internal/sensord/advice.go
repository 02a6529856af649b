package sensord

import (
	"fmt"
	"slices"
	"strings"

	"github.com/rubus-os/rubus/pkg/hal/bus"
)

// Machine is what decides the advice for a bus that is missing.
type Machine struct {
	// Compatible is what the device tree says that the board is.
	Compatible string
	// Settings has the lines of config.txt that change that tree. It is nil if they are not known.
	Settings []string
}

func (m Machine) isPi() bool  { return strings.Contains(m.Compatible, "raspberrypi,") }
func (m Machine) isPi5() bool { return strings.Contains(m.Compatible, "brcm,bcm2712") }

// missing never advises a setting that is there, or one that this board would pass over.
func (m Machine) missing(name string) error {
	const software = "a [[software_bus]] in board.toml makes one on any pins"
	setting := bus.Setting(name)
	// Before the Pi 4 there are two controllers of I²C for the header, and three of SPI.
	exists := setting != "" && (strings.Contains(m.Compatible, "brcm,bcm2711") || name[len("i2c")] < '3')
	switch present := m.settingFor(name); {
	case !m.isPi():
		return fmt.Errorf("there is no bus %s on this machine, which is not a Pi; %s", name, software)
	case m.isPi5():
		return fmt.Errorf("there is no bus %s: the kernel has no driver for a Pi 5's controllers; %s", name, software)
	case strings.HasPrefix(present, "dtoverlay=i2c-gpio"):
		return fmt.Errorf("there is no bus %s: the kernel has no driver for %q; in its place, %s", name, present, software)
	case !exists:
		return fmt.Errorf("there is no bus %s, and no setting gives this board one; %s", name, software)
	case present != "":
		return fmt.Errorf(`there is no bus %s, though config.json has %q: the firmware has not applied that, `+
			`or "rubus logs kernel" says why the driver has failed; %s`, name, present, software)
	case m.Settings == nil:
		return fmt.Errorf("there is no bus %s; check that BootloaderExtraLines has %q, or %s", name, setting, software)
	}
	return fmt.Errorf("there is no bus %s; add %q to BootloaderExtraLines in config.json, or %s", name, setting, software)
}

// settingFor returns the line that should have given a bus, in any of its spellings.
func (m Machine) settingFor(name string) string {
	controller, chipSelect, _ := strings.Cut(name, ".")
	parameters := map[string][]string{"i2c0": {"i2c_vc", "i2c0"}, "i2c1": {"i2c_arm", "i2c", "i2c1"}, "spi0": {"spi"}}
	switchesOn := func(item string) bool {
		key, value, _ := strings.Cut(item, "=")
		return slices.Contains(parameters[controller], key) && !slices.Contains([]string{"off", "no", "false", "0"}, value)
	}
	for _, line := range m.Settings {
		kind, value, _ := strings.Cut(strings.ReplaceAll(line, " ", ""), "=")
		items := strings.FieldsFunc(value, func(r rune) bool { return r == ',' || r == ':' })
		if kind == "dtparam" && slices.ContainsFunc(items, switchesOn) {
			return line
		}
		if kind != "dtoverlay" || len(items) == 0 {
			continue
		}
		selects, isSPI := strings.CutPrefix(items[0], controller+"-")
		inSoftware := items[0] == "i2c-gpio" && slices.Contains(items, "bus="+strings.TrimPrefix(name, "i2c"))
		if items[0] == name || inSoftware || (isSPI && chipSelect != "" && selects > chipSelect+"cs") {
			return line
		}
	}
	return ""
}
