package image

import (
	"cmp"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"

	"github.com/rubus-os/rubus/internal/card"
	"github.com/rubus-os/rubus/internal/config"
	"github.com/rubus-os/rubus/internal/configtxt"
)

// What gok takes from the two packages.
var (
	kernelFiles   = []string{card.KernelFile, "*.dtb", "overlays/*.dtbo", "overlays/overlay_map.dtb"}
	firmwareFiles = []string{"*.bin", "*.dat", "*.elf", "overlays/*.dtbo"}
)

// cmdlinePadding is room for editing the command line in place, as gok leaves it.
const cmdlinePadding = 64

// bootFiles returns the content of the boot partition. firmwareDir may be empty.
func bootFiles(cfg *config.Config, kernelDir, firmwareDir string) (map[string][]byte, error) {
	files := map[string][]byte{}
	if firmwareDir != "" {
		if err := collect(files, firmwareDir, firmwareFiles); err != nil {
			return nil, err
		}
	}
	if err := collect(files, kernelDir, append(kernelFiles, card.CmdlineFile, card.ConfigFile)); err != nil {
		return nil, err
	}
	if arch := card.KernelArch(files[card.KernelFile]); arch != cfg.Arch() {
		return nil, cfg.At("KernelPackage").Errorf("the programs are built for %s, but %s holds %s",
			cfg.Arch(), cfg.Kernel(), cmp.Or(arch, "no")+" kernel")
	}
	files[card.CmdlineFile] = []byte(cmdline(cfg, string(files[card.CmdlineFile])))
	settings := string(files[card.ConfigFile])
	if cfg.SerialConsole != "off" {
		settings = strings.ReplaceAll(settings, "enable_uart=0", "enable_uart=1")
	}
	extra := strings.Join(cfg.BootloaderExtraLines, "\n")
	// A Pi 3 starts in 32 bits unless it is told. The kernel's package tells it only by arm_control, which is deprecated.
	if cfg.Arch() == "arm64" && !configtxt.Has(settings+"\n"+extra, "arm_64bit") {
		settings = "arm_64bit=1\n" + settings
	}
	files[card.ConfigFile] = []byte(settings + "\n" + extra)

	// The firmware adds arguments of its own, and the kernel takes 2048 bytes in all.
	if len(files[card.CmdlineFile]) > 2*card.SectorSize {
		return nil, cfg.At("KernelExtraArgs").Errorf("the kernel's command line is longer than %d bytes", 2*card.SectorSize-cmdlinePadding)
	}
	return files, nil
}

func collect(files map[string][]byte, dir string, patterns []string) error {
	source := os.DirFS(dir)
	for _, pattern := range patterns {
		matches, err := fs.Glob(source, pattern)
		if err != nil {
			return err
		}
		for _, name := range matches {
			if files[name], err = fs.ReadFile(source, name); err != nil {
				return fmt.Errorf("%s: %w", dir, err)
			}
		}
	}
	return nil
}

// cmdline makes the kernel package's command line into the one that gok would write.
func cmdline(cfg *config.Config, base string) string {
	consoles := []string{"console=tty1"}
	switch cfg.SerialConsole {
	case "", "UART0":
		consoles = append(consoles, "console=serial0,115200")
	case "disabled", "off":
	default:
		consoles = append(consoles, "console="+cfg.SerialConsole)
	}
	base = card.WithRoot(base, card.IDOf(cfg.Hostname), 2)
	return strings.Join(slices.Concat(consoles, strings.Fields(base), cfg.KernelExtraArgs), " ") + strings.Repeat(" ", cmdlinePadding)
}
