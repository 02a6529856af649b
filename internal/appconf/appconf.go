// Package appconf reads app.toml, the manifest of an app. docs/apps.md explains the keys.
package appconf

import (
	"cmp"
	"fmt"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/rubus-os/rubus/api"
	"github.com/rubus-os/rubus/internal/initconf"
	"github.com/rubus-os/rubus/internal/names"
	"github.com/rubus-os/rubus/internal/textfile"
)

// FileName is the manifest's, beside an app's source and in its package.
const FileName = "app.toml"

// What becomes of a started service when its process dies.
const (
	Sticky    = "sticky"
	NotSticky = "not-sticky"
	Redeliver = "redeliver"
)

const (
	maxEntries = 64
	// MaxWeight is that of a cgroup.
	MaxWeight = 10000
)

// Manifest is a checked app.toml, with its defaults filled in.
type Manifest struct {
	Name        string    `toml:"name"`
	Version     string    `toml:"version"`
	Permissions []string  `toml:"permissions"`
	StartAtBoot bool      `toml:"start_at_boot"`
	WakeOn      []string  `toml:"wake_on"`
	Provides    []string  `toml:"provides"`
	Devices     []string  `toml:"devices"`
	Services    []Service `toml:"service"`
	Limits      struct {
		Memory    string `toml:"memory"`
		Tasks     int64  `toml:"tasks"`
		Files     int64  `toml:"files"`
		CPUWeight int64  `toml:"cpu_weight"`
	} `toml:"limits"`

	// MemoryLimit is Limits.Memory in bytes.
	MemoryLimit int64 `toml:"-"`
}

// Service is a service of an app.
type Service struct {
	Name       string `toml:"name"`
	Restart    string `toml:"restart"`
	Exported   bool   `toml:"exported"`
	Permission string `toml:"permission"`
}

// systemOnly has the permissions of the system's own parts.
var systemOnly = []string{"collect-logs", "activate-services", "report-boot-phase", "define-apps", "app-store", "wake-apps", "send-system-broadcasts"}

// Permissions returns those that an app can ask for, apart from any with a dot, which belong to apps.
func Permissions() []string {
	return slices.DeleteFunc(api.Permissions(), func(name string) bool {
		return slices.Contains(systemOnly, name) || strings.HasSuffix(name, "-hardware")
	})
}

// Read reads and checks a file.
func Read(path string) (Manifest, error) {
	file, err := textfile.Read(path)
	if err != nil {
		return Manifest{}, err
	}
	return Parse(file)
}

// Parse checks a file. An error names the line and the cause.
func Parse(file textfile.File) (m Manifest, err error) {
	positions, err := textfile.DecodeTOML(file, &m)
	if err == nil {
		err = cmp.Or(m.checkIdentity(positions), m.checkLists(positions), m.checkServices(positions), m.checkLimits(positions))
	}
	return m, err
}

// CheckName reports what keeps a word from naming an app.
func CheckName(name string) error {
	if !names.Process(name) {
		return fmt.Errorf("an app needs a name of %s", names.ProcessRule)
	} else if initconf.Reserved(name) {
		return fmt.Errorf("the name %q is reserved", name)
	}
	return nil
}

func (m *Manifest) checkIdentity(at textfile.Positions) error {
	if err := CheckName(m.Name); err != nil {
		return at.Of("name").Errorf("%w", err)
	}
	if len(m.Version) > 32 || !names.Word(strings.ReplaceAll(m.Version, "+", "-")) {
		return at.Of("version").Errorf(`an app needs a version such as "1.0.2", of up to 32 letters, digits, '.', '-' and '+'`)
	}
	return nil
}

