package vm

import (
	"io"
	"strings"

	"github.com/rubus-os/rubus/internal/card"
)

// A firmware finds a boot's files on the card as the Pi's does, by the settings
// "os_prefix" and "kernel".
type firmware struct {
	boot                    *card.BootFS
	prefix, kernel, cmdline string
}

func openFirmware(image io.ReaderAt, tryboot bool) (*firmware, error) {
	if _, err := card.ReadMBR(image); err != nil {
		return nil, err
	}
	boot, err := card.OpenBoot(card.Boot.In(image))
	if err != nil {
		return nil, err
	}
	f := &firmware{boot: boot, kernel: card.KernelFile}
	settings, err := boot.ReadFile(card.TrybootFile)
	if err != nil || !tryboot {
		settings, _ = boot.ReadFile(card.ConfigFile) // without it the defaults hold
	}
	for line := range strings.Lines(string(settings)) {
		switch key, value, _ := strings.Cut(strings.TrimSpace(line), "="); key {
		case "os_prefix":
			f.prefix = value
		case "kernel":
			f.kernel = value
		}
	}
	text, err := f.osFile(card.CmdlineFile)
	f.cmdline = strings.TrimSpace(string(text))
	return f, err
}

// osFile reads a file below the prefix, unless its name begins with a slash.
func (f *firmware) osFile(name string) ([]byte, error) {
	if absolute, ok := strings.CutPrefix(name, "/"); ok {
		return f.boot.ReadFile(absolute)
	}
	return f.boot.ReadFile(f.prefix + name)
}
