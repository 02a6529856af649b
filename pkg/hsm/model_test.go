package hsm_test

import (
	"flag"
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
	"pgregory.net/rapid"

	"github.com/rubus-os/rubus/pkg/hsm"
)

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "1") // the command line can still choose another
	_ = flag.Set("rapid.checks", "2000")
	goleak.VerifyTestMain(m)
}

const (
	nobody = -1
	kinds  = 3 // of messages
)

// A reaction is what a state does with one kind of message.
type reaction struct {
	Handled, Defer bool
	Target         int
}

// A design is a machine as plain data. States are numbers, and a parent's is lower.
type design struct {
	Parents   []int
	Reactions [][kinds]reaction
	// OnEnter is where entering a state leads, the first time only.
	OnEnter []int
	Initial int
}

type note struct{ kind, serial int }

func drawDesign(t *rapid.T) (d design) {
	n := rapid.IntRange(1, 8).Draw(t, "states")
	target := rapid.OneOf(rapid.Just(nobody), rapid.IntRange(0, n-1))
	for s := range n {
		d.Parents = append(d.Parents, rapid.IntRange(nobody, s-1).Draw(t, "parent"))
		d.OnEnter = append(d.OnEnter, rapid.OneOf(rapid.Just(nobody), target).Draw(t, "on enter"))
		var reactions [kinds]reaction
		for k := range reactions {
			r := &reactions[k]
			r.Handled, r.Target = rapid.Bool().Draw(t, "handled"), target.Draw(t, "target")
			r.Defer = r.Handled && rapid.Bool().Draw(t, "defer")
		}
		d.Reactions = append(d.Reactions, reactions)
	}
	d.Initial = rapid.IntRange(0, n-1).Draw(t, "initial")
	return d
}

// mayDefer ends the loop of a message that is deferred and causes a transition each time.
func mayDefer(times map[note]int, n note) bool {
	times[n]++
	return times[n] <= 3
}

// model follows the rules word for word, with parent links and no paths.
func model(d design, queue []note) (trace []string) {
	current, target, entered, times := nobody, d.Initial, map[int]bool{}, map[note]int{}
	var deferred []note
	isProperAncestor := func(ancestor, s int) bool {
		for s != nobody && d.Parents[s] != ancestor {
			s = d.Parents[s]
		}
		return s != nobody
	}
	var enter func(s int)
	enter = func(s int) {
		if d.Parents[s] != current {
			enter(d.Parents[s])
		}
		current, trace = s, append(trace, fmt.Sprint("enter ", s))
		if d.OnEnter[s] != nobody && !entered[s] {
			target = d.OnEnter[s]
		}
		entered[s] = true
	}
	exit := func() { trace, current = append(trace, fmt.Sprint("exit ", current)), d.Parents[current] }
	for {
		for target != nobody {
			to := target
			for target = nobody; !isProperAncestor(current, to); {
				exit()
			}
			enter(to)
			queue, deferred = slices.Concat(deferred, queue), nil
		}
		if len(queue) == 0 {
			break
		}
		n := queue[0]
		queue = queue[1:]
		for s := current; s != nobody; s = d.Parents[s] {
			r := d.Reactions[s][n.kind]
			if trace = append(trace, fmt.Sprint(s, " sees ", n)); r.Target != nobody {
				target = r.Target
			}
			if r.Defer && mayDefer(times, n) {
				deferred = append(deferred, n)
			}
			if r.Handled {
				break
			}
		}
	}
	for current != nobody {
		exit()
	}
	return trace
}

func TestMachineAgreesWithTheModel(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		d := drawDesign(t)
		var notes []note
		for serial, kind := range rapid.SliceOfN(rapid.IntRange(0, kinds-1), 0, 30).Draw(t, "messages") {
			notes = append(notes, note{kind, serial})
		}

		var machine *hsm.Machine[note]
		var trace []string
		entered, times := map[int]bool{}, map[note]int{}
		states := make([]*hsm.State[note], len(d.Parents))
		for s, parent := range d.Parents {
			states[s] = &hsm.State[note]{
				Name: fmt.Sprint(s),
				Enter: func() {
					if trace = append(trace, fmt.Sprint("enter ", s)); d.OnEnter[s] != nobody && !entered[s] {
						machine.TransitionTo(states[d.OnEnter[s]])
					}
					entered[s] = true
				},
				Exit: func() { trace = append(trace, fmt.Sprint("exit ", s)) },
				Handle: func(n note) bool {
					r := d.Reactions[s][n.kind]
					if trace = append(trace, fmt.Sprint(s, " sees ", n)); r.Target != nobody {
						machine.TransitionTo(states[r.Target])
					}
					if r.Defer && mayDefer(times, n) {
						machine.Defer()
					}
					return r.Handled
				},
			}
			if parent != nobody {
				states[s].Parent = states[parent]
			}
		}
		machine = hsm.New("test", states[d.Initial])
		for _, n := range notes {
			require.NoError(t, machine.Send(n))
		}
		machine.Quit()
		require.NoError(t, machine.Run(t.Context()))
		require.Equal(t, model(d, notes), trace)
	})
}
