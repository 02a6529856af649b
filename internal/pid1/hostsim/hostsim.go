// Package hostsim is init's platform under "rubus sim", where it is a plain
// process. It touches nothing of the host but its own directory.
package hostsim

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/internal/initconf"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/overview"
	"github.com/rubus-os/rubus/internal/pid1"
	"github.com/rubus-os/rubus/internal/web"
)

// Host implements [pid1.Platform].
type Host struct {
	root     layout.Root
	booted   time.Time
	listener net.Listener
}

// Boot implements [pid1.Platform].
func (h *Host) Boot(s *pid1.System) error {
	h.root, h.booted = s.Root, time.Now()
	inherited := os.NewFile(layout.SimListenerFD, "listener")
	defer inherited.Close()
	var err error
	if h.listener, err = net.FileListener(inherited); err != nil {
		return fmt.Errorf(`this init is started by "rubus sim": %w`, err)
	}
	// Like a device's, this /run is empty at boot.
	if err := os.RemoveAll(s.Root.Path("run")); err != nil {
		return err
	}
	// Orphans come to this process, as they do to process 1.
	return unix.Prctl(unix.PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
}

// Attach implements [pid1.Platform]. The host's network and clock are taken to be fine.
func (h *Host) Attach(s *pid1.System, routes *http.ServeMux, server *web.Server) {
	routes.HandleFunc("/update/", func(w http.ResponseWriter, _ *http.Request) {
		http.Error(w, errNoCard.Error(), http.StatusNotImplemented)
	})
	for _, condition := range initconf.Conditions {
		s.Supervisor.SetCondition(condition, true)
	}
	server.Serve(h.listener)
}

// Describe implements [pid1.Platform].
func (h *Host) Describe(status *overview.Status) {
	status.Model, status.UptimeSeconds = "Rubus simulator", time.Since(h.booted).Seconds()
	status.PrivateAddrs = []string{h.listener.Addr().String()}
	var stat unix.Statfs_t
	if status.PermDev = h.root.Path("perm"); unix.Statfs(status.PermDev, &stat) == nil {
		status.PermTotal, status.PermAvail = int64(stat.Blocks)*stat.Bsize, int64(stat.Bavail)*stat.Bsize
		status.PermUsed = int64(stat.Blocks-stat.Bfree) * stat.Bsize
	}
}

var errNoCard = errors.New(`the simulator has no card to update; start it again, or use "rubus vm"`)

// Rollback implements [pid1.Platform].
func (*Host) Rollback() error { return errNoCard }

// Ending implements [pid1.Platform].
func (*Host) Ending(string) {}

// Finish implements [pid1.Platform].
func (h *Host) Finish(action pid1.Action) {
	for range 500 {
		if !killChildren() {
			break
		}
		time.Sleep(10 * time.Millisecond)
	}
	if action == pid1.FactoryReset {
		if err := errors.Join(os.RemoveAll(h.root.Path("perm")), os.Mkdir(h.root.Path("perm"), 0o755)); err != nil {
			fmt.Fprintln(os.Stderr, "init: erasing perm:", err)
		}
	}
	if action == pid1.Reboot || action == pid1.FactoryReset {
		os.Exit(layout.SimRebootStatus)
	}
	os.Exit(0)
}

// killChildren kills the daemons that left their process groups, which have
// become this process's children. It reports whether there were any.
func killChildren() (found bool) {
	stats, _ := filepath.Glob("/proc/[0-9]*/stat") // the pattern is valid
	for _, file := range stats {
		stat, _ := os.ReadFile(file) // it has just ended
		fields := strings.Fields(string(stat[strings.LastIndexByte(string(stat), ')')+1:]))
		pid, err := strconv.Atoi(filepath.Base(filepath.Dir(file)))
		if err != nil || len(fields) < 2 || fields[1] != strconv.Itoa(os.Getpid()) {
			continue
		}
		if found = true; unix.Kill(pid, unix.SIGKILL) != nil {
			slog.Warn("cannot kill a child", "pid", pid)
		}
	}
	return found
}
