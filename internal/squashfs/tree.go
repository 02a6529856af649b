// Package squashfs writes a root file system.
//
// It stands in for go-diskfs, whose writer (v1.9.4) fails on a
// symlink whose target is not on the host, such as /etc/resolv.conf, and makes
// images that unsquashfs rejects.
package squashfs

import (
	"fmt"
	"io/fs"
	"iter"
	"maps"
	"path"
	"slices"
	"strings"
)

const (
	maxName  = 255
	maxDepth = 64
)

// Node is a file, a symlink or a directory. All belong to root.
type Node struct {
	Mode fs.FileMode
	// Data is a file's content, or a symlink's target.
	Data     []byte
	children map[string]*Node
}

// NewTree returns an empty root directory.
func NewTree() *Node { return &Node{Mode: fs.ModeDir | 0o755} }

// Add puts a node at an absolute path, making the directories above it. Only a
// directory may be added twice.
func (n *Node) Add(name string, mode fs.FileMode, data []byte) error {
	parts := strings.FieldsFunc(path.Clean("/"+name), func(r rune) bool { return r == '/' })
	if len(parts) > maxDepth {
		return fmt.Errorf("%s is more than %d directories deep", name, maxDepth)
	}
	for i, part := range parts {
		wanted := &Node{Mode: mode, Data: data}
		if i < len(parts)-1 {
			wanted = NewTree()
		}
		switch existing := n.children[part]; {
		case len(part) > maxName || strings.ContainsRune(part, 0):
			return fmt.Errorf("%q is not a valid file name", part)
		case existing == nil:
			if n.children == nil {
				n.children = map[string]*Node{}
			}
			n.children[part] = wanted
		case !existing.Mode.IsDir() || !wanted.Mode.IsDir():
			return fmt.Errorf("/%s is already in the image", path.Join(parts[:i+1]...))
		}
		n = n.children[part]
	}
	if !mode.IsDir() && len(parts) == 0 {
		return fmt.Errorf("%q names no file", name)
	}
	return nil
}

// Find returns the node at an absolute path, or nil. It follows no symlink.
func (n *Node) Find(name string) *Node {
	for part := range strings.FieldsFuncSeq(path.Clean("/"+name), func(r rune) bool { return r == '/' }) {
		if n = n.children[part]; n == nil {
			return nil
		}
	}
	return n
}

// All yields every node below n with its path, in a fixed order.
func (n *Node) All() iter.Seq2[string, *Node] {
	return func(yield func(string, *Node) bool) { n.walk("/", yield) }
}

func (n *Node) walk(dir string, yield func(string, *Node) bool) bool {
	for _, name := range n.names() {
		child := n.children[name]
		if !yield(path.Join(dir, name), child) || !child.walk(path.Join(dir, name), yield) {
			return false
		}
	}
	return true
}

func (n *Node) names() []string { return slices.Sorted(maps.Keys(n.children)) }
