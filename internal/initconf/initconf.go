// Package initconf reads init.toml, which says what init runs and how. The image
// builder and init both use it, so a file that builds is one that boots.
package initconf

import (
	"cmp"
	"path"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/manifest"
	"github.com/rubus-os/rubus/internal/policy"
	"github.com/rubus-os/rubus/internal/textfile"
)

// Conditions that a process can need.
const (
	// Perm holds when /perm is mounted and writable.
	Perm = "perm"
	// Network holds when an interface has an address beyond the link.
	Network = "network"
	// Clock holds when the wall clock has been set.
	Clock = "clock"
)

// Conditions lists the conditions.
var Conditions = []string{Perm, Network, Clock}

// MaxProcesses is the number of processes that a file may hold.
const MaxProcesses = 256

const (
	defaultReadyTimeout = time.Minute
	defaultStopGrace    = 15 * time.Second
)

// Process says how to run one program. docs/init.md explains each key.
type Process struct {
	Name    string
	Command string
	Args    []string
	// Flags come from PackageConfig, and follow Args.
	Flags []string
	// Diversion is a program that "gok run" has put in the place of Command.
	Diversion   string
	Environment []string

	UID          int
	Groups       []uint32
	Capabilities Capabilities
	Devices      []string
	MemoryLimit  int64
	Priority     int
	Permissions  []string
	Provides     []string

	Needs        []string
	After        []string
	ReadyTimeout time.Duration
	StopGrace    time.Duration

	Notify, Oneshot, Disabled, Critical, App, Lazy bool

	// Plain marks a program that init.toml does not mention. It runs as it would
	// under gokrazy: as root, and not again once it has exited with 0.
	Plain bool

	// Managed marks an app with an app.toml, which installd defines while the system runs. Only such a one has the rest.
	Managed                 bool
	Tasks, Files, CPUWeight int64
}

// DefaultFiles is how many descriptors a process of a managed app may have. It is the kernel's own default.
const DefaultFiles = 4096

// SystemGroup has every process of init.toml that is no app. It may use what is kept on /perm for the system.
// No program can have it as its own, since it is above [MaxAppID].
const SystemGroup = 65000

// CommandLine returns the command with all its arguments.
func (p Process) CommandLine() []string { return slices.Concat([]string{p.Command}, p.Args, p.Flags) }

// Trial says how an update proves itself.
type Trial struct {
	// Steady is how long the system must be healthy, and Timeout how long it has to get there.
	Steady, Timeout time.Duration
}

// DefaultTrial ends within the five minutes that gok waits.
var DefaultTrial = Trial{Steady: 15 * time.Second, Timeout: 4 * time.Minute}

// Config is a checked init.toml.
type Config struct {
	Processes []Process
	Trial     Trial
	positions textfile.Positions
}

// Load reads and checks the file at path.
func Load(path string) (*Config, error) {
	file, err := textfile.Read(path)
	if err != nil {
		return nil, err
	}
	return Parse(file)
}

// Parse checks a file. An error names the file, the line and the cause.
func Parse(file textfile.File) (*Config, error) {
	var document struct {
		Process []entry `toml:"process"`
		Trial   struct {
			Steady  string `toml:"steady"`
			Timeout string `toml:"timeout"`
		} `toml:"trial"`
	}
	positions, err := textfile.DecodeTOML(file, &document)
	if err != nil {
		return nil, err
	}
	config := &Config{positions: positions}
	var bad [3]*problem
	config.Trial.Steady, bad[0] = parseDuration("steady", document.Trial.Steady, DefaultTrial.Steady, 10*time.Minute)
	config.Trial.Timeout, bad[1] = parseDuration("timeout", document.Trial.Timeout, DefaultTrial.Timeout, 30*time.Minute)
	if config.Trial.Timeout < 2*config.Trial.Steady {
		bad[2] = problemf("timeout", "timeout must be at least twice steady, or no update could be kept")
	}
	if bad := cmp.Or(bad[:]...); bad != nil {
		return nil, positions.Of("trial", bad.key).Errorf("%s", bad.cause)
	}
	for i, e := range document.Process {
		if i == MaxProcesses {
			return nil, config.at(i, "").Errorf("more than %d processes", MaxProcesses)
		}
		process, bad := e.process()
		if bad == nil {
			bad = config.checkUnique(process)
		}
		if bad != nil {
			return nil, config.at(i, bad.key).Errorf("%s", bad.cause)
		}
		config.Processes = append(config.Processes, process)
	}
	return config, config.checkOrder()
}

