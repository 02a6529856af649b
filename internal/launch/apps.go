package launch

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"sync"

	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/internal/initconf"
	"github.com/rubus-os/rubus/internal/netgate"
)

// gate is put up when the first app is defined. It is nil on a kernel that cannot have one.
var gate = sync.OnceValue(func() *netgate.Gate {
	g, err := netgate.Attach(appsGroup)
	if err != nil {
		slog.Warn("only the firewall keeps apps from the network, and their sockets are not counted", "err", err)
	}
	return g
})

// Adjust gives a managed app what can change while it runs: its share of the processor, and the network.
func Adjust(p initconf.Process) error {
	reweigh(p)
	switch g := gate(); {
	case g == nil:
		return nil
	case slices.Contains(p.Permissions, "network"):
		return g.Admit(p.UID, p.Files)
	default:
		return g.Refuse(p.UID)
	}
}

// Forget undoes what was set up for a managed app, once that has been stopped for good.
func Forget(p initconf.Process, runDir string) error {
	_ = unix.Unmount(runDir, unix.MNT_DETACH) // it may never have run
	if g := gate(); g != nil {
		return g.Forget(p.UID)
	}
	return nil
}

// mountRunDir gives an app's directory in /run a file system of its own, so that it cannot fill the system's.
func mountRunDir(p initconf.Process, dir string) error {
	options := "mode=755"
	if p.Managed { // it may make only sockets there, and those of its last run are dead
		options += ",size=64k,nr_inodes=256"
		_ = unix.Unmount(dir, unix.MNT_DETACH) // there may have been no such run
	}
	var own, parent unix.Stat_t
	err := cmp.Or(os.MkdirAll(dir, 0o755), unix.Stat(dir, &own), unix.Stat(filepath.Dir(dir), &parent))
	if err != nil || own.Dev != parent.Dev {
		return err
	}
	if err := unix.Mount("tmpfs", dir, "tmpfs", unix.MS_NOSUID|unix.MS_NODEV, options); err != nil {
		return fmt.Errorf("mounting %s: %w", dir, err)
	}
	return nil
}

// release gives a managed app its cgroup and its limits, and lets it run. The app is held before its first
// instruction, by the calling thread's ptrace. It cannot be born into its cgroup as other processes are:
// that takes clone3, which the thread has forbidden itself.
func release(p initconf.Process, g cgroup, pid int) error {
	limited := make(chan error)
	go func() { limited <- limit(p, g, pid) }() // on a thread that may still write to those files
	err := <-limited
	if err == nil {
		err = unix.PtraceDetach(pid)
	}
	if err != nil {
		_ = unix.Kill(pid, unix.SIGKILL)
	}
	return err
}

func limit(p initconf.Process, g cgroup, pid int) error {
	rankForOOM(p, pid)
	set := func(resource int, n int64) error {
		both := unix.Rlimit{Cur: uint64(n), Max: uint64(n)}
		return os.NewSyscallError("prlimit", unix.Prlimit(pid, resource, &both, nil))
	}
	return errors.Join(
		g.write("cgroup.procs", strconv.Itoa(pid)),
		set(unix.RLIMIT_NOFILE, p.Files),
		set(unix.RLIMIT_NPROC, maxAppsTasks), // on a small device it starts out below what a manifest may ask for
	)
}
