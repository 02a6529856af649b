package launch

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/internal/durable"
	"github.com/rubus-os/rubus/internal/initconf"
)

// startConfined sets attr up for the process and calls start. It returns the
// run's cgroup, or nil if the kernel has none to give.
func startConfined(p initconf.Process, attr *syscall.SysProcAttr, start func() (pid int, err error)) (group, error) {
	attr.Credential = &syscall.Credential{Uid: uint32(p.UID), Gid: uint32(p.UID), Groups: p.Groups}
	if !p.App && !p.Plain {
		attr.Credential.Groups = append(slices.Clone(p.Groups), initconf.SystemGroup)
	}
	for number := range uintptr(initconf.CapabilityCount) {
		if p.UID != 0 && p.Capabilities.Has(number) {
			attr.AmbientCaps = append(attr.AmbientCaps, number)
		}
	}
	if _, err := os.Stat("/proc/self/ns/ipc"); err == nil && p.Managed { // so that its shared memory ends with it
		attr.Cloneflags = unix.CLONE_NEWIPC
	}
	justStart := func() error {
		_, err := start()
		return err
	}
	g, err := newCgroup(p)
	if err != nil && p.Managed {
		return nil, err
	} else if err != nil {
		slog.Warn("running without a cgroup", "process", p.Name, "err", err)
		return nil, onConfinedThread(p, justStart)
	}
	run := g.forRun()
	if p.Managed {
		attr.Ptrace = true
		return run, onConfinedThread(p, func() error {
			pid, err := start()
			if err != nil {
				return err
			}
			return release(p, g, pid)
		})
	}
	dir, err := os.Open(string(g))
	if err != nil {
		return nil, err
	}
	defer dir.Close()
	attr.UseCgroupFD, attr.CgroupFD = true, int(dir.Fd())
	return run, onConfinedThread(p, justStart)
}

// onConfinedThread calls start on a thread that has given up what the child must
// not have. Go has no hook between fork and exec, but the bounding set, the
// filters, no_new_privs and the nice value belong to a thread and pass to its children.
// The thread stays locked, so the runtime discards it afterwards.
func onConfinedThread(p initconf.Process, start func() error) error {
	result := make(chan error)
	go func() {
		runtime.LockOSThread()
		err := confineThread(p)
		if err == nil {
			err = start()
		}
		result <- err
	}()
	return <-result
}

func confineThread(p initconf.Process) error {
	if p.Plain {
		return nil
	}
	for number := range uintptr(initconf.CapabilityCount) {
		if p.Capabilities.Has(number) {
			continue
		}
		if err := unix.Prctl(unix.PR_CAPBSET_DROP, number, 0, 0, 0); err != nil {
			return fmt.Errorf("dropping capability %d: %w", number, err)
		}
	}
	if err := unix.Prctl(unix.PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0); err != nil {
		return fmt.Errorf("setting no_new_privs: %w", err)
	}
	if p.Managed {
		if err := cmp.Or(restrictFiles(p), forbidUserNamespaces()); err != nil {
			return err
		}
	}
	return unix.Setpriority(unix.PRIO_PROCESS, unix.Gettid(), p.Priority)
}

// rankForOOM makes the kernel kill apps first and critical processes last.
func rankForOOM(p initconf.Process, pid int) {
	score := "-500"
	switch {
	case p.App:
		score = "500"
	case p.Critical:
		score = "-900"
	}
	_ = os.WriteFile(fmt.Sprintf("/proc/%d/oom_score_adj", pid), []byte(score), 0) // it may have exited already
}

// ownDir makes a directory for a uid. If an update has changed the uid, what is
// in the directory follows. The directory itself changes hands last, so that a
// power cut in between is made up for at the next boot.
func (l *Launcher) ownDir(dir string, mode fs.FileMode, uid int) error {
	if err := durable.Mkdir(dir, mode); err != nil || !l.Confine {
		return err
	}
	var stat unix.Stat_t
	if err := unix.Lstat(dir, &stat); err != nil || int(stat.Uid) == uid {
		return err
	}
	err := filepath.WalkDir(dir, func(path string, _ fs.DirEntry, err error) error {
		if err != nil || path == dir {
			return err
		}
		return os.Lchown(path, uid, uid)
	})
	if err != nil {
		return err
	}
	return errors.Join(os.Lchown(dir, uid, uid), durable.SyncDir(dir))
}
