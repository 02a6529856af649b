package image

import (
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/internal/card"
	"github.com/rubus-os/rubus/internal/config"
	"github.com/rubus-os/rubus/internal/testtool"
	"github.com/rubus-os/rubus/internal/textfile"
)

// overlayChecker returns a function that gives the warnings for some BootloaderExtraLines, with the shipped kernel.
// In its config.json, they begin at line 2.
func overlayChecker(t *testing.T) (shipped *config.Config, check func(lines ...string) string) {
	shipped, err := config.Load("../../config.json")
	require.NoError(t, err)
	kernelDir := strings.TrimSpace(testtool.Run(t, "go", "list", "-f", "{{.Dir}}", shipped.Kernel()))
	kernelDir = kernelDir[strings.LastIndex(kernelDir, "\n")+1:] // it may have said that it is downloading
	files, err := bootFiles(shipped, kernelDir, "")
	require.NoError(t, err)
	return shipped, func(lines ...string) string {
		list, err := json.MarshalIndent(lines, "", "")
		require.NoError(t, err)
		text := `{"Hostname": "shed", "Packages": ["a/cmd/init"], "BootloaderExtraLines": ` + string(list) + "}"
		cfg, _ := config.Parse(textfile.File{Name: "config.json", Text: text}) // it lacks what a build needs
		files[card.ConfigFile] = []byte("dtoverlay=of-the-kernel-package\ndtoverlay=\n" + strings.Join(lines, "\n"))
		var log strings.Builder
		checkOverlays(cfg, files, kernelDir, &log)
		return log.String()
	}
}

func TestOverlaysThatCannotWorkAreNamed(t *testing.T) {
	_, check := overlayChecker(t)
	warnings := check(
		"dtoverlay=i2c-gpio,bus=4",
		"dtoverlay=i2c-rtc\r\ndtparam=pcf8563",
		"dtoverlay=w1_gpoi", "dtparam=gpiopin=17",
		"dtoverlay=w1-gpio,gpio_pin=17,gpiopin=GPIO17",
		"dtoverlay=", "dtparam=i2c_amr=on",
		"dtoverlay=rpi-tv",
		"dtoverlay=i2c-sensor,bme280",
		"dtoverlay=bmp085_i2c-sensor",
		"dtoverlay=gpio-key,label=\x1b[2J"+strings.Repeat("x", 70)+",gpio=5",
		"[pi3]", "dtoverlay=uart3",
		"[pi5]", "dtoverlay=spi-rtc,ds3232,spi0_0",
	)
	lines := strings.Split(strings.TrimSpace(warnings), "\n")
	wanted := []string{
		`json:2: dtoverlay=i2c-gpio,bus=4: the kernel has no driver for "i2c-gpio"\. .*\[\[software_bus\]\]`,
		`json:3: .*no driver for "nxp,pcf8563"\. .*\[clock\] with driver = "pcf8563"`,
		`json:4: .*there is no overlay "w1_gpoi" \(did you mean "w1-gpio"\?\)$`,
		`json:6: .*neither the overlay w1-gpio nor the board has a parameter "gpio_pin" \(did you mean "gpiopin"\?\)`,
		`json:6: .*gpiopin cannot be "GPIO17": it takes a number`,
		`json:8: .*the board has no parameter "i2c_amr" \(did you mean "i2c_arm"\?\)`,
		`json:9: .*is the module cxd2880_spi, which nothing loads`,
		`json:10: .*its own driver "bme280"`,
		`json:11: .*no longer there: use i2c-sensor,bmp085`,
		`json:12: .*\\x1b.*only 98 characters`,
		`json:14: .*not for this board, but for those with a bcm2711`,
		`json:16: .*"snps,dw-apb-ssi".*On a Pi 5 Rubus runs`,
	}
	require.Len(t, lines, len(wanted), warnings)
	for i, want := range wanted {
		require.Regexp(t, "^Warning: config."+want, lines[i])
	}
}

func TestShippedAndAdvisedOverlaysGiveNoWarning(t *testing.T) {
	shipped, check := overlayChecker(t)
	lines := append(slices.Clone(shipped.BootloaderExtraLines),
		"dtoverlay=i2c-rtc:ds3231,addr=0x68 # the clock", "#dtoverlay=none", "dtoverlay=pi3-miniuart-bt",
		"dtoverlay=vc4-kms-v3d", "dtoverlay=UART3", "dtparam=audio,pciex1", "dtoverlay=spi1-2cs", "gpu_mem=16",
		"[pi5]", "dtoverlay=w1-gpio", "[gpio4=1]", "dtparam=gpiopin=5", "[none]", "[pi4]", "dtoverlay=none", "[all]")
	pages, err := filepath.Glob("../../docs/*.md")
	require.NoError(t, err)
	advice := regexp.MustCompile("`(dt(?:overlay|param)=[^`]+)`")
	for _, page := range pages {
		text, err := os.ReadFile(page)
		require.NoError(t, err)
		for _, match := range advice.FindAllStringSubmatch(string(text), -1) {
			if filepath.Base(page) != "config.md" { // which shows mistakes
				lines = append(lines, match[1])
			}
		}
	}
	require.Contains(t, lines, "dtoverlay=pwm-2chan")
	require.Empty(t, check(lines...))
}