func (c *Config) at(process int, key string) textfile.Position {
	return c.positions.Of("process", strconv.Itoa(process), key)
}

func (c *Config) index(name string) int {
	return slices.IndexFunc(c.Processes, func(p Process) bool { return p.Name == name })
}

func (c *Config) checkUnique(p Process) *problem {
	for i, other := range c.Processes {
		if other.Name == p.Name {
			return problemf("name", "process %q is already on line %d", p.Name, c.at(i, "name").Line)
		}
		if other.UID == p.UID && p.UID != 0 {
			return problemf("uid", "uid %d already belongs to %q; permissions go by uid, so each process needs its own", p.UID, other.Name)
		}
		for _, name := range p.Provides {
			if slices.Contains(other.Provides, name) {
				return problemf("provides", "%q already provides %s", other.Name, name)
			}
		}
	}
	return nil
}

// CheckImage checks the file against the image it goes into: that has each
// command, and some interface or service knows each permission.
func (c *Config) CheckImage(has func(path string) bool, permissions []string) error {
	if len(c.Processes) == 0 {
		return c.positions.Of().Errorf("the file has no [[process]], so nothing would run")
	}
	for i, p := range c.Processes {
		if !has(p.Command) {
			return c.at(i, "command").Errorf("%s is not in the image; add its package to config.json", p.Command)
		}
		for _, name := range p.Permissions {
			// A name with a dot belongs to an app's own interface.
			if name != policy.All && !strings.Contains(name, ".") && !slices.Contains(permissions, name) {
				return c.at(i, "permissions").Errorf("unknown permission %q%s", name, textfile.Suggest(name, permissions))
			}
		}
	}
	return nil
}

// WithPrograms returns every process to run: those of the file, with their
// PackageConfig applied, and then the image's other programs as plain ones.
func (c *Config) WithPrograms(programs []manifest.Program) []Process {
	processes := slices.Clone(c.Processes)
	for _, program := range programs {
		if path.Base(program.Path) == layout.InitName {
			continue
		}
		if !slices.ContainsFunc(c.Processes, func(p Process) bool { return p.Command == program.Path }) {
			processes = append(processes, c.plain(program.Path, processes))
		}
		for i := range processes {
			if p := &processes[i]; p.Command == program.Path {
				p.Flags = program.Flags
				p.Environment = slices.Concat(p.Environment, program.Environment)
				p.Needs = slices.Concat(p.Needs, program.Needs)
				p.Disabled = p.Disabled || program.DontStart
			}
		}
	}
	return processes
}

func (c *Config) plain(command string, others []Process) Process {
	p := PlainProcess(command)
	for Reserved(p.Name) || slices.ContainsFunc(others, func(other Process) bool { return other.Name == p.Name }) {
		p.Name += "_"
	}
	if len(c.Processes) > 0 && !c.Processes[0].App {
		p.After = []string{c.Processes[0].Name} // so that logd outlives it
	}
	return p
}

// PlainProcess returns how a gokrazy program is run. One from Packages is an
// app; one from GokrazyPackages is part of the system.
func PlainProcess(command string) Process {
	return Process{
		Name:         path.Base(command),
		Command:      command,
		Capabilities: AllCapabilities,
		StopGrace:    defaultStopGrace,
		App:          path.Dir(command) != layout.GokrazyDir,
		Plain:        true,
	}
}

// Reserved reports whether a name has another meaning, in needs, logs, settings or /run.
func Reserved(name string) bool {
	return slices.Contains(Conditions, name) || strings.HasPrefix(name, "uid-") || strings.HasPrefix(name, "policy.") ||
		slices.Contains([]string{layout.InitName, policy.RootName, "kernel", "system"}, name)
}