func (m *Manifest) checkLists(at textfile.Positions) error {
	if max(len(m.Permissions), len(m.WakeOn), len(m.Provides), len(m.Devices), len(m.Services)) > maxEntries {
		return at.Of().Errorf("a list has up to %d entries", maxEntries)
	}
	for _, name := range m.Permissions {
		if err := checkPermission(name); err != nil {
			return at.Of("permissions").Errorf("%w", err)
		}
	}
	m.Permissions = slices.Compact(slices.Sorted(slices.Values(m.Permissions)))
	for _, action := range m.WakeOn {
		if !names.Dotted(action) {
			return at.Of("wake_on").Errorf("%.128q must be %s", action, names.DottedRule)
		}
	}
	for _, name := range m.Provides {
		lower := strings.ToLower(name)
		if !names.Dotted(name) || strings.HasPrefix(lower, "io.rubus.") || strings.HasPrefix(lower, "org.varlink.") || strings.HasPrefix(lower, "rubus.") {
			return at.Of("provides").Errorf("%.128q must be %s, and none of the system's", name, names.DottedRule)
		}
	}
	for _, pattern := range m.Devices {
		if _, err := path.Match(pattern, ""); err != nil || path.Clean(pattern) != pattern || !strings.HasPrefix(pattern, "/dev/") || len(pattern) > 128 {
			return at.Of("devices").Errorf("%.128q must be a path or pattern below /dev", pattern)
		}
	}
	return nil
}

func checkPermission(name string) error {
	switch known := Permissions(); {
	case names.Dotted(name) || slices.Contains(known, name):
		return nil
	case slices.Contains(api.Permissions(), name):
		return fmt.Errorf("the permission %q is for the system alone", name)
	default:
		return fmt.Errorf("unknown permission %.128q%s", name, textfile.Suggest(name, known))
	}
}

func (m *Manifest) checkServices(positions textfile.Positions) error {
	for i := range m.Services {
		s, at := &m.Services[i], func(key string) textfile.Position { return positions.Of("service", strconv.Itoa(i), key) }
		switch s.Restart = cmp.Or(s.Restart, Sticky); {
		case !names.Process(s.Name):
			return at("name").Errorf("a service needs a name of %s", names.ProcessRule)
		case slices.ContainsFunc(m.Services[:i], func(other Service) bool { return other.Name == s.Name }):
			return at("name").Errorf("the service %q is there twice", s.Name)
		case !slices.Contains([]string{Sticky, NotSticky, Redeliver}, s.Restart):
			return at("restart").Errorf("restart is %q, %q or %q", Sticky, NotSticky, Redeliver)
		case s.Permission != "" && !s.Exported:
			return at("permission").Errorf("a permission is for other programs, so it needs exported = true")
		case s.Permission != "" && checkPermission(s.Permission) != nil:
			return at("permission").Errorf("%w", checkPermission(s.Permission))
		}
	}
	return nil
}

func (m *Manifest) checkLimits(at textfile.Positions) (err error) {
	l := &m.Limits
	l.Memory, l.Tasks, l.CPUWeight = cmp.Or(l.Memory, "64MiB"), cmp.Or(l.Tasks, 128), cmp.Or(l.CPUWeight, 100)
	m.MemoryLimit, err = initconf.ParseMemoryLimit(l.Memory)
	// A manifest from before this key has asked for its many connections only by way of its memory.
	const memoryPerFile, maxFiles = 16 << 10, 65536
	l.Files = cmp.Or(l.Files, min(max(m.MemoryLimit/memoryPerFile, initconf.DefaultFiles), maxFiles))
	switch {
	case err != nil:
		return at.Of("limits", "memory").Errorf(`memory must be a whole number of MiB or GiB, like "64MiB", and at least 8MiB`)
	case l.Tasks < 16 || l.Tasks > 1024:
		return at.Of("limits", "tasks").Errorf("tasks is from 16 to 1024")
	case l.Files < 64 || l.Files > maxFiles:
		return at.Of("limits", "files").Errorf("files is from 64 to 65536")
	case l.CPUWeight < 1 || l.CPUWeight > MaxWeight:
		return at.Of("limits", "cpu_weight").Errorf("cpu_weight is from 1 to %d", MaxWeight)
	}
	return nil
}
