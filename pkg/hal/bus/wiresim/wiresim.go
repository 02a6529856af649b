// Package wiresim is chips on GPIO lines in memory. They see nothing but the edges
// on their wires, and note whatever breaks the rules of I²C or SPI.
package wiresim

import (
	"fmt"
	"slices"
	"sync"

	"github.com/rubus-os/rubus/pkg/hal/gpio"
	"github.com/rubus-os/rubus/pkg/hal/gpio/gpiosim"
)

// maxViolations is how many are kept.
const maxViolations = 16

// Board implements [gpio.Taker].
type Board struct {
	*gpiosim.Driver

	mu         sync.Mutex
	nets       map[string]*net
	circuits   []circuit
	violations []string
	operations int
}

// A circuit is what is on some wires. It is called under the board's lock.
type circuit interface {
	// settle lets it react to the levels and the time as they are now.
	settle()
}

// A net is a wire. It is high unless something pulls it low.
type net struct {
	name string
	// The master drives it while it is taken for an output.
	taken, masterLow bool
	role             gpio.Role
	chipLow, shorted bool
}

func (n *net) high() bool { return !n.masterLow && !n.chipLow && !n.shorted }

// New returns a board that has those lines, with nothing on them.
func New(lines ...gpio.Line) *Board {
	return &Board{Driver: gpiosim.New(lines...), nets: map[string]*net{}}
}

// net needs the lock. A line that the board lacks is a wire that leads nowhere.
func (b *Board) net(name string) *net {
	all, _ := b.Lines() // these do not fail
	if line, err := gpio.Find(all, name); err == nil {
		name = line.ID()
	}
	if b.nets[name] == nil {
		b.nets[name] = &net{name: name}
	}
	return b.nets[name]
}

// change lets the circuits see the wires before and after an edit.
func (b *Board) change(edit func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	settle := func() {
		for _, c := range b.circuits {
			c.settle()
		}
	}
	settle()
	edit()
	settle()
}

func (b *Board) violate(format string, args ...any) {
	if len(b.violations) < maxViolations {
		b.violations = append(b.violations, fmt.Sprintf(format, args...))
	}
}

// Violations returns what the master has done wrong since the last call.
func (b *Board) Violations() (all []string) {
	b.change(func() { all, b.violations = slices.Clone(b.violations), nil })
	return all
}

// Operations counts the times that a line has been taken, set or read. Each is a system call on a board.
func (b *Board) Operations() (count int) {
	b.change(func() { count = b.operations })
	return count
}

// Short ties a line to ground, or frees it again.
func (b *Board) Short(line string, shorted bool) { b.change(func() { b.net(line).shorted = shorted }) }

// Take implements [gpio.Taker].
func (b *Board) Take(line gpio.Line, consumer string, role gpio.Role) (gpio.Held, error) {
	held, err := b.Driver.Take(line, consumer, role)
	if err != nil {
		return nil, err
	}
	p := pin{board: b, claim: held}
	b.change(func() {
		b.operations++
		p.net = b.net(line.ID())
		p.net.taken, p.net.role, p.net.masterLow = true, role, role == gpio.DrivenLow
	})
	return p, nil
}

type pin struct {
	board *Board
	net   *net
	claim gpio.Held
}

func (p pin) High() (high bool, _ error) {
	p.board.change(func() { high, p.board.operations = p.net.high(), p.board.operations+1 })
	return high, nil
}

func (p pin) Set(high bool) error {
	p.board.change(func() {
		if p.board.operations++; !p.net.taken || p.net.role == gpio.Sensed {
			p.board.violate("%s is set, and is not an output", p.net.name)
		}
		p.net.masterLow = !high
	})
	return nil
}

func (p pin) Release() error {
	p.board.change(func() { p.net.taken, p.net.masterLow = false, false })
	return p.claim.Release()
}
