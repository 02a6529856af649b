package initconf

import (
	"slices"
	"strings"

	"github.com/rubus-os/rubus/internal/textfile"
)

// An edge says that a process comes after another, by the key "needs" or "after".
type edge struct{ key, name string }

func (p Process) edges() []edge {
	var edges []edge
	for _, name := range p.Needs {
		if !slices.Contains(Conditions, name) {
			edges = append(edges, edge{"needs", name})
		}
	}
	for _, name := range p.After {
		edges = append(edges, edge{"after", name})
	}
	return edges
}

// checkOrder makes sure that every process can start.
func (c *Config) checkOrder() error {
	for i, p := range c.Processes {
		for _, e := range p.edges() {
			if bad := c.checkEdge(p, e); bad != nil {
				return c.at(i, e.key).Errorf("%s", bad.cause)
			}
		}
	}
	cleared := map[string]bool{}
	for _, p := range c.Processes {
		if err := c.findCircle([]string{p.Name}, cleared); err != nil {
			return err
		}
	}
	// Checked last, so that a circle is reported as one.
	for i, p := range c.Processes {
		for _, e := range p.edges() {
			if other := c.Processes[c.index(e.name)]; !other.Notify && !other.Oneshot {
				return c.at(i, e.key).Errorf("%q waits for %q, which never says that it is ready; give that notify or oneshot", p.Name, e.name)
			}
		}
	}
	return nil
}

func (c *Config) checkEdge(p Process, e edge) *problem {
	i := c.index(e.name)
	switch {
	case i < 0 && slices.Contains(Conditions, e.name):
		return problemf(e.key, "%q is a condition, and belongs in needs", e.name)
	case i < 0:
		known := slices.Clone(Conditions)
		for _, other := range c.Processes {
			known = append(known, other.Name)
		}
		return problemf(e.key, "%q waits for %q, which is neither a process nor a condition%s", p.Name, e.name, textfile.Suggest(e.name, known))
	case c.Processes[i].App && !p.App:
		return problemf(e.key, "%q waits for the app %q, but apps start after the system", p.Name, e.name)
	case c.Processes[i].Lazy:
		return problemf(e.key, "%q waits for %q, which is lazy; looking it up starts it", p.Name, e.name)
	}
	return nil
}

func (c *Config) findCircle(trail []string, cleared map[string]bool) error {
	name := trail[len(trail)-1]
	if cleared[name] {
		return nil
	}
	i := c.index(name)
	for _, e := range c.Processes[i].edges() {
		if start := slices.Index(trail, e.name); start >= 0 {
			return c.at(i, e.key).Errorf("circular need: %s -> %s", strings.Join(trail[start:], " -> "), e.name)
		}
		if err := c.findCircle(append(trail, e.name), cleared); err != nil {
			return err
		}
	}
	cleared[name] = true
	return nil
}
