package pid1

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path"
	"slices"
	"time"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/internal/change"
	"github.com/rubus-os/rubus/internal/initconf"
	"github.com/rubus-os/rubus/internal/launch"
	"github.com/rubus-os/rubus/internal/names"
	"github.com/rubus-os/rubus/internal/plaintext"
	"github.com/rubus-os/rubus/internal/policy"
	"github.com/rubus-os/rubus/pkg/ipc"
)

// appGrace is an app's time between TERM and KILL.
const appGrace = 10 * time.Second

// GrantDevices lets each process open the devices that it lists. Call it again when one appears.
func (s *System) GrantDevices() {
	s.defining.Lock()
	defer s.defining.Unlock()
	s.devices.Grant(slices.Concat(s.Processes, s.apps))
}

// publishPolicy needs s.defining, once calls can come.
func (s *System) publishPolicy() error {
	authority := &policy.Policy{Simulated: s.Simulated, Built: s.Manifest.Built()}
	for _, p := range slices.Concat(s.Processes, s.apps) {
		authority.Programs = append(authority.Programs, policy.Program{
			Name: p.Name, UID: p.UID, Permissions: p.Permissions, Provides: p.Provides, Lazy: p.Lazy && !p.Managed, Managed: p.Managed,
		})
	}
	return authority.Save(s.Root)
}

// define puts an app in the place of the one with that name, or with none takes that away.
func (s *System) define(name string, with ...initconf.Process) error {
	s.defining.Lock()
	defer s.defining.Unlock()
	s.apps = append(slices.DeleteFunc(s.apps, func(p initconf.Process) bool { return p.Name == name }), with...)
	if !s.Simulated {
		s.devices.Grant(slices.Concat(s.Processes, s.apps))
	}
	return s.publishPolicy()
}

func (s *System) app(name string) initconf.Process {
	s.defining.Lock()
	defer s.defining.Unlock()
	if i := slices.IndexFunc(s.apps, func(p initconf.Process) bool { return p.Name == name }); i >= 0 {
		return s.apps[i]
	}
	return initconf.Process{}
}

func (s *System) checkName(name string) error {
	if !names.Process(name) || initconf.Reserved(name) || slices.ContainsFunc(s.Processes, func(p initconf.Process) bool { return p.Name == name }) {
		return ipc.InvalidParameter{Parameter: "name", Reason: fmt.Sprintf("%.64q is not free for an app", name)}
	}
	return nil
}

func (s service) SetApp(_ context.Context, in initapi.SetAppIn) error {
	a := in.App
	if err := s.checkName(a.Name); err != nil {
		return err
	} else if a.UID <= initconf.MaxID || a.UID > initconf.MaxAppID || slices.Contains(a.Groups, 0) {
		return ipc.InvalidParameter{Parameter: "uid", Reason: "an app has one of its own, and is not in root's group"}
	}
	p := initconf.Process{
		Name: a.Name, Command: path.Clean(a.Command), UID: int(a.UID), Permissions: a.Permissions, Provides: a.Provides, Devices: a.Devices,
		MemoryLimit: a.MemoryLimit, Tasks: a.Tasks, Files: cmp.Or(a.Files, initconf.DefaultFiles),
		CPUWeight: a.CPUWeight, StopGrace: appGrace, App: true, Managed: true, Lazy: !a.StartAtBoot,
	}
	for _, group := range a.Groups {
		p.Groups = append(p.Groups, uint32(group))
	}
	for _, program := range s.Manifest.Programs {
		if program.Path == p.Command {
			p.Flags, p.Environment, p.Needs, p.Lazy = program.Flags, program.Environment, program.Needs, p.Lazy || program.DontStart
		}
	}
	if err := s.define(p.Name, p); err != nil {
		return err
	}
	if !s.Simulated {
		if err := launch.Adjust(p); err != nil {
			return err
		}
	}
	return s.Supervisor.Set(p)
}

func (s service) RemoveApp(ctx context.Context, in initapi.RemoveAppIn) error {
	if err := s.checkName(in.Name); err != nil {
		return err
	}
	if err := s.Supervisor.Remove(ctx, in.Name); err != nil {
		return err
	}
	app := s.app(in.Name)
	if err := s.define(in.Name); err != nil {
		return err
	}
	if !s.Simulated {
		if err := launch.Forget(app, s.Root.RunDir(in.Name)); err != nil {
			return err
		}
	}
	return os.RemoveAll(s.Root.RunDir(in.Name))
}

func (s service) WatchApps(ctx context.Context, send func(initapi.WatchAppsOut) error) error {
	return change.Stream(ctx, &s.Supervisor.Changed, s.Supervisor.Apps, send)
}

func (s service) Abort(_ context.Context, in initapi.AbortIn) error {
	return s.Supervisor.Abort(int(in.PID), plaintext.Cut(in.Cause, maxReason))
}
