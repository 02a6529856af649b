package pid1

import (
	"errors"
	"io/fs"
	"log/slog"
	"path/filepath"
	"time"

	"github.com/rubus-os/rubus/internal/durable"
	"github.com/rubus-os/rubus/internal/layout"
)

const (
	historyVersion = 1
	// safeModeAfter is how many boots in a row must end in a crash loop.
	safeModeAfter = 2
	// steadyAfter is how long a boot must last to break such a row.
	steadyAfter = time.Hour
)

// A bootRecord is what one boot leaves for the next.
type bootRecord struct {
	// Reason says why the boot ended. It is empty until an orderly shutdown begins.
	Reason string `json:"reason,omitempty"`
	// CrashLoops counts the boots in a row that ended in a crash loop.
	CrashLoops int `json:"crash_loops,omitempty"`
}

type history struct {
	path       string
	began      time.Time
	lastReboot string
	crashLoops int
	stored     bool // the record can be written
}

// openHistory reads the last boot's record and clears it, so that the boot
// after a safe mode, or after a power cut, is a normal one.
func openHistory(root layout.Root) *history {
	h := &history{path: root.Path("perm/rubus/boot.json"), began: time.Now()}
	last, err := durable.Load[bootRecord](h.path, historyVersion)
	h.stored = durable.Mkdir(filepath.Dir(h.path), 0o700) == nil && durable.Save(h.path, historyVersion, bootRecord{}) == nil
	switch {
	case errors.Is(err, fs.ErrNotExist) && h.stored:
		h.lastReboot = "none: this is the first boot"
	case err != nil:
		h.lastReboot = "unknown: /perm has no record of it"
	case last.Reason == "":
		h.lastReboot = "not orderly: a power cut, a kernel panic or the watchdog"
	default:
		h.lastReboot, h.crashLoops = last.Reason, last.CrashLoops
	}
	return h
}

func (h *history) safeMode() bool { return h.crashLoops >= safeModeAfter }

func (h *history) end(r request) {
	record := bootRecord{Reason: r.action.String() + ": " + r.reason}
	if r.crashLoop {
		if record.CrashLoops = 1; time.Since(h.began) < steadyAfter {
			record.CrashLoops += h.crashLoops
		}
	}
	if err := durable.Save(h.path, historyVersion, record); err != nil {
		slog.Warn("cannot record why this boot ends", "err", err)
	}
}
