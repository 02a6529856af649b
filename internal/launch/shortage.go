package launch

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/rubus-os/rubus/internal/plaintext"
)

// A runGroup is the cgroup of one run.
type runGroup struct {
	cgroup
	// sharedBefore is how often its parent's limit had been met when the run began.
	sharedBefore int64
}

func (g cgroup) forRun() runGroup { return runGroup{g, g.parent().shortages()} }

func (g cgroup) parent() cgroup { return cgroup(filepath.Dir(string(g))) }

// shortages counts how often this cgroup's own limit has called for a kill.
func (g cgroup) shortages() int64 { return readField(g.file("memory.events.local"), "oom") }

func (g cgroup) memoryLimit() string {
	text, _ := os.ReadFile(g.file("memory.max")) // it has one, since it has met it
	limit, _ := strconv.ParseInt(strings.TrimSpace(string(text)), 10, 64)
	return plaintext.Bytes(limit)
}

// held is the memory that the kernel cannot simply drop. It has what the kernel holds for the cgroup.
func (g cgroup) held() (bytes int64) {
	for _, kind := range []string{"anon", "shmem", "kernel", "sock"} {
		bytes += readField(g.file("memory.stat"), kind)
	}
	return bytes
}

// shortage says whose limit a kill was for. When that is not its own, the kernel has
// picked the largest process, which need not be the one that grew.
func (g runGroup) shortage() string {
	switch parent := g.parent(); {
	case g.shortages() > 0:
		return "it reached its own limit of " + g.memoryLimit()
	case parent.shortages() > g.sharedBefore:
		const format = "the apps' shared limit of %s was reached, not its own%s"
		return fmt.Sprintf(format, parent.memoryLimit(), g.largestSiblings())
	}
	return "the device ran out"
}

func (g cgroup) largestSiblings() string {
	type user struct {
		name  string
		bytes int64
	}
	var users []user
	entries, _ := os.ReadDir(string(g.parent())) // the report does without
	for _, entry := range entries {
		if other := cgroup(g.parent().file(entry.Name())); entry.IsDir() && other != g {
			users = append(users, user{entry.Name(), other.held()})
		}
	}
	slices.SortStableFunc(users, func(a, b user) int { return cmp.Compare(b.bytes, a.bytes) })
	var text strings.Builder
	for _, u := range users[:min(len(users), 3)] {
		fmt.Fprintf(&text, "; %s has %s", u.name, plaintext.Bytes(u.bytes))
	}
	return text.String()
}
