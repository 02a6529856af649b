//go:build !rubussim

package wifid

import (
	"log/slog"
	"os"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/pkg/hal/wifi/nl80211"
)

// openDriver ends the start, and gives up the capabilities that only the start needs:
// what follows reads frames that anybody in reach can send.
func openDriver(root layout.Root, reload bool) hardware {
	load := nl80211.LoadModules
	if reload {
		slog.Warn("reloading the radio's driver")
		load = nl80211.ReloadModules
	}
	problem := load()
	const kept = 1<<unix.CAP_NET_ADMIN | 1<<unix.CAP_NET_RAW
	header, sets := unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, [2]unix.CapUserData{{Effective: kept, Permitted: kept}}
	if _, _, errno := syscall.AllThreadsSyscall(unix.SYS_CAPSET, uintptr(unsafe.Pointer(&header)), uintptr(unsafe.Pointer(&sets)), 0); errno != 0 {
		slog.Warn("cannot give up capabilities", "err", errno)
	}
	driver := nl80211.New(os.DirFS(string(root)))
	return hardware{driver, driver.Reloadable, problem}
}
