package boardd

import (
	"errors"
	"io/fs"
	"log/slog"
	"maps"
	"path/filepath"
	"sync"

	"github.com/rubus-os/rubus/internal/durable"
	"github.com/rubus-os/rubus/pkg/hal/board"
)

const journalVersion = 1

// A journal notes how to put hardware back before that is changed, so that
// the next run can if this one is killed. It is in memory, and ends with the boot.
type journal struct {
	board board.Board
	path  string

	mu    sync.Mutex
	notes notes
}

type notes struct {
	Undo map[string][]board.Write `json:"undo"`
	// Lines has the safe state of each line that is driven, by id.
	Lines map[string]rest `json:"lines"`
}

func openJournal(b board.Board, runDir string) *journal {
	j := &journal{board: b, path: filepath.Join(runDir, "journal.json"), notes: notes{map[string][]board.Write{}, map[string]rest{}}}
	left, err := durable.Load[notes](j.path, journalVersion)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		slog.Error("cannot tell what the last run has left on", "err", err)
	}
	maps.Copy(j.notes.Undo, left.Undo)
	maps.Copy(j.notes.Lines, left.Lines)
	for name := range left.Undo {
		j.undo(name)
	}
	return j
}

func (j *journal) change(edit func(notes)) {
	j.mu.Lock()
	defer j.mu.Unlock()
	edit(j.notes)
	if err := durable.Save(j.path, journalVersion, j.notes); err != nil {
		slog.Error("cannot note what to put back", "err", err)
	}
}

func (j *journal) note(name string, undo []board.Write) {
	j.change(func(n notes) { n.Undo[name] = undo })
}

func (j *journal) undo(name string) {
	j.change(func(n notes) {
		if err := j.board.Apply(n.Undo[name]...); err != nil && !errors.Is(err, fs.ErrNotExist) { // it may be unplugged
			slog.Error("cannot put back "+name, "err", err)
		}
		delete(n.Undo, name)
	})
}
