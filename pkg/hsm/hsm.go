// Package hsm is a hierarchical state machine, after Android's StateMachine.
//
// Starting enters the states from the root down to the initial one. A message
// that a state does not handle goes to its parent. A transition happens after
// the handler returns: states are exited up to the common ancestor, and entered
// down to the target. A transition to the current state or one of its ancestors
// exits that state and enters it again.
//
// All callbacks run on the goroutine that calls [Machine.Run], one at a time.
package hsm

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"
)

// MaxQueue is how many messages may be waiting, deferred or delayed.
const MaxQueue = 1024

// maxChain is how many transitions may follow from one message, through Enter and Exit.
const maxChain = 100

var (
	// ErrFull means that MaxQueue messages are waiting.
	ErrFull = errors.New("the state machine's queue is full")
	// ErrQuit means that the machine takes no more messages.
	ErrQuit = errors.New("the state machine has quit")
)

// State is a state of a machine with messages of type M. Its functions may be nil.
type State[M any] struct {
	Name   string
	Parent *State[M]
	Enter  func()
	Exit   func()
	// Handle reports whether it has dealt with the message; if not, the parent gets it.
	Handle func(M) bool
}

// path returns the states from the root down to s.
func (s *State[M]) path() []*State[M] {
	if s == nil {
		return nil
	}
	return append(s.Parent.path(), s)
}

// A letter is a message on its way.
type letter[M any] struct{ message M }

// Machine is a state machine. Only its callbacks may call TransitionTo and
// Defer; any goroutine may call the other methods.
type Machine[M any] struct {
	name   string
	states []*State[M] // with their ancestors, parents first
	wake   chan struct{}

	// Run's goroutine alone uses these.
	target   *State[M]
	handling *letter[M]

	mu        sync.Mutex
	active    []*State[M] // from the root down
	queue     []*letter[M]
	deferred  []*letter[M]
	delayed   map[*letter[M]]*time.Timer
	quitting  bool
	abandoned bool // quitting without the queue
	history   []Transition
	edges     [][2]*State[M]
}

// New returns a machine that will start in initial. Naming its other states
// puts them in its diagram before they have been visited.
func New[M any](name string, initial *State[M], others ...*State[M]) *Machine[M] {
	m := &Machine[M]{name: name, target: initial, wake: make(chan struct{}, 1), delayed: map[*letter[M]]*time.Timer{}}
	for _, state := range append([]*State[M]{initial}, others...) {
		m.learn(state)
	}
	m.edges = [][2]*State[M]{{nil, initial}}
	return m
}

func (m *Machine[M]) learn(state *State[M]) {
	for _, s := range state.path() {
		if !slices.Contains(m.states, s) {
			m.states = append(m.states, s)
		}
	}
}

// Run starts the machine and handles its messages. After Quit or QuitNow, or
// when ctx ends, it exits every state and returns nil. It fails if Enter and
// Exit keep asking for transitions without end. Call it once.
func (m *Machine[M]) Run(ctx context.Context) error {
	defer context.AfterFunc(ctx, m.QuitNow)()
	defer m.exitTo(0)
	defer m.QuitNow()
	for cause := "start"; ; {
		if err := m.settle(cause); err != nil {
			return err
		}
		if m.handling = m.next(); m.handling == nil {
			return nil
		}
		message := m.handling.message
		for _, state := range slices.Backward(m.active) {
			if state.Handle != nil && state.Handle(message) {
				break
			}
		}
		if m.handling = nil; m.target != nil {
			cause = describe(message)
		}
	}
}

// next waits for a message. It returns nil when it is time to quit.
func (m *Machine[M]) next() *letter[M] {
	for {
		m.mu.Lock()
		var first *letter[M]
		if len(m.queue) > 0 && !m.abandoned {
			first, m.queue = m.queue[0], m.queue[1:]
		}
		quitting := m.quitting
		m.mu.Unlock()
		if first != nil || quitting {
			return first
		}
		<-m.wake
	}
}

// settle makes the transition that was asked for, and those that it leads to.
func (m *Machine[M]) settle(cause string) error {
	for n := 0; m.target != nil; n++ {
		if n == maxChain {
			return fmt.Errorf("%s: %d transitions followed from %s, the last to %s", m.name, maxChain, cause, m.target.Name)
		}
		path := m.target.path()
		m.record(m.target, cause)
		m.target = nil
		common := 0
		for common < min(len(m.active), len(path)-1) && m.active[common] == path[common] {
			common++
		}
		m.exitTo(common)
		for _, state := range path[common:] {
			m.locked(func() { m.active = append(m.active, state) })
			if state.Enter != nil {
				state.Enter()
			}
		}
		m.locked(func() { m.queue, m.deferred = append(m.deferred, m.queue...), nil })
	}
	return nil
}

func (m *Machine[M]) exitTo(depth int) {
	for len(m.active) > depth {
		if state := m.active[len(m.active)-1]; state.Exit != nil {
			state.Exit()
		}
		m.locked(func() { m.active = m.active[:len(m.active)-1] })
	}
}

func (m *Machine[M]) locked(do func()) {
	m.mu.Lock()
	defer m.mu.Unlock()
	do()
}

// TransitionTo asks for a transition once the callback has returned. The last request counts.
func (m *Machine[M]) TransitionTo(state *State[M]) { m.target = state }

// Defer keeps the message that is being handled until after the next transition.
// Deferred messages then come first, oldest first. Outside of Handle it does nothing.
func (m *Machine[M]) Defer() {
	if m.handling != nil {
		m.locked(func() { m.deferred = append(m.deferred, m.handling) })
		m.handling = nil
	}
}

// Current returns the innermost active state, or nil if the machine is not running.
func (m *Machine[M]) Current() (current *State[M]) {
	m.locked(func() { current = m.innermost() })
	return current
}

func (m *Machine[M]) innermost() *State[M] {
	if len(m.active) == 0 {
		return nil
	}
	return m.active[len(m.active)-1]
}

// In reports whether state is the current one or an ancestor of it.
func (m *Machine[M]) In(state *State[M]) (in bool) {
	m.locked(func() { in = slices.Contains(m.active, state) })
	return in
}
