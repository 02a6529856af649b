// Package supervisor decides when each process starts, stops and starts again.
// It touches no operating system itself: a [Launcher] does.
package supervisor

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"syscall"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/internal/change"
	"github.com/rubus-os/rubus/internal/initconf"
)

// AppPhase is the boot phase from which apps start.
const AppPhase = 600

// Launcher starts programs.
type Launcher interface {
	// Launch starts a run of the process. Runs count from 1.
	Launch(p initconf.Process, run int) (Child, error)
}

// Child is one run of a program, with every process that it forks.
type Child interface {
	PID() int
	// Wait returns when the main process has ended.
	Wait() Exit
	// WaitAll returns when the rest have too, with the end of what they wrote.
	WaitAll() Remains
	// Signal signals the main process, and SignalAll every one.
	Signal(syscall.Signal)
	SignalAll(syscall.Signal)
	// Memory returns the bytes in use.
	Memory() int64
}

// Exit says how a main process ended: by a signal, or else with a code.
type Exit struct {
	Code        int
	Signal      syscall.Signal
	OutOfMemory bool
	// Shortage says whose memory it was that ran out.
	Shortage string
}

func (e Exit) String() string {
	switch {
	case e.OutOfMemory:
		return strings.TrimSuffix("killed for want of memory: "+e.Shortage, ": ")
	case e.Signal != 0:
		return fmt.Sprintf("ended by signal %d (%v)", int(e.Signal), e.Signal)
	}
	return fmt.Sprintf("exit status %d", e.Code)
}

func (e Exit) is(code int) bool { return e.Signal == 0 && e.Code == code }

// Remains is what a run left in its output.
type Remains struct {
	// LastLines holds its last few lines.
	LastLines []string
	// Crash holds a Go crash report from its first line on, if there was one.
	Crash string
}

// Failure describes a run that ended when it should not have.
type Failure struct {
	Name  string
	Run   int
	Cause string
	// Hang is set if it was killed for not becoming ready, or not responding.
	Hang bool
	Remains
}

// Hooks tell init of events. They are called with the supervisor locked, so
// they must return at once and not call it.
type Hooks struct {
	Failed func(Failure)
	// CrashLoop is called when a critical process keeps failing. It reports
	// whether the system goes on in safe mode; otherwise init is going to reboot.
	CrashLoop func(Failure) (safeMode bool)
}

// Supervisor supervises a set of processes.
type Supervisor struct {
	// Changed is notified after every event.
	Changed change.Signal

	launcher Launcher
	hooks    Hooks

	mu           sync.Mutex
	processes    []*process
	conditions   map[string]bool
	phase        int64
	phaseOwner   *process
	safeMode     bool
	shuttingDown bool
	launched     int // processes that have started at least once
}

// New returns a supervisor with no processes. In safe mode it starts no apps.
func New(launcher Launcher, hooks Hooks, safeMode bool) *Supervisor {
	return &Supervisor{launcher: launcher, hooks: hooks, safeMode: safeMode, conditions: map[string]bool{}}
}

// event runs handle with the supervisor locked, and then acts on the new state.
func (s *Supervisor) event(handle func() error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	defer s.Changed.Notify()
	err := handle()
	for s.advance() {
	}
	return err
}

func (s *Supervisor) do(handle func()) {
	_ = s.event(func() error {
		handle()
		return nil
	})
}

// Add puts processes under supervision, and starts those that can start.
func (s *Supervisor) Add(specs ...initconf.Process) {
	s.do(func() {
		for _, spec := range specs {
			p := &process{Supervisor: s, spec: spec, state: initapi.StateWaiting}
			switch {
			case spec.Disabled:
				p.state = initapi.StateStopped
			case spec.Lazy:
				p.state = initapi.StateIdle
			}
			s.processes = append(s.processes, p)
		}
	})
}

// SetCondition says whether a condition holds. A process that is already
// running goes on when one of its conditions lapses.
func (s *Supervisor) SetCondition(name string, holds bool) {
	s.do(func() { s.conditions[name] = holds })
}

// Ready takes a main process's word that it is ready.
func (s *Supervisor) Ready(pid int) error {
	return s.byPID(pid, func(p *process) { p.onReady() })
}

// SetPhase takes the boot phase from a main process. It lapses with that process.
func (s *Supervisor) SetPhase(pid int, phase int64) error {
	return s.byPID(pid, func(p *process) { s.phase, s.phaseOwner = phase, p })
}

// Start makes a process run as soon as it can.
func (s *Supervisor) Start(name string) error {
	return s.byName(name, (*process).onStart)
}

