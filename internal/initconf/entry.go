package initconf

import (
	"cmp"
	"fmt"
	"path"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/names"
)

// An entry is one [[process]] as it is written.
type entry struct {
	Name         string   `toml:"name"`
	Command      string   `toml:"command"`
	Args         []string `toml:"args"`
	Environment  []string `toml:"environment"`
	UID          *int     `toml:"uid"`
	Groups       []int    `toml:"groups"`
	Capabilities []string `toml:"capabilities"`
	Devices      []string `toml:"devices"`
	MemoryLimit  string   `toml:"memory_limit"`
	Priority     int      `toml:"priority"`
	Permissions  []string `toml:"permissions"`
	Provides     []string `toml:"provides"`
	Needs        []string `toml:"needs"`
	After        []string `toml:"after"`
	ReadyTimeout string   `toml:"ready_timeout"`
	StopGrace    string   `toml:"stop_grace"`
	Notify       bool     `toml:"notify"`
	Oneshot      bool     `toml:"oneshot"`
	Disabled     bool     `toml:"disabled"`
	Critical     bool     `toml:"critical"`
	App          bool     `toml:"app"`
	Lazy         bool     `toml:"lazy"`
}

// MaxID is the highest uid or group in init.toml. Those above are kept for installed apps.
const MaxID = 9999

// MaxAppID is the highest of those.
const MaxAppID = 59999

type problem struct{ key, cause string }

func problemf(key, format string, args ...any) *problem {
	return &problem{key, fmt.Sprintf(format, args...)}
}

func (e entry) process() (Process, *problem) {
	if bad := cmp.Or(e.checkIdentity(), e.checkCommand(), e.checkLifecycle(), e.checkProvides()); bad != nil {
		return Process{}, bad
	}
	p := Process{
		Name: e.Name, Command: cmp.Or(e.Command, path.Join(layout.UserDir, e.Name)), Args: e.Args, Environment: e.Environment,
		UID: *e.UID, Devices: e.Devices, Priority: e.Priority, Permissions: e.Permissions, Provides: e.Provides,
		Needs: e.Needs, After: e.After,
		Notify: e.Notify, Oneshot: e.Oneshot, Disabled: e.Disabled, Critical: e.Critical, App: e.App, Lazy: e.Lazy,
	}
	for _, group := range e.Groups {
		p.Groups = append(p.Groups, uint32(group))
	}
	var bad [4]*problem
	p.Capabilities, bad[0] = parseCapabilities(e.Capabilities)
	p.ReadyTimeout, bad[1] = parseDuration("ready_timeout", e.ReadyTimeout, defaultReadyTimeout, time.Hour)
	p.StopGrace, bad[2] = parseDuration("stop_grace", e.StopGrace, defaultStopGrace, 2*time.Minute)
	if limit, err := ParseMemoryLimit(e.MemoryLimit); err != nil {
		bad[3] = problemf("memory_limit", "%v", err)
	} else {
		p.MemoryLimit = limit
	}
	return p, cmp.Or(bad[:]...)
}

func (e entry) checkIdentity() *problem {
	switch {
	case e.Name == "":
		return problemf("name", "the process has no name")
	case !names.Process(e.Name):
		return problemf("name", "name %q must be %s", e.Name, names.ProcessRule)
	case Reserved(e.Name):
		return problemf("name", "name %q is reserved", e.Name)
	case e.UID == nil:
		return problemf("name", "process %q has no uid; give it one of its own, or 0 for root", e.Name)
	case *e.UID < 0 || *e.UID > MaxID:
		return problemf("uid", "uid %d is outside 0 to %d", *e.UID, MaxID)
	case slices.ContainsFunc(e.Groups, func(group int) bool { return group < 0 || group > MaxID }):
		return problemf("groups", "a group is outside 0 to %d", MaxID)
	case e.Priority < -20 || e.Priority > 19:
		return problemf("priority", "priority %d is outside -20 (first) to 19 (last)", e.Priority)
	}
	for _, pattern := range e.Devices {
		if _, err := path.Match(pattern, ""); err != nil || (!strings.HasPrefix(path.Clean(pattern), "/dev/") && !strings.HasPrefix(path.Clean(pattern), "/sys/")) {
			return problemf("devices", "device %q must be a path or pattern below /dev or /sys", pattern)
		}
	}
	return nil
}

func (e entry) checkCommand() *problem {
	if e.Command != "" && !path.IsAbs(e.Command) {
		return problemf("command", "command %q must be an absolute path; its arguments go in args", e.Command)
	}
	if strings.ContainsRune(strings.Join(e.Args, "")+strings.Join(e.Environment, "")+e.Command, 0) {
		return problemf("args", "a command, argument or variable cannot hold a NUL")
	}
	for i, variable := range e.Environment {
		if strings.Index(variable, "=") < 1 {
			// The entry itself may be a secret.
			return problemf("environment", "entry %d of environment must have the form NAME=value", i+1)
		}
	}
	return nil
}

func (e entry) checkLifecycle() *problem {
	switch {
	case e.Oneshot && e.Notify:
		return problemf("notify", "a oneshot is ready when it has succeeded, so it cannot have notify")
	case e.Lazy && (e.Oneshot || e.Critical):
		return problemf("lazy", "a lazy service can be neither oneshot nor critical")
	case e.Lazy && len(e.Provides) == 0:
		return problemf("lazy", "a lazy service needs provides: the names whose lookup starts it")
	}
	return nil
}

func (e entry) checkProvides() *problem {
	for _, claim := range e.Provides {
		name, pattern := strings.CutSuffix(claim, ".*")
		switch {
		case !names.Dotted(name):
			return problemf("provides", "%q must be %s, and may end in .*", claim, names.DottedRule)
		case pattern && e.Lazy:
			return problemf("provides", "a lazy service must list its names in full, not as %q", claim)
		}
	}
	return nil
}

func parseDuration(key, text string, fallback, most time.Duration) (time.Duration, *problem) {
	if text == "" {
		return fallback, nil
	}
	d, err := time.ParseDuration(strings.ReplaceAll(text, " ", ""))
	if err != nil || d <= 0 || d > most {
		return 0, problemf(key, `%s %q must be a time like "30s", of at most %v`, key, text, most)
	}
	return d, nil
}

// ParseMemoryLimit reads a size like "64MiB". The empty text is 0: no limit.
func ParseMemoryLimit(text string) (int64, error) {
	if text == "" {
		return 0, nil
	}
	for unit, shift := range map[string]int{"MiB": 20, "GiB": 30} {
		if digits, ok := strings.CutSuffix(text, unit); ok {
			if n, err := strconv.ParseUint(strings.TrimSpace(digits), 10, 20); err == nil && n<<shift >= 8<<20 {
				return int64(n << shift), nil
			}
		}
	}
	return 0, fmt.Errorf(`memory_limit %q must be a whole number of MiB or GiB, like "64MiB", and at least 8MiB`, text)
}
