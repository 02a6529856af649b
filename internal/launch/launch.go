// Package launch starts programs for the supervisor, each confined as init.toml says.
package launch

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/rubus-os/rubus/internal/initconf"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/output"
	"github.com/rubus-os/rubus/internal/supervisor"
)

// Launcher is a [supervisor.Launcher] for Linux.
type Launcher struct {
	Root   layout.Root
	Output *output.Ring
	Reaper *Reaper
	// Confine gives each run its user, capabilities and cgroup, which only root can.
	Confine bool
}

// Launch implements [supervisor.Launcher].
func (l *Launcher) Launch(p initconf.Process, run int) (supervisor.Child, error) {
	home, workDir, err := l.prepareDirs(p)
	if err != nil {
		return nil, err
	}
	c := &child{reaper: l.Reaper, capture: l.Output.Capture(p.Name, run)}
	stdio, err := c.openStdio()
	defer closeAll(stdio)
	if err != nil {
		return nil, err
	}
	attr := &syscall.ProcAttr{
		Dir:   workDir,
		Env:   l.environment(p, run, home),
		Files: []uintptr{stdio[0].Fd(), stdio[1].Fd(), stdio[2].Fd()},
		Sys:   &syscall.SysProcAttr{Setsid: true},
	}
	command := cmp.Or(p.Diversion, l.Root.Path(p.Command))
	start := func() (pid int, err error) {
		c.pid, c.exited, err = l.Reaper.start(command, append([]string{command}, p.CommandLine()[1:]...), attr)
		return c.pid, err
	}
	if l.Confine {
		c.group, err = startConfined(p, attr.Sys, start)
	} else {
		attr.Sys.Pdeathsig = syscall.SIGKILL
		_, err = start()
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", p.Command, err)
	}
	if c.group == nil {
		c.group = processGroup(c.pid)
	}
	if l.Confine && !p.Managed {
		rankForOOM(p, c.pid)
	}
	return c, nil
}

// environment is what gokrazy gives its programs, and what Rubus adds.
func (l *Launcher) environment(p initconf.Process, run int, home string) []string {
	user := p.Name
	if p.UID == 0 {
		user = "root"
	}
	env := []string{"HOME=" + home, "USER=" + user, "PATH=" + l.Root.Path(layout.UserDir) + ":" + l.Root.Path(layout.GokrazyDir)}
	if p.Managed { // /tmp is shared, and is memory
		env = append(env, "TMPDIR="+home)
	}
	if run == 1 {
		env = append(env, "GOKRAZY_FIRST_START=1")
	}
	if p.MemoryLimit > 0 {
		// The collector works harder before the kernel has to kill.
		env = append(env, fmt.Sprintf("GOMEMLIMIT=%d", p.MemoryLimit*2/3))
	}
	fixed := []string{layout.NameVariable + "=" + p.Name}
	if l.Root != "/" {
		fixed = append(fixed, layout.RootVariable+"="+string(l.Root))
	}
	for _, variable := range slices.Concat(p.Environment, fixed) {
		name, _, _ := strings.Cut(variable, "=")
		env = append(slices.DeleteFunc(env, func(old string) bool { return strings.HasPrefix(old, name+"=") }), variable)
	}
	return env
}

// prepareDirs makes the process's directories. It can run without a home, since
// /perm may be missing.
func (l *Launcher) prepareDirs(p initconf.Process) (home, workDir string, err error) {
	if l.Confine && p.App && p.UID != 0 {
		if err := mountRunDir(p, l.Root.RunDir(p.Name)); err != nil {
			return "", "", err
		}
	}
	if err := l.ownDir(l.Root.RunDir(p.Name), 0o755, p.UID); err != nil {
		return "", "", err
	}
	if home = Home(l.Root, p); home != l.Root.Home(p.Name) {
		return home, home, nil
	}
	if err := os.MkdirAll(filepath.Dir(home), 0o755); err == nil && l.ownDir(home, 0o700, p.UID) == nil {
		return home, home, nil
	}
	return home, string(l.Root), nil
}

// Home returns a process's directory on /perm.
func Home(root layout.Root, p initconf.Process) string {
	if old := root.Path("perm", p.Name); p.Plain && isDir(old) {
		return old // where early gokrazy put it
	}
	return root.Home(p.Name)
}

func isDir(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

func closeAll(files []*os.File) {
	for _, file := range files {
		_ = file.Close()
	}
}

// A child is one run.
type child struct {
	pid     int
	exited  <-chan syscall.WaitStatus
	reaper  *Reaper
	group   group
	capture *output.Capture
	pipes   []*os.File
	reading sync.WaitGroup
}

// openStdio returns the child's ends of its three standard files.
func (c *child) openStdio() ([]*os.File, error) {
	null, err := os.Open(os.DevNull)
	if err != nil {
		return nil, err
	}
	stdio := []*os.File{null}
	for _, stderr := range []bool{false, true} {
		r, w, err := os.Pipe()
		if err != nil {
			return stdio, err
		}
		stdio, c.pipes = append(stdio, w), append(c.pipes, r)
		c.reading.Go(func() {
			defer r.Close()
			c.capture.Drain(r, stderr)
		})
	}
	return stdio, nil
}

func (c *child) PID() int                     { return c.pid }
func (c *child) Signal(sig syscall.Signal)    { c.reaper.signal(c.pid, sig) }
func (c *child) SignalAll(sig syscall.Signal) { c.group.signal(sig) }
func (c *child) Memory() int64                { return c.group.memory() }

func (c *child) Wait() supervisor.Exit {
	status := <-c.exited
	if status.Signaled() && c.group.ranOutOfMemory() {
		return supervisor.Exit{Signal: status.Signal(), OutOfMemory: true, Shortage: c.group.shortage()}
	} else if status.Signaled() {
		return supervisor.Exit{Signal: status.Signal()}
	}
	return supervisor.Exit{Code: status.ExitStatus()}
}

func (c *child) WaitAll() supervisor.Remains {
	// The last of a group is an orphan, so it passes through the reaper. The timer
	// is for one that left the group.
	for next := c.reaper.reaped.Next(); !c.group.empty(); next = c.reaper.reaped.Next() {
		select {
		case <-next:
		case <-time.After(time.Second):
		}
	}
	c.group.remove()
	for _, pipe := range c.pipes {
		// The writing end may have been handed to a process that lives on.
		_ = pipe.SetReadDeadline(time.Now().Add(2 * time.Second))
	}
	c.reading.Wait()
	last, crash := c.capture.Finish()
	return supervisor.Remains{LastLines: last, Crash: crash}
}