// Activate starts a lazy process if it is idle.
func (s *Supervisor) Activate(name string) error {
	return s.byName(name, func(p *process) {
		if p.state == initapi.StateIdle {
			p.state = initapi.StateWaiting
		}
	})
}

// Stop stops a process, and returns once it is gone with all its children.
func (s *Supervisor) Stop(ctx context.Context, name string) error {
	return s.stop(ctx, name, initapi.StateStopped)
}

// Restart stops a process and lets it start again.
func (s *Supervisor) Restart(ctx context.Context, name string) error {
	return s.stop(ctx, name, initapi.StateWaiting)
}

// WhileStopped stops a process, calls work, and then lets the process be what it was.
// Until then, nothing starts it.
func (s *Supervisor) WhileStopped(ctx context.Context, name string, work func() error) error {
	var held *process
	var stopping *run
	err := s.byName(name, func(p *process) {
		held, stopping = p, p.current
		if p.holds++; !p.alive() || p.current.then != "" {
			return
		}
		then, requested := initapi.StateWaiting, p.requested
		if p.spec.Lazy {
			then = initapi.StateIdle
		}
		p.onStop(then)
		p.requested = requested
	})
	if err != nil {
		return err
	}
	defer s.do(func() { held.holds-- })
	if err := stopping.await(ctx); err != nil {
		return err
	}
	return work()
}

func (s *Supervisor) stop(ctx context.Context, name string, then initapi.State) error {
	var stopping *run
	err := s.byName(name, func(p *process) {
		stopping = p.current
		p.onStop(then)
	})
	if err != nil {
		return err
	}
	return stopping.await(ctx)
}

// await returns once a run is over, if there is one.
func (r *run) await(ctx context.Context) error {
	if r == nil {
		return nil
	}
	select {
	case <-r.over:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Divert makes a process run another program with other flags, from its next start on.
func (s *Supervisor) Divert(name, program string, flags []string) error {
	return s.byName(name, func(p *process) { p.spec.Diversion, p.spec.Flags = program, flags })
}

// Shutdown stops every process after those that depend on it, and returns when
// all are gone.
func (s *Supervisor) Shutdown() {
	s.do(func() { s.shuttingDown = true })
	_ = s.Changed.Until(context.Background(), func() (bool, error) {
		s.mu.Lock()
		defer s.mu.Unlock()
		return !slices.ContainsFunc(s.processes, (*process).alive), nil
	})
}

func (s *Supervisor) find(name string) *process {
	if i := slices.IndexFunc(s.processes, func(p *process) bool { return p.spec.Name == name }); i >= 0 {
		return s.processes[i]
	}
	return nil
}

func (s *Supervisor) byName(name string, handle func(*process)) error {
	return s.event(func() error {
		p := s.find(name)
		switch {
		case p == nil:
			return initapi.NoSuchProcess{Name: name}
		case s.shuttingDown:
			return initapi.ShuttingDown{}
		}
		handle(p)
		return nil
	})
}

func (s *Supervisor) byPID(pid int, handle func(*process)) error {
	return s.event(func() error {
		for _, p := range s.processes {
			if p.alive() && p.current.child.PID() == pid {
				handle(p)
				return nil
			}
		}
		return initapi.NotSupervised{}
	})
}

// Status is the state of everything at one moment.
type Status struct {
	Phase      int64
	SafeMode   bool
	Conditions map[string]bool
	// Processes is in the order of first start; those that never started come last.
	Processes []initapi.Process
}

// Status returns the state of everything.
func (s *Supervisor) Status() Status {
	s.mu.Lock()
	defer s.mu.Unlock()
	status := Status{Phase: s.phase, SafeMode: s.safeMode, Conditions: map[string]bool{}}
	for _, name := range initconf.Conditions {
		status.Conditions[name] = s.conditions[name]
	}
	place := func(p *process) int { return cmp.Or(p.order, s.launched+1) }
	for _, p := range slices.SortedStableFunc(slices.Values(s.processes), func(a, b *process) int { return place(a) - place(b) }) {
		status.Processes = append(status.Processes, p.describe())
	}
	return status
}

// Health is the part of the status that costs nothing to read.
func (s *Supervisor) Health() initapi.WatchHealthOut {
	s.mu.Lock()
	defer s.mu.Unlock()
	return initapi.WatchHealthOut{BootPhase: s.phase, SafeMode: s.safeMode, Network: s.conditions[initconf.Network]}
}

// Ping returns once the supervisor could handle an event. If it does not
// return, supervision is stuck.
func (s *Supervisor) Ping() {
	s.mu.Lock()
	defer s.mu.Unlock()
}
