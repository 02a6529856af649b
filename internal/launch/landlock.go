package launch

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/internal/initconf"
	"github.com/rubus-os/rubus/internal/layout"
)

// restrictFiles keeps the calling thread, and what it starts, to an app's own files and the system's.
// It uses no library, since those restrict every thread of the process. Without Landlock, only the uid confines.
func restrictFiles(p initconf.Process) error {
	abi, _, errno := unix.Syscall(unix.SYS_LANDLOCK_CREATE_RULESET, 0, 0, unix.LANDLOCK_CREATE_RULESET_VERSION)
	if errno != 0 {
		return nil
	}
	const (
		read    = unix.LANDLOCK_ACCESS_FS_READ_FILE | unix.LANDLOCK_ACCESS_FS_READ_DIR
		run     = read | unix.LANDLOCK_ACCESS_FS_EXECUTE
		device  = unix.LANDLOCK_ACCESS_FS_READ_FILE | unix.LANDLOCK_ACCESS_FS_WRITE_FILE | unix.LANDLOCK_ACCESS_FS_TRUNCATE | unix.LANDLOCK_ACCESS_FS_IOCTL_DEV
		sockets = unix.LANDLOCK_ACCESS_FS_MAKE_SOCK | unix.LANDLOCK_ACCESS_FS_REMOVE_FILE
		all     = unix.LANDLOCK_ACCESS_FS_IOCTL_DEV<<1 - 1
	)
	// Each version knows more rights.
	attr := unix.LandlockRulesetAttr{Handled_access_fs: []uint64{1<<13 - 1, 1<<14 - 1, 1<<15 - 1, 1<<15 - 1, all}[min(abi, 5)-1]}
	if abi >= 6 {
		attr.Scoped = unix.LANDLOCK_SCOPE_ABSTRACT_UNIX_SOCKET | unix.LANDLOCK_SCOPE_SIGNAL
	}
	root := layout.Root("/")
	rules := map[string]uint64{
		"/etc": read, "/proc": read, "/sys": read, "/run": read, "/tmp": read, "/lib": run, root.Home(p.Name): all,
		// No file goes there, since it would keep its memory after the app has ended.
		root.RunDir(p.Name): sockets,
		"/dev/null":         device, "/dev/zero": device, "/dev/full": device, "/dev/random": device, "/dev/urandom": device,
	}
	if slices.Contains(p.Permissions, "storage") { // a change of that restarts it
		rules["/media"] = all
	}
	if dir := filepath.Dir(p.Command); dir == layout.UserDir || p.Diversion != "" {
		rules[cmp.Or(p.Diversion, p.Command)] = run &^ unix.LANDLOCK_ACCESS_FS_READ_DIR
	} else {
		rules[dir] = run
	}
	if len(p.Devices) > 0 { // they may come later; their access lists decide
		rules["/dev"] = read | device
	}
	ruleset, _, errno := unix.Syscall(unix.SYS_LANDLOCK_CREATE_RULESET, uintptr(unsafe.Pointer(&attr)), unsafe.Sizeof(attr), 0)
	if errno != 0 {
		return fmt.Errorf("making the Landlock rules: %w", errno)
	}
	defer func() { _ = unix.Close(int(ruleset)) }()
	for path, rights := range rules {
		if err := allow(ruleset, path, rights&attr.Handled_access_fs); err != nil && !errors.Is(err, unix.ENOENT) {
			return fmt.Errorf("the Landlock rule for %s: %w", path, err)
		}
	}
	if _, _, errno := unix.Syscall(unix.SYS_LANDLOCK_RESTRICT_SELF, ruleset, 0, 0); errno != 0 {
		return fmt.Errorf("applying the Landlock rules: %w", errno)
	}
	return nil
}

func allow(ruleset uintptr, path string, rights uint64) error {
	fd, err := unix.Open(path, unix.O_PATH|unix.O_CLOEXEC, 0)
	if err != nil {
		return err
	}
	defer func() { _ = unix.Close(fd) }()
	rule := unix.LandlockPathBeneathAttr{Allowed_access: rights, Parent_fd: int32(fd)}
	if _, _, errno := unix.Syscall6(unix.SYS_LANDLOCK_ADD_RULE, ruleset, unix.LANDLOCK_RULE_PATH_BENEATH, uintptr(unsafe.Pointer(&rule)), 0, 0, 0); errno != 0 {
		return errno
	}
	return nil
}
