package overlay

import (
	"bytes"
	"encoding/binary"
	"errors"
	"slices"
	"strings"
)

// maxDepth is the kernel's own limit on a device tree.
const maxDepth = 64

var errMalformed = errors.New("it is not a sound device tree")

// A node is one of a device tree. A nil node has no children and no properties.
type node struct {
	name     string
	props    map[string][]byte
	parent   *node
	children []*node
	// cause is the line of config.txt that has made it a device or switched it on, or 0.
	cause int
}

// cursor reads big-endian cells and strings. Past its end it gives zeros, and is broken.
type cursor struct {
	data   []byte
	broken bool
}

func (c *cursor) take(n uint64) []byte {
	if n > uint64(len(c.data)) {
		c.data, c.broken = nil, true
		return nil
	}
	taken := c.data[:n:n]
	c.data = c.data[n:]
	return taken
}

func (c *cursor) cell() uint32 { return cellOf(c.take(4)) }

// text takes a string and the NUL that ends it.
func (c *cursor) text() string {
	text, _, _ := bytes.Cut(c.data, []byte{0})
	c.take(uint64(len(text)) + 1)
	return string(text)
}

func cellOf(data []byte) uint32 {
	if len(data) < 4 {
		return 0
	}
	return binary.BigEndian.Uint32(data)
}

// parseTree reads the flattened format of the Devicetree Specification, chapter 5.
func parseTree(blob []byte) (*node, error) {
	const magic, beginNode, endNode, property, nothing = 0xd00dfeed, 1, 2, 3, 4
	blob = bytes.Clone(blob) // properties are changed in place
	from := func(offset uint64) *cursor {
		c := &cursor{data: blob}
		c.take(offset)
		return c
	}
	if from(0).cell() != magic {
		return nil, errMalformed
	}
	c, names := from(uint64(from(8).cell())), uint64(from(12).cell())
	var at *node
	for depth := 0; !c.broken && depth <= maxDepth; {
		switch token := c.cell(); {
		case token == beginNode:
			name := c.text()
			c.take(uint64(-(len(name) + 1) & 3))
			at, depth = at.add(name), depth+1
		case token == property && at != nil:
			size := uint64(c.cell())
			name := from(names + uint64(c.cell())).text()
			at.props[name] = c.take(size)
			c.take(-size & 3)
		case token == endNode && depth == 1:
			return at, nil
		case token == endNode && depth > 1:
			at, depth = at.parent, depth-1
		case token != nothing:
			return nil, errMalformed
		}
	}
	return nil, errMalformed
}

// add makes a child, or a root if n is nil.
func (n *node) add(name string) *node {
	child := &node{name: name, props: map[string][]byte{}, parent: n}
	if n != nil {
		n.children = append(n.children, child)
	}
	return child
}

// child finds a child by its name, whose address may be left out.
func (n *node) child(name string) *node {
	if n == nil {
		return nil
	}
	for _, child := range n.children {
		if child.name == name || strings.HasPrefix(child.name, name+"@") {
			return child
		}
	}
	return nil
}

// find follows a path from a root. It may begin with an alias.
func (n *node) find(path string) *node {
	if alias, rest, _ := strings.Cut(path, "/"); alias != "" {
		if path = n.child("aliases").text(alias); path == "" {
			return nil
		}
		path += "/" + rest
	}
	for name := range strings.SplitSeq(path, "/") {
		if name != "" {
			n = n.child(name)
		}
	}
	return n
}

func (n *node) properties() map[string][]byte {
	if n == nil {
		return nil
	}
	return n.props
}

func (n *node) has(property string) bool {
	_, ok := n.properties()[property]
	return ok
}

func (n *node) texts(property string) []string {
	return strings.FieldsFunc(string(n.properties()[property]), func(r rune) bool { return r == 0 })
}

func (n *node) text(property string) string { return append(n.texts(property), "")[0] }

func (n *node) enabled() bool { return slices.Contains([]string{"", "okay", "ok"}, n.text("status")) }

// byHandle returns the nodes of a tree by their phandles.
func (n *node) byHandle() map[uint32]*node {
	handles := map[uint32]*node{}
	for todo := []*node{n}; len(todo) > 0; todo = todo[1:] {
		if handle := cellOf(todo[0].props["phandle"]); handle != 0 {
			handles[handle] = todo[0]
		}
		todo = append(todo, todo[0].children...)
	}
	return handles
}

// set changes a property on behalf of a line.
func (n *node) set(property string, value []byte, line int) {
	was := n.enabled()
	if property == "compatible" && !bytes.Equal(n.props[property], value) {
		n.cause = line
	}
	if n.props[property] = value; n.enabled() && !was {
		n.cause = line
	}
}

// merge copies what is in another node into n, on behalf of a line.
func (n *node) merge(from *node, line int) {
	for property, value := range from.props {
		if property != "phandle" { // each tree has its own
			n.set(property, value, line)
		}
	}
	for _, inner := range from.children {
		child := n.child(inner.name)
		if child == nil {
			child = n.add(inner.name)
		}
		child.merge(inner, line)
	}
}

// within reports whether n is other, or below it.
func (n *node) within(other *node) bool { return n != nil && (n == other || n.parent.within(other)) }
