package hsm

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"time"
)

// HistoryLength is how many transitions a machine remembers.
const HistoryLength = 32

// Transition is the record of one transition.
type Transition struct {
	Time     time.Time
	From, To string
	// Cause names the message: by its String method, or else by its type alone,
	// so that a secret in it stays out of dumps.
	Cause string
}

func describe[M any](message M) string {
	if named, ok := any(message).(fmt.Stringer); ok {
		return named.String()
	}
	name := fmt.Sprintf("%T", message)
	return name[strings.LastIndexByte(name, '.')+1:]
}

func (m *Machine[M]) record(to *State[M], cause string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.learn(to)
	t, from := Transition{Time: time.Now(), To: to.Name, Cause: cause}, m.innermost()
	if from != nil {
		t.From = from.Name
	}
	m.history = append(m.history[max(len(m.history)-HistoryLength+1, 0):], t)
	if edge := [2]*State[M]{from, to}; !slices.Contains(m.edges, edge) {
		m.edges = append(m.edges, edge)
	}
}

// History returns the latest transitions, oldest first.
func (m *Machine[M]) History() (history []Transition) {
	m.locked(func() { history = slices.Clone(m.history) })
	return history
}

// Dump writes the active states and the latest transitions for people.
func (m *Machine[M]) Dump(w io.Writer) {
	m.mu.Lock()
	defer m.mu.Unlock()
	var names []string
	for _, state := range m.active {
		names = append(names, state.Name)
	}
	fmt.Fprintf(w, "%s: %s (%d queued, %d deferred, %d delayed)\n", m.name, strings.Join(names, " > "), len(m.queue), len(m.deferred), len(m.delayed))
	for _, t := range m.history {
		fmt.Fprintf(w, "  %s  %s -> %s  on %s\n", t.Time.Format(time.StampMilli), t.From, t.To, t.Cause)
	}
}

// Mermaid returns a state diagram: the hierarchy, and each transition that the
// machine has made so far.
func (m *Machine[M]) Mermaid() string {
	m.mu.Lock()
	defer m.mu.Unlock()
	var b strings.Builder
	id := func(state *State[M]) string {
		if state == nil {
			return "[*]"
		}
		return fmt.Sprint("s", slices.Index(m.states, state))
	}
	var children func(parent *State[M], indent string)
	children = func(parent *State[M], indent string) {
		for _, state := range m.states {
			if state.Parent != parent {
				continue
			}
			fmt.Fprintf(&b, "%sstate \"%s\" as %s", indent, strings.NewReplacer(`"`, "#quot;", "\n", " ").Replace(state.Name), id(state))
			if slices.ContainsFunc(m.states, func(other *State[M]) bool { return other.Parent == state }) {
				b.WriteString(" {\n")
				children(state, indent+"  ")
				b.WriteString(indent + "}")
			}
			b.WriteString("\n")
		}
	}
	b.WriteString("stateDiagram-v2\n")
	children(nil, "  ")
	for _, edge := range m.edges {
		fmt.Fprintf(&b, "  %s --> %s\n", id(edge[0]), id(edge[1]))
	}
	return b.String()
}
