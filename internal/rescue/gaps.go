// Package rescue reads all that can be read of a tree of files which may be damaged, and names the rest.
package rescue

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"syscall"

	"github.com/rubus-os/rubus/internal/plaintext"
)

// MaxNamed is how many gaps are named. maxText bounds their paths and reasons together, so that
// they take less than 1 MiB as JSON, in which a byte may become six.
const (
	MaxNamed = 1000
	maxText  = 128 << 10
)

// Gap is a file or directory that could not be read, or not whole.
type Gap struct {
	// Path has \xNN for a byte that is not UTF-8. It is "." for the top of the tree.
	Path   string `json:"path"`
	Reason string `json:"reason"`
	// Holes is set if the file was copied with zeros in the place of what could not be read.
	Holes bool `json:"holes,omitempty"`
}

// Gaps is what is missing from a copy.
type Gaps struct {
	Named []Gap `json:"named,omitempty"`
	// More counts those for which the list had no room.
	More int `json:"more,omitempty"`

	text int
}

func (gap Gap) size() int { return len(gap.Path) + len(gap.Reason) }

// Add names a gap, and reports whether the list had room for it. A file with holes
// would pass for a sound one if it had no name, so it pushes other gaps out.
func (g *Gaps) Add(gap Gap) bool {
	for len(g.Named) == MaxNamed || g.text+gap.size() > maxText {
		g.More++
		i := slices.IndexFunc(g.Named, func(other Gap) bool { return !other.Holes })
		if i < 0 || !gap.Holes {
			return false
		}
		g.text -= g.Named[i].size()
		g.Named = slices.Delete(g.Named, i, i+1)
	}
	g.Named, g.text = append(g.Named, gap), g.text+gap.size()
	return true
}

// Count returns how many there are.
func (g *Gaps) Count() int { return len(g.Named) + g.More }

// Lines describes up to limit of them, with top before each path, and counts the rest. It is safe for a terminal.
func (g *Gaps) Lines(top string, limit int) (lines []string) {
	for _, gap := range g.Named[:min(limit, len(g.Named))] {
		lines = append(lines, plaintext.Line(top+gap.Path+": "+gap.Reason))
	}
	if rest := g.Count() - len(lines); rest > 0 {
		lines = append(lines, fmt.Sprintf("and %d more", rest))
	}
	return lines
}

// GapAt describes a failure to read a path.
func GapAt(path string, err error) Gap {
	return Gap{Path: plaintext.UTF8(path), Reason: reason(err)}
}

// errnoCorrupt is Linux's EUCLEAN. With it ext4 reports nonsense, and with EBADMSG a wrong checksum.
const errnoCorrupt = syscall.Errno(117)

func reason(err error) string {
	if errors.Is(err, errnoCorrupt) || errors.Is(err, syscall.EBADMSG) {
		return "the file system is damaged there"
	}
	if failed, ok := errors.AsType[*fs.PathError](err); ok {
		err = failed.Err
	}
	return plaintext.UTF8(err.Error())
}
