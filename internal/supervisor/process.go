package supervisor

import (
	"fmt"
	"log/slog"
	"slices"
	"syscall"
	"time"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/internal/bootclock"
	"github.com/rubus-os/rubus/internal/initconf"
)

const (
	firstBackoff = 100 * time.Millisecond
	maxBackoff   = 30 * time.Second
	// healthyAfter is how long a process must stay ready for its back-off to reset.
	healthyAfter = time.Minute

	// A critical process is in a crash loop at its loopFailures-th failure within loopWindow.
	loopFailures = 5
	loopWindow   = 4 * time.Minute

	// dontRestart is the exit status with which a program asks to stay down, as in gokrazy.
	dontRestart = 125

	// stackTime is how long a hung Go program gets to print its stacks.
	stackTime = 2 * time.Second
	// killTime is how long a killed run may linger, stuck in the kernel, before
	// it is given up on, so that a shutdown always ends.
	killTime = 10 * time.Second
)

// A process has one method for each event. All run with the supervisor locked.
type process struct {
	*Supervisor
	spec initconf.Process

	state     initapi.State
	current   *run // nil unless something of it is alive
	timer     *time.Timer
	requested bool // started by a call
	order     int  // its place among first starts, from 1
	holds     int  // calls of WhileStopped that keep it from starting

	runs      int
	backoff   time.Duration
	failures  []time.Time // within loopWindow
	lastExit  string
	lastLines []string
	// These two are of a managed app's present program.
	programFailures int64
	finished        bool

	startedMicros, readyMicros int64
}

// A run lasts from a launch until its last child is gone.
type run struct {
	child   Child
	readyAt time.Time
	exit    *Exit         // how the main process ended, once it has
	hung    string        // why it was killed, if it was for hanging
	then    initapi.State // if it was told to stop, the state that follows
	over    chan struct{}
}

func (p *process) alive() bool { return p.current != nil }

// after replaces the process's timer. A timer that was replaced does nothing,
// even if it had already fired.
func (p *process) after(d time.Duration, handle func()) {
	p.cancelTimer()
	var timer *time.Timer
	timer = time.AfterFunc(d, func() {
		p.do(func() {
			if p.timer == timer {
				handle()
			}
		})
	})
	p.timer = timer
}

func (p *process) cancelTimer() {
	if p.timer != nil {
		p.timer.Stop()
		p.timer = nil
	}
}

func (p *process) launch() {
	if p.runs++; p.order == 0 {
		p.launched++
		p.order = p.launched
	}
	p.startedMicros, p.readyMicros = bootclock.Micros(), 0
	child, err := p.launcher.Launch(p.spec, p.runs)
	if err != nil {
		p.onFailure(Failure{Cause: "cannot start: " + err.Error()})
		return
	}
	slog.Info("started", "process", p.spec.Name, "pid", child.PID(), "run", p.runs)
	r := &run{child: child, over: make(chan struct{})}
	p.current, p.state = r, initapi.StateStarting
	switch {
	case p.spec.Notify:
		p.after(p.spec.ReadyTimeout, func() { p.onHang(fmt.Sprintf("not ready after %v", p.spec.ReadyTimeout)) })
	case !p.spec.Oneshot:
		p.onReady()
	}
	go func() {
		exit := child.Wait()
		p.during(r, func() { p.onExit(exit) })
		remains := child.WaitAll()
		p.during(r, func() { p.onGone(remains) })
	}()
}

// during handles an event of a run, unless that run has been given up on.
func (p *process) during(r *run, handle func()) {
	p.do(func() {
		if p.current == r {
			handle()
		}
	})
}

func (p *process) onReady() {
	if p.state != initapi.StateStarting || p.spec.Oneshot {
		return
	}
	if p.spec.Notify {
		slog.Info("ready", "process", p.spec.Name)
	}
	p.cancelTimer()
	p.state, p.current.readyAt, p.readyMicros = initapi.StateRunning, time.Now(), bootclock.Micros()
}

func (p *process) onHang(cause string) {
	p.state, p.current.hung = initapi.StateStopping, cause
	p.current.child.Signal(syscall.SIGQUIT)
	p.after(stackTime, p.kill)
}

func (p *process) kill() {
	p.state = initapi.StateStopping
	p.current.child.SignalAll(syscall.SIGKILL)
	p.after(killTime, func() {
		slog.Error("giving up on a process that a kill does not end", "process", p.spec.Name)
		p.onGone(Remains{})
	})
}

