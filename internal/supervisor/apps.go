package supervisor

import (
	"context"
	"reflect"
	"slices"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/internal/initconf"
)

// Set adds a managed app or changes it. It runs from then on if it starts at boot; a new program does so even if the old was stopped.
func (s *Supervisor) Set(spec initconf.Process) error {
	return s.event(func() error {
		if s.shuttingDown {
			return initapi.ShuttingDown{}
		}
		p, resting := s.find(spec.Name), initapi.StateWaiting
		if spec.Lazy {
			resting = initapi.StateIdle
		}
		if p == nil {
			s.processes = append(s.processes, &process{Supervisor: s, spec: spec, state: resting})
			return nil
		}
		old := p.spec
		old.Permissions, old.Provides, old.CPUWeight, p.spec = spec.Permissions, spec.Provides, spec.CPUWeight, spec
		switch requested := p.requested; {
		case old.Command != spec.Command:
			p.programFailures, p.finished, p.backoff = 0, false, 0
			p.onStop(resting)
			p.requested = requested
		case !reflect.DeepEqual(old, spec) && p.alive() && p.state != initapi.StateStopping:
			p.onStop(initapi.StateWaiting)
		}
		return nil
	})
}

// Remove stops a process, and forgets it.
func (s *Supervisor) Remove(ctx context.Context, name string) error {
	for removed := false; !removed; { // somebody may start it in between
		if err := s.Stop(ctx, name); err != nil {
			return err
		}
		s.do(func() {
			p := s.find(name)
			if removed = p == nil || p.state == initapi.StateStopped; removed {
				s.processes = slices.DeleteFunc(s.processes, func(other *process) bool { return other == p })
			}
		})
	}
	return nil
}

// Abort has a main process print its stacks, and kills it.
func (s *Supervisor) Abort(pid int, cause string) error {
	return s.byPID(pid, func(p *process) {
		if p.state != initapi.StateStopping {
			p.onHang(cause)
		}
	})
}

// Apps returns the managed apps.
func (s *Supervisor) Apps() (out initapi.WatchAppsOut) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, p := range s.processes {
		if !p.spec.Managed {
			continue
		}
		run := initapi.AppRun{
			Name: p.spec.Name, StartedMicros: p.startedMicros, Failures: p.programFailures, Finished: p.finished, LastExit: p.lastExit, Stopped: p.state == initapi.StateStopped,
		}
		if p.alive() {
			run.PID = int64(p.current.child.PID())
		}
		out.Apps = append(out.Apps, run)
	}
	return out
}
