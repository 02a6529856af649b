package device

import (
	"encoding/binary"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"time"

	"github.com/rubus-os/rubus/internal/card"
	"github.com/rubus-os/rubus/internal/overview"
	"github.com/rubus-os/rubus/internal/update"
	"github.com/rubus-os/rubus/internal/web"
)

// serveMachine tells what only init can see of the board.
func (d *Device) serveMachine(w http.ResponseWriter, _ *http.Request) {
	cmdline, _ := os.ReadFile("/proc/cmdline") // Boot has read it before
	m := overview.Machine{
		Watchdog: d.watchdog.describe(), Tryboot: update.Tried(string(cmdline)),
		EarlyWatchdog: card.Argument(string(cmdline), card.WatchdogArgument) != "",
	}
	monitors, _ := filepath.Glob("/sys/bus/platform/devices/raspberrypi-hwmon/hwmon/*") // the pattern is valid
	m.WatchesSupply = len(monitors) > 0
	if revision, ok := treeNumber("system/linux,revision"); ok {
		m.Revision = fmt.Sprintf("%06x", revision)
	}
	if built, ok := treeNumber("chosen/bootloader/build-timestamp"); ok {
		m.Bootloader = time.Unix(int64(built), 0).UTC().Format(time.DateOnly)
	}
	if disk, err := os.Open(d.card.Device); err == nil {
		defer disk.Close()
		if size, err := disk.Seek(0, io.SeekEnd); err == nil {
			m.CardBytes, m.PermBytes = size, card.Perm(size).Size
		}
		boot, err := card.OpenBoot(card.Boot.In(disk))
		m.KernelInPlace = err == nil && !boot.Replaceable()
	}
	web.WriteJSON(w, m)
}

// treeNumber returns a property of the device tree that is one number.
func treeNumber(path string) (uint32, bool) {
	cell, _ := os.ReadFile("/sys/firmware/devicetree/base/" + path) // only a Pi's firmware sets these
	if len(cell) != 4 {
		return 0, false
	}
	return binary.BigEndian.Uint32(cell), true
}