func (p *process) onStart() {
	p.requested = true
	switch {
	case p.state == initapi.StateStopping:
		p.current.then = initapi.StateWaiting
	case !p.alive():
		p.cancelTimer()
		p.state, p.backoff = initapi.StateWaiting, 0
	}
}

func (p *process) onStop(then initapi.State) {
	p.requested = then == initapi.StateWaiting
	if !p.alive() {
		p.cancelTimer()
		p.state = then
		return
	}
	p.current.then = then
	if p.state != initapi.StateStopping {
		slog.Info("stopping", "process", p.spec.Name)
		p.state = initapi.StateStopping
		p.current.child.SignalAll(syscall.SIGTERM)
		p.after(p.spec.StopGrace, p.kill)
	}
}

// onExit handles the end of the main process.
func (p *process) onExit(exit Exit) {
	p.current.exit = &exit
	if p.phaseOwner == p {
		p.phase, p.phaseOwner = 0, nil
	}
	switch {
	case p.current.then != "": // its children have the rest of the grace time
	case p.spec.Plain && (exit.is(0) || exit.is(dontRestart)): // under gokrazy, a daemon that it forked lives on
	default:
		p.kill()
	}
}

// onGone handles the end of the run's last process.
func (p *process) onGone(remains Remains) {
	r, exit := p.current, Exit{Signal: syscall.SIGKILL}
	if r.exit != nil {
		exit = *r.exit
	}
	p.cancelTimer()
	p.current, p.lastExit, p.lastLines = nil, exit.String(), nil
	close(r.over)
	if !r.readyAt.IsZero() && time.Since(r.readyAt) >= healthyAfter {
		p.backoff = 0
	}

	switch {
	case r.then != "":
		p.state = r.then
	case r.hung != "":
		p.onFailure(Failure{Cause: r.hung, Hang: true, Remains: remains})
		return
	case exit.is(dontRestart), exit.is(0) && p.spec.Plain:
		p.state = initapi.StateStopped
	case exit.is(0) && p.spec.Oneshot:
		p.state, p.readyMicros = initapi.StateDone, bootclock.Micros()
	case exit.is(0) && (p.spec.Lazy || p.spec.Managed):
		p.state, p.finished = initapi.StateIdle, true
	default:
		p.onFailure(Failure{Cause: exit.String(), Remains: remains})
		return
	}
	slog.Info("ended", "process", p.spec.Name, "how", p.lastExit)
}

func (p *process) onFailure(failure Failure) {
	failure.Name, failure.Run = p.spec.Name, p.runs
	p.backoff = min(max(2*p.backoff, firstBackoff), maxBackoff)
	p.state, p.lastExit, p.lastLines = initapi.StateBackoff, failure.Cause, failure.LastLines
	p.programFailures++
	p.hooks.Failed(failure)
	if p.spec.Managed && p.spec.Lazy { // whoever needs it decides when it comes back
		slog.Error("failed", "process", p.spec.Name, "cause", failure.Cause)
		p.state = initapi.StateIdle
		return
	}
	slog.Error("failed", "process", p.spec.Name, "cause", failure.Cause, "retry", p.backoff)
	p.after(p.backoff, func() { p.state = initapi.StateWaiting })

	if !p.spec.Critical || p.safeMode || p.shuttingDown {
		return
	}
	now := time.Now()
	p.failures = append(slices.DeleteFunc(p.failures, func(t time.Time) bool { return now.Sub(t) > loopWindow }), now)
	if len(p.failures) < loopFailures {
		return
	}
	if p.failures = nil; p.hooks.CrashLoop(failure) {
		p.enterSafeMode()
	}
}

func (s *Supervisor) enterSafeMode() {
	s.safeMode = true
	for _, p := range s.processes {
		if p.spec.App && p.alive() {
			p.onStop(initapi.StateWaiting)
		}
		p.requested = false
	}
}

func (p *process) describe() initapi.Process {
	d := initapi.Process{
		Name: p.spec.Name, State: p.state, UID: int64(p.spec.UID),
		Command: p.spec.CommandLine(), Diversion: p.spec.Diversion,
		Restarts: int64(max(p.runs-1, 0)), LastExit: p.lastExit, LastLines: p.lastLines,
		StartedMicros: p.startedMicros, ReadyMicros: p.readyMicros,
		Critical: p.spec.Critical, App: p.spec.App,
	}
	if p.alive() {
		d.PID, d.Memory = int64(p.current.child.PID()), p.current.child.Memory()
	}
	if p.state == initapi.StateWaiting {
		d.WaitingFor = p.awaited()
	}
	return d
}
