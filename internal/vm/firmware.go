package vm

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/rubus-os/rubus/internal/card"
	"github.com/rubus-os/rubus/internal/configtxt"
)

// A firmware finds a boot's files on the card as the Pi's does.
type firmware struct {
	boot                    *card.BootFS
	prefix, kernel, cmdline string
	// watchdog is the time that the kernel has to start init; 0 for any.
	watchdog time.Duration
}

func openFirmware(image io.ReaderAt, tryboot bool) (*firmware, error) {
	if _, err := card.ReadMBR(image); err != nil {
		return nil, err
	}
	boot, err := card.OpenBoot(card.Boot.In(image))
	if err != nil {
		return nil, err
	}
	return readSettings(boot, tryboot)
}

func readSettings(boot *card.BootFS, tryboot bool) (*firmware, error) {
	name := card.ConfigFile
	if _, err := boot.Stat(card.TrybootFile); err == nil && tryboot {
		name = card.TrybootFile
	}
	text, _ := boot.ReadFile(name) // without it the defaults hold
	for _, board := range configtxt.Boards {
		if err := checkLoader(boot, configtxt.For(string(text), board)); err != nil {
			return nil, fmt.Errorf("%s would not boot on a board of the kind [%s]: %w", name, board, err)
		}
	}
	settings := configtxt.For(string(text), "pi3")
	f := &firmware{boot: boot, prefix: settings["os_prefix"], kernel: cmp.Or(settings["kernel"], card.KernelFile)}
	if _, err := boot.Stat(f.path(f.kernel)); err != nil {
		f.prefix = "" // the firmware drops a prefix that leads to no kernel
	}
	if err := f.checkWidth(settings); err != nil {
		return nil, fmt.Errorf("%s would not boot on a Pi 3: %w", name, err)
	}
	cmdline, err := f.osFile(card.CmdlineFile)
	f.cmdline = strings.TrimSpace(string(cmdline))
	if seconds, _ := strconv.Atoi(settings["kernel_watchdog_timeout"]); seconds > 0 {
		f.watchdog = time.Duration(seconds) * time.Second
		f.cmdline = fmt.Sprintf("%s=%d %s", card.WatchdogArgument, seconds, f.cmdline)
	}
	return f, err
}

var shortName = regexp.MustCompile(`^[\w-]{1,8}(\.[\w-]{1,3})?$`)

// checkLoader refuses what the oldest boot loader would, before the GPU's firmware runs.
func checkLoader(boot *card.BootFS, settings map[string]string) error {
	if (settings["start_file"] == "") != (settings["fixup_file"] == "") {
		return errors.New("start_file and fixup_file are a pair, and only one is set")
	}
	for _, key := range []string{"start_file", "fixup_file"} {
		name := settings[key]
		if name == "" {
			continue
		}
		if !shortName.MatchString(name) {
			return fmt.Errorf("%s=%s: the oldest boot loaders find only 8.3 names, and only in the root", key, name)
		}
		if _, err := boot.Stat(name); err != nil {
			return fmt.Errorf("%s=%s: the boot partition has no such file", key, name)
		}
	}
	return nil
}

// checkWidth refuses a kernel of 64 bits that the firmware would start in 32.
func (f *firmware) checkWidth(settings map[string]string) error {
	const controlBit = 0x200 // of arm_control, which is the older way to say it
	wide, _ := strconv.ParseInt(settings["arm_64bit"], 0, 64)
	control, _ := strconv.ParseInt(settings["arm_control"], 0, 64)
	if wide != 0 || control&controlBit != 0 {
		return nil
	}
	if kernel, _ := f.osFile(f.kernel); card.KernelArch(kernel) == "arm64" {
		return errors.New("the kernel is for arm64, and arm_64bit=1 is not set")
	}
	return nil
}

// path puts the prefix before a file's name, unless that begins with a slash.
func (f *firmware) path(name string) string {
	if absolute, ok := strings.CutPrefix(name, "/"); ok {
		return absolute
	}
	return f.prefix + name
}

func (f *firmware) osFile(name string) ([]byte, error) { return f.boot.ReadFile(f.path(name)) }
