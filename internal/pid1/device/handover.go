package device

import (
	"errors"
	"fmt"
	"os"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/update"
)

// GuardArgument makes the init program the guard of a trial.
const GuardArgument = "guard-the-trial"

const (
	guardCardFD = 3
	// takeOverTime is how long a new init has to say how long it needs.
	takeOverTime = 90 * time.Second
	// verdictTime is added to that, for keeping the update or shutting down.
	verdictTime = 5 * time.Minute
)

// handOver makes the root in a partition "/", and runs its init as process 1. It
// returns only if that fails. The watchdog stays armed, so the new init must feed it.
func handOver(partition string, disk *os.File) error {
	const newRoot = "/mnt"
	if err := unix.Mount(partition, newRoot, "squashfs", unix.MS_RDONLY, ""); err != nil {
		return fmt.Errorf("mounting its root: %w", err)
	}
	guard := &syscall.ProcAttr{Files: []uintptr{0, 1, 2, disk.Fd()}, Sys: &syscall.SysProcAttr{Setsid: true}}
	if _, err := syscall.ForkExec(layout.InitProgram, []string{layout.InitProgram, GuardArgument}, guard); err != nil {
		return fmt.Errorf("starting its guard: %w", err)
	}
	// pivot_root(2) explains this use of ".", which needs no directory for the old root.
	err := errors.Join(unix.Mount("/dev", newRoot+"/dev", "", unix.MS_MOVE, ""), unix.Chdir(newRoot), unix.PivotRoot(".", "."))
	if err == nil {
		err = errors.Join(unix.Unmount(".", unix.MNT_DETACH), unix.Chdir("/"))
	}
	if err != nil {
		return fmt.Errorf("switching to its root: %w", err)
	}
	return unix.Exec(layout.InitProgram, []string{layout.InitProgram}, os.Environ())
}

// Guard is the old build's init, staying behind during a trial. It resets the
// machine if no verdict comes, which covers a machine with no watchdog, and a
// new init that feeds the watchdog and does nothing else.
func Guard() {
	updater := update.New(runningCard{File: os.NewFile(guardCardFD, "card")}, update.System{})
	for began := time.Now(); ; time.Sleep(time.Second) {
		allowance, onTrial := updater.Allowance()
		if !onTrial {
			return
		}
		if allowance > 0 {
			allowance += verdictTime
		}
		if time.Since(began) > takeOverTime+allowance {
			time.AfterFunc(10*time.Second, func() { restart(false) }) // even if the card does not answer
			_ = updater.Fail("its init hung")
			unix.Sync()
			restart(false)
		}
	}
}
