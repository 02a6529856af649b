package nl80211

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"strings"

	"golang.org/x/sys/unix"
)

const (
	firmwareDir        = "lib/firmware/brcm"
	regulatoryDatabase = "lib/firmware/regulatory.db"
	modulesDir         = "kernel/drivers/net/wireless/broadcom/brcm80211"
	broadcomOnSDIO     = "0x02d0"
)

// modules is in the order of loading. There is no modprobe to fetch a maker's
// module, so each must be there by the time that the chip has booted.
var modules = []string{"brcmutil/brcmutil.ko", "brcmfmac/brcmfmac.ko", "brcmfmac/wcc/brcmfmac-wcc.ko", "brcmfmac/cyw/brcmfmac-cyw.ko"}

// LoadModules loads the driver of the Pi's radio, if the image has it and its
// firmware. It needs the capability sys_module.
func LoadModules() error {
	var uname unix.Utsname
	_ = unix.Uname(&uname) // fails only for a bad pointer
	dir := path.Join("/lib/modules", unix.ByteSliceToString(uname.Release[:]), modulesDir)
	if _, err := os.Stat("/" + firmwareDir); err != nil {
		return nil //nolint:nilerr // Absence tells of it
	}
	// All are read from the card first, so that the last follows the first at once.
	var images [][]byte
	for _, name := range modules {
		image, err := os.ReadFile(path.Join(dir, name))
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		images = append(images, image)
	}
	for i, image := range images {
		if len(image) == 0 { // built in, or not in this kernel
			continue
		}
		if err := unix.InitModule(image, ""); err != nil && !errors.Is(err, unix.EEXIST) {
			return fmt.Errorf("loading %s: %w", path.Base(modules[i]), err)
		}
	}
	return nil
}

// Absence implements [wifi.Driver].
func (d *Driver) Absence() string {
	vendors, _ := fs.Glob(d.root, "sys/bus/sdio/devices/*/vendor") // the pattern is valid
	for _, file := range vendors {
		if vendor, _ := fs.ReadFile(d.root, file); strings.TrimSpace(string(vendor)) != broadcomOnSDIO {
			continue
		}
		if _, err := fs.Stat(d.root, firmwareDir); err != nil {
			return `the image has no Wi-Fi firmware; "rubus update" packs it`
		}
		return `the Wi-Fi chip has not started; "rubus logs kernel" may say why`
	}
	return "the board has no Wi-Fi radio"
}
