package launch

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"

	"github.com/rubus-os/rubus/internal/initconf"
)

const (
	cgroupRoot = "/sys/fs/cgroup"
	// maxTasks is how many processes and threads a run from init.toml may have.
	maxTasks = 512
)

// EnableCgroups turns on the controllers that limits need.
func EnableCgroups() error {
	var errs []error
	for _, controller := range []string{"memory", "pids", "cpu"} {
		if err := cgroup(cgroupRoot).write("cgroup.subtree_control", "+"+controller); err != nil {
			errs = append(errs, fmt.Errorf("the %s controller: %w", controller, err))
		}
	}
	return errors.Join(errs...)
}

// A cgroup is the directory of a cgroup v2. Each run gets a new one, so that its
// counters start at zero.
type cgroup string

func newCgroup(p initconf.Process) (cgroup, error) {
	g := cgroup(filepath.Join(cgroupRoot, p.Name))
	g.remove()
	if err := os.Mkdir(string(g), 0o755); err != nil && !errors.Is(err, fs.ErrExist) {
		return "", err
	}
	var errs []error
	if !p.Plain {
		errs = append(errs, g.write("pids.max", strconv.Itoa(maxTasks)))
	}
	if p.MemoryLimit > 0 {
		errs = append(errs, g.write("memory.max", strconv.FormatInt(p.MemoryLimit, 10)), g.write("memory.oom.group", "1"))
	}
	if err := errors.Join(errs...); err != nil {
		slog.Warn("running without its limits", "process", p.Name, "err", err)
	}
	return g, nil
}

func (g cgroup) file(name string) string { return filepath.Join(string(g), name) }

func (g cgroup) write(name, value string) error {
	return os.WriteFile(g.file(name), []byte(value), 0)
}

func (g cgroup) signal(sig syscall.Signal) {
	if sig == syscall.SIGKILL && g.write("cgroup.kill", "1") == nil {
		return
	}
	for _, dir := range g.tree() {
		pids, _ := os.ReadFile(filepath.Join(dir, "cgroup.procs"))
		for field := range strings.FieldsSeq(string(pids)) {
			if pid, err := strconv.Atoi(field); err == nil && pid > 1 {
				_ = syscall.Kill(pid, sig)
			}
		}
	}
}

// tree lists the cgroup and those that a program of root's has made below it.
func (g cgroup) tree() (dirs []string) {
	_ = filepath.WalkDir(string(g), func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() {
			dirs = append(dirs, path)
		}
		return nil
	})
	return dirs
}

func (g cgroup) empty() bool          { return readField(g.file("cgroup.events"), "populated") == 0 }
func (g cgroup) ranOutOfMemory() bool { return readField(g.file("memory.events"), "oom_kill") > 0 }

// memory leaves out the page cache, which the kernel takes back when it needs to.
func (g cgroup) memory() int64 { return readField(g.file("memory.stat"), "anon") }

func (g cgroup) remove() {
	for _, dir := range slices.Backward(g.tree()) {
		_ = os.Remove(dir)
	}
}
