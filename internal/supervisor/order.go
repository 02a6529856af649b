package supervisor

import (
	"fmt"
	"slices"

	"github.com/rubus-os/rubus/api/initapi"
)

// advance starts whatever can start, or at shutdown stops whatever can stop. It
// reports whether it did anything, since that may let others follow.
func (s *Supervisor) advance() (progressed bool) {
	for _, p := range s.processes {
		switch {
		case s.shuttingDown:
			if p.state != initapi.StateStopped && p.state != initapi.StateStopping && !s.needed(p) {
				p.onStop(initapi.StateStopped)
				progressed = true
			}
		case p.state == initapi.StateWaiting && p.holds == 0 && len(p.awaited()) == 0:
			p.launch()
			progressed = true
		}
	}
	return progressed
}

// awaited lists what keeps a process from starting.
func (p *process) awaited() []string {
	var awaited []string
	for _, name := range p.spec.Needs {
		if other := p.find(name); (other == nil && !p.conditions[name]) || (other != nil && !other.ready()) {
			awaited = append(awaited, name)
		}
	}
	for _, name := range p.spec.After {
		if other := p.find(name); other != nil && !other.hadItsTurn() {
			awaited = append(awaited, name)
		}
	}
	// An app that has run, or that someone asked for, no longer depends on the
	// phase: a failing systemserver must not take it down too.
	switch {
	case !p.spec.App || p.requested:
	case p.safeMode:
		awaited = append(awaited, "a boot without safe mode")
	case p.phase < AppPhase && p.runs == 0:
		awaited = append(awaited, fmt.Sprintf("phase %d", AppPhase))
	}
	return awaited
}

func (p *process) ready() bool {
	return p.state == initapi.StateRunning || p.state == initapi.StateDone
}

// hadItsTurn reports whether "after" is met: the process is ready, has failed,
// or is not going to run.
func (p *process) hadItsTurn() bool {
	return p.ready() || p.lastExit != "" || p.state == initapi.StateStopped
}

// needed reports whether a process that depends on p, directly or not, is alive.
func (s *Supervisor) needed(p *process) bool {
	seen := map[*process]bool{}
	var dependsOnP func(*process) bool
	dependsOnP = func(other *process) bool {
		if other == nil || seen[other] {
			return false
		}
		seen[other] = true
		return slices.ContainsFunc(slices.Concat(other.spec.Needs, other.spec.After), func(name string) bool {
			return name == p.spec.Name || dependsOnP(s.find(name))
		})
	}
	return slices.ContainsFunc(s.processes, func(other *process) bool {
		return other.alive() && ((other.spec.App && !p.spec.App) || dependsOnP(other))
	})
}
