package launch

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"syscall"
)

// A group is a main process with all that it has forked.
type group interface {
	signal(syscall.Signal)
	empty() bool
	memory() int64
	ranOutOfMemory() bool
	// shortage says why it did.
	shortage() string
	remove()
}

// A processGroup stands in where there are no cgroups. A child can leave it.
type processGroup int

func (g processGroup) signal(sig syscall.Signal) { _ = syscall.Kill(-int(g), sig) }
func (g processGroup) empty() bool               { return syscall.Kill(-int(g), 0) != nil }
func (processGroup) ranOutOfMemory() bool        { return false }
func (processGroup) shortage() string            { return "" }
func (processGroup) remove()                     {}

// memory is that of the main process alone.
func (g processGroup) memory() int64 {
	return readField(fmt.Sprintf("/proc/%d/status", g), "RssAnon:") << 10
}

// readField returns the number that follows a word in a file of the kernel, or 0.
func readField(path, word string) int64 {
	text, _ := os.ReadFile(path)
	for line := range strings.Lines(string(text)) {
		if fields := strings.Fields(line); len(fields) >= 2 && fields[0] == word {
			n, _ := strconv.ParseInt(fields[1], 10, 64)
			return n
		}
	}
	return 0
}
