// Package policy says who may do what. Init writes the policy to /run, and
// every server checks its callers against that file, so that no check depends
// on another process being alive.
package policy

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/rubus-os/rubus/internal/durable"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/pkg/ipc"
)

const version = 1

// All stands for every permission.
const All = "*"

// RootName is the name of a caller with uid 0 that init does not supervise. In
// the simulator it is that of any other program of the user who runs it.
const RootName = "root"

// Program is one entry of the policy.
type Program struct {
	Name        string   `json:"name"`
	UID         int      `json:"uid"`
	Permissions []string `json:"permissions,omitempty"`
	// Provides lists the names it may register; "a.b.*" stands for all below a.b.
	Provides []string `json:"provides,omitempty"`
	Lazy     bool     `json:"lazy,omitempty"`
	// Managed is set for an app with an app.toml, which can come, change and go.
	Managed bool `json:"managed,omitempty"`
}

// Policy is what holds at one moment. It is an [ipc.Authority].
type Policy struct {
	// Simulated is set in the simulator, where all processes share one uid.
	Simulated bool      `json:"simulated,omitempty"`
	Programs  []Program `json:"programs"`
	// Built is when the image was built. The manifest has that too, but only for root.
	Built time.Time `json:"built,omitzero"`
}

// Load reads the policy of a running system.
func Load(root layout.Root) (*Policy, error) {
	policy, err := durable.Load[*Policy](root.Policy(), version)
	if err != nil {
		return nil, fmt.Errorf("reading the policy that init writes: %w", err)
	}
	return policy, nil
}

// Save publishes the policy.
func (p *Policy) Save(root layout.Root) error {
	text, err := durable.Encode(version, p)
	if err != nil {
		return err
	}
	return durable.WriteFile(root.Policy(), text, 0o644)
}

func (p *Policy) program(name string) *Program {
	if i := slices.IndexFunc(p.Programs, func(program Program) bool { return program.Name == name }); i >= 0 {
		return &p.Programs[i]
	}
	return nil
}

// Name implements [ipc.Authority]. The uid decides. Root's programs share theirs,
// and can do anything anyway, so their cgroup is trusted to tell them apart.
func (p *Policy) Name(uid, pid int) string {
	switch {
	case p.Simulated && (uid == os.Getuid() || uid == 0):
		return p.nameIn(pid, "environ", "\x00", layout.NameVariable+"=")
	case uid == 0:
		return p.nameIn(pid, "cgroup", "\n", "0::/")
	}
	for _, program := range p.Programs {
		if program.UID == uid && !p.Simulated {
			return program.Name
		}
	}
	return fmt.Sprintf("uid-%d", uid)
}

// nameIn looks for a program's name in a file under /proc/PID.
func (p *Policy) nameIn(pid int, file, separator, prefix string) string {
	text, _ := os.ReadFile(fmt.Sprintf("/proc/%d/%s", pid, file))
	for field := range strings.SplitSeq(string(text), separator) {
		if name, ok := strings.CutPrefix(field, prefix); ok && p.program(name) != nil {
			return name
		}
	}
	if pid == 1 && !p.Simulated {
		return layout.InitName
	}
	return RootName
}

// isRoot reports whether the caller would run as uid 0 on a device.
func (p *Policy) isRoot(caller ipc.Caller) bool {
	if !p.Simulated {
		return caller.UID == 0
	}
	program := p.program(caller.Name)
	return caller.Name == RootName || (program != nil && program.UID == 0)
}

// Granted implements [ipc.Authority]. Root holds every permission.
func (p *Policy) Granted(caller ipc.Caller, permission string) bool {
	if p.isRoot(caller) {
		return true
	}
	program := p.program(caller.Name)
	return program != nil && (slices.Contains(program.Permissions, permission) || slices.Contains(program.Permissions, All))
}

// Provider returns the program that is entitled to an interface name: the one
// that lists it exactly, or else the one with the longest pattern that fits.
func (p *Policy) Provider(name string) *Program {
	var best *Program
	longest := 0
	for i, program := range p.Programs {
		for _, claim := range program.Provides {
			if claim == name {
				return &p.Programs[i]
			}
			if prefix, ok := strings.CutSuffix(claim, "*"); ok && strings.HasPrefix(name, prefix) && len(prefix) > longest {
				best, longest = &p.Programs[i], len(prefix)
			}
		}
	}
	return best
}

// MayProvide reports whether the caller may register a name. Root may take one
// that nobody claims, and in the simulator any daemon may take one of its controls.
func (p *Policy) MayProvide(caller ipc.Caller, name string) bool {
	if provider := p.Provider(name); provider != nil {
		return provider.Name == caller.Name
	}
	return p.isRoot(caller) || (p.Simulated && strings.HasPrefix(name, "rubus.sim."))
}
