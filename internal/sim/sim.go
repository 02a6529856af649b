// Package sim runs the system as plain processes in a directory.
package sim

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/internal/child"
	"github.com/rubus-os/rubus/internal/layout"
)

const (
	markFile = ".rubus-sim"
	// stopTime is how long init gets to shut down before it is killed.
	stopTime = 3 * time.Minute
)

// Claim makes dir a simulator's directory, and holds it until release is called.
// The simulator replaces what is in its run, etc and user, so it refuses a
// directory that has any of them and is not its own.
func Claim(dir string) (release func(), err error) {
	mark := filepath.Join(dir, markFile)
	if _, err := os.Stat(mark); errors.Is(err, fs.ErrNotExist) {
		for _, name := range []string{"run", "etc", "user"} {
			if entries, _ := os.ReadDir(filepath.Join(dir, name)); len(entries) > 0 {
				return nil, fmt.Errorf("%s is not a simulator's directory, and its %q would be replaced; name an empty one", dir, name)
			}
		}
	}
	if err := os.MkdirAll(filepath.Join(dir, "perm"), 0o755); err != nil {
		return nil, err
	}
	file, err := os.OpenFile(mark, os.O_CREATE|os.O_RDWR, 0o600)
	if err != nil {
		return nil, err
	}
	if unix.Flock(int(file.Fd()), unix.LOCK_EX|unix.LOCK_NB) != nil {
		return nil, errors.Join(fmt.Errorf("another simulator is running in %s", dir), file.Close())
	}
	return func() { _ = file.Close() }, nil
}

// Run runs the init in dir, again after each reboot, until it powers off. When
// ctx ends, the system is shut down in order.
func Run(ctx context.Context, dir string, listener *net.TCPListener, console io.Writer) error {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return err
	}
	socket, err := listener.File()
	if err != nil {
		return err
	}
	defer socket.Close()
	for {
		pid1 := exec.CommandContext(ctx, layout.Root(dir).Path(layout.InitProgram))
		pid1.Env = []string{layout.RootVariable + "=" + dir}
		pid1.Stdout, pid1.Stderr, pid1.ExtraFiles = console, console, []*os.File{socket}
		pid1.SysProcAttr = child.Attr(syscall.SIGUSR2)
		pid1.Cancel, pid1.WaitDelay = func() error { return pid1.Process.Signal(syscall.SIGUSR2) }, stopTime
		switch err := pid1.Run(); {
		case err == nil || ctx.Err() != nil:
			return nil
		case pid1.ProcessState.ExitCode() != layout.SimRebootStatus:
			return fmt.Errorf("the simulator's init: %w", err)
		}
	}
}
