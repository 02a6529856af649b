package bootset

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/rubus-os/rubus/internal/card"
	"github.com/rubus-os/rubus/internal/configtxt"
)

// trialDir holds the files of a set on trial. It is short because the firmware limits the length of paths.
const trialDir = "t/"

// trialFirmware has the names of the GPU's firmware on trial. They are 8.3 names in the root:
// a Pi 4's EEPROM from before July 2022 finds no others, and bootcode.bin is not known to.
var trialFirmware = map[string]string{
	"start.elf": "try.elf", "fixup.dat": "try.dat", "start4.elf": "try4.elf", "fixup4.dat": "try4.dat",
}

// How long a kernel on trial may take, in seconds.
const (
	// rootWait is for its root to appear. A card takes about one, and a USB disk up to ten.
	rootWait = 30
	// startTime is for all else before init opens the watchdog.
	startTime = 30
	// panicWait is between a panic and the reboot.
	panicWait = 10
)

func forTrial(name string) bool {
	for _, onTrial := range trialFirmware {
		if name == onTrial {
			return true
		}
	}
	return name == card.TrybootFile || strings.HasPrefix(name, trialDir)
}

// Offer puts s beside the live set, where the firmware boots it once after a
// reboot with [card.TrybootArgument]. Both get the given root; s also gets an
// extra kernel argument.
func (l *Live) Offer(s *Set, root int, argument string) error {
	differs := func(name string) bool { return s.files[name].hash != l.files[name].hash }
	newFirmware := differs("start.elf") || differs("start4.elf")
	return l.offer(s, root, argument, copies{kernel: differs(card.KernelFile), firmware: newFirmware})
}

// OfferItself offers the live set as if its kernel and its firmware were new, so that the
// boot takes every step that a change of them would.
func (l *Live) OfferItself(root int, argument string) error {
	return l.offer(l.Set, root, argument, copies{kernel: true, firmware: true})
}

// copies says which of the large files a trial brings along. For the others it uses the live ones.
type copies struct{ kernel, firmware bool }

func (l *Live) offer(s *Set, root int, argument string, own copies) error {
	own.firmware = own.firmware && !s.picksFirmware()
	err := l.write(l.withTrial(s, root, argument, own))
	if errors.Is(err, card.ErrNoRoom) && own.firmware {
		err = l.write(l.withTrial(s, root, argument, copies{kernel: own.kernel}))
	}
	return err
}

func (l *Live) withTrial(s *Set, root int, argument string, own copies) map[string]file {
	files := l.filesOf(l.Set, root)
	for name, f := range s.files {
		if !isFirmware(name) {
			files[trialDir+name] = f
		}
	}
	cmdline, seconds := bounded(card.WithRoot(s.Cmdline, l.id, root))
	files[trialDir+card.CmdlineFile] = textFile(cmdline + " " + argument)
	files[trialDir+"overlays/readme"] = textFile("Without this file the firmware would take the other set's overlays.\n")
	// The firmware starts the watchdog, and the kernel feeds it for this long, or until init takes it.
	settings := fmt.Sprintf("%s\n[all]\nos_prefix=%s\nkernel_watchdog_timeout=%d\n", s.Config, trialDir, seconds)
	if !own.kernel {
		delete(files, trialDir+card.KernelFile)
		settings += "kernel=/" + card.KernelFile + "\n"
	}
	for _, board := range [][2]string{{"all", ""}, {"pi4", "4"}} {
		start, fixup := "start"+board[1]+".elf", "fixup"+board[1]+".dat"
		if own.firmware && s.files[start].size > 0 && s.files[fixup].size > 0 {
			files[trialFirmware[start]], files[trialFirmware[fixup]] = s.files[start], s.files[fixup]
			settings += fmt.Sprintf("[%s]\nstart_file=%s\nfixup_file=%s\n", board[0], trialFirmware[start], trialFirmware[fixup])
		}
	}
	files[card.TrybootFile] = textFile(settings)
	return files
}

// bounded returns a command line with which a kernel that finds no root reboots,
// and the seconds within which it should reach init. The user's own times stand.
func bounded(cmdline string) (_ string, seconds int) {
	number := func(name string) int {
		n, _ := strconv.ParseInt(card.Argument(cmdline, name), 0, 16) // the kernel ignores nonsense too
		return int(n)
	}
	if number("rootwait") <= 0 || lastRootwaitIsBare(cmdline) {
		// Linux before 6.6 passes this over and waits for ever, which leaves it to the watchdog.
		cmdline += fmt.Sprint(" rootwait=", rootWait)
	}
	if number("panic") == 0 {
		cmdline += fmt.Sprint(" panic=", panicWait)
	}
	return cmdline, max(number("rootdelay"), 0) + number("rootwait") + startTime
}

// lastRootwaitIsBare reports whether a "rootwait" without a time overrides one with a time.
func lastRootwaitIsBare(cmdline string) bool {
	for _, argument := range slices.Backward(strings.Fields(cmdline)) {
		if name, _, hasTime := strings.Cut(argument, "="); name == "rootwait" {
			return !hasTime
		}
	}
	return false
}

// picksFirmware reports whether the settings ask for another firmware than the usual one, which is then not to be forced on them.
func (s *Set) picksFirmware() bool {
	return slices.ContainsFunc(configtxt.Parse(s.Config), func(setting configtxt.Setting) bool {
		if strings.HasPrefix(setting.Key, "gpu_mem") {
			megabytes, _ := strconv.Atoi(setting.Value) // the least picks the cut-down firmware
			return megabytes < 32
		}
		return slices.Contains([]string{"start_file", "fixup_file", "start_x", "start_debug"}, setting.Key) && setting.Value != "0"
	})
}
