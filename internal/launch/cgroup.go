package launch

import (
	"cmp"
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

	// appsGroup holds the managed apps, under a name that no process can have. Together
	// they weigh as one process, and leave the system its memory and its share of the tasks.
	appsGroup    = cgroupRoot + "/@apps"
	maxAppsTasks = 2048
	// systemMemory, or a quarter of all if that is more, is kept from them.
	systemMemory = 128 << 20
)

// EnableCgroups turns on the controllers that limits need, and sets those of all apps together.
func EnableCgroups() error {
	errs := []error{os.Mkdir(appsGroup, 0o755)}
	for _, controller := range []string{"memory", "pids", "cpu"} {
		if err := cmp.Or(cgroup(cgroupRoot).write("cgroup.subtree_control", "+"+controller), cgroup(appsGroup).write("cgroup.subtree_control", "+"+controller)); err != nil {
			errs = append(errs, fmt.Errorf("the %s controller: %w", controller, err))
		}
	}
	total := readField("/proc/meminfo", "MemTotal:") << 10
	appsMemory := max(total-max(total/4, systemMemory), total/4)
	err := errors.Join(append(errs,
		cgroup(appsGroup).write("pids.max", strconv.Itoa(maxAppsTasks)),
		cgroup(appsGroup).write("memory.max", strconv.FormatInt(appsMemory, 10)))...)
	if err != nil {
		return err
	}
	return widenTables(appsMemory)
}

// reweigh gives a managed app its share of the processor, if it runs.
func reweigh(p initconf.Process) {
	_ = cgroupOf(p).write("cpu.weight", strconv.FormatInt(p.CPUWeight, 10)) // otherwise its next run gets it
}

func cgroupOf(p initconf.Process) cgroup {
	if p.Managed {
		return cgroup(filepath.Join(appsGroup, p.Name))
	}
	return cgroup(filepath.Join(cgroupRoot, p.Name))
}

// A cgroup is the directory of a cgroup v2. Each run gets a new one, so that its
// counters start at zero.
type cgroup string

func newCgroup(p initconf.Process) (cgroup, error) {
	g := cgroupOf(p)
	g.remove()
	if err := os.Mkdir(string(g), 0o755); err != nil && !errors.Is(err, fs.ErrExist) {
		return "", err
	}
	var errs []error
	if !p.Plain {
		errs = append(errs, g.write("pids.max", strconv.FormatInt(cmp.Or(p.Tasks, maxTasks), 10)))
	}
	if p.Managed {
		reweigh(p)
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
