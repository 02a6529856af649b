package nl80211

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"

	"golang.org/x/sys/unix"
)

const (
	firmwareDir        = "lib/firmware/brcm"
	regulatoryDatabase = "lib/firmware/regulatory.db"
	modulesDir         = "kernel/drivers/net/wireless/broadcom/brcm80211"
	broadcomOnSDIO     = "0x02d0"
	boardNames         = "sys/firmware/devicetree/base/compatible"
)

// modules is in the order of loading. There is no modprobe to fetch a maker's
// module, so each must be there by the time that the chip has booted.
var modules = []string{"brcmutil/brcmutil.ko", "brcmfmac/brcmfmac.ko", "brcmfmac/wcc/brcmfmac-wcc.ko", "brcmfmac/cyw/brcmfmac-cyw.ko"}

// LoadModules loads the driver of the Pi's radio, if the image has it and its firmware. It needs the
// capability sys_module. A mistake in the user's parameters is returned, and the driver loaded all the same.
func LoadModules() error { return systemLoader().load() }

// ReloadModules removes that driver first, so that the chip is reset and given its firmware again.
func ReloadModules() error { return systemLoader().reload() }

type loader struct {
	root   fs.FS
	dir    string
	insert func(image []byte, parameters string) error
	remove func(name string, flags int) error
}

func systemLoader() loader {
	var uname unix.Utsname
	_ = unix.Uname(&uname) // fails only for a bad pointer
	dir := path.Join("lib/modules", unix.ByteSliceToString(uname.Release[:]), modulesDir)
	return loader{os.DirFS("/"), dir, unix.InitModule, unix.DeleteModule}
}

func moduleName(file string) string { return underscored(strings.TrimSuffix(path.Base(file), ".ko")) }

func (l loader) reload() error {
	var problems []error
	for _, file := range slices.Backward(modules) {
		if err := l.remove(moduleName(file), unix.O_NONBLOCK); err != nil && !errors.Is(err, unix.ENOENT) {
			problems = append(problems, fmt.Errorf("removing %s: %w", moduleName(file), err))
		}
	}
	return errors.Join(append(problems, l.load())...)
}

func (l loader) load() error {
	if _, err := fs.Stat(l.root, firmwareDir); err != nil {
		return nil //nolint:nilerr // Absence tells of it
	}
	// All are read from the card first, so that the last follows the first at once.
	var images [][]byte
	for _, file := range modules {
		image, err := fs.ReadFile(l.root, path.Join(l.dir, file))
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		images = append(images, image)
	}
	wishes, problems := readParameters(l.root)
	for i, image := range images {
		if len(image) == 0 { // built in, or not in this kernel
			continue
		}
		name := moduleName(modules[i])
		theirs, unknown := sift(name, image, wishes[name])
		problems = append(problems, unknown...)
		// Of two values the later counts.
		err := l.insert(image, strings.Join(slices.Concat(defaultParameters[name], theirs), " "))
		if err != nil && !errors.Is(err, unix.EEXIST) && theirs != nil { // a slip must not cost the device its network
			problems = append(problems, fmt.Errorf("%s is loaded without %q: %w", name, strings.Join(theirs, " "), err))
			err = l.insert(image, strings.Join(defaultParameters[name], " "))
		}
		if err != nil && !errors.Is(err, unix.EEXIST) {
			return fmt.Errorf("loading %s: %w", path.Base(modules[i]), err)
		}
	}
	return errors.Join(problems...)
}

func (d *Driver) hasChip() bool {
	vendors, _ := fs.Glob(d.root, "sys/bus/sdio/devices/*/vendor") // the pattern is valid
	return slices.ContainsFunc(vendors, func(file string) bool {
		vendor, _ := fs.ReadFile(d.root, file) // then it is none
		return strings.TrimSpace(string(vendor)) == broadcomOnSDIO
	})
}

func (d *Driver) hasFirmware() bool {
	_, err := fs.Stat(d.root, firmwareDir)
	return err == nil
}

// lacksPi400Firmware knows the one board whose only chip is missing from the pinned firmware.
func (d *Driver) lacksPi400Firmware() bool {
	names, _ := fs.ReadFile(d.root, boardNames)                         // then it is no Pi
	files, _ := fs.Glob(d.root, firmwareDir+"/brcmfmac43456-sdio*.bin") // the pattern is valid
	return strings.HasPrefix(string(names), "raspberrypi,400\x00") && files == nil
}

// Reloadable reports whether there is a chip that [ReloadModules] may help.
func (d *Driver) Reloadable() bool { return d.hasFirmware() && d.hasChip() && !d.lacksPi400Firmware() }

// Absence implements [wifi.Driver].
func (d *Driver) Absence() string {
	switch {
	case !d.hasChip():
		return "the board has no Wi-Fi radio"
	case !d.hasFirmware():
		return `the image has no Wi-Fi firmware; "rubus update" packs it`
	case d.lacksPi400Firmware():
		return `the image has no Wi-Fi firmware for the Pi 400; give Raspberry Pi's own with --wifi-firmware`
	}
	return `the Wi-Fi chip has not started; "rubus logs kernel" may say why`
}
