package broadcast

import (
	"cmp"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/rubus-os/rubus/api/broadcastapi"
	"github.com/rubus-os/rubus/internal/durable"
	"github.com/rubus-os/rubus/pkg/ipc"
)

const (
	maxSticky     = 64 // of one program
	stickyVersion = 1
)

// A stickyStore keeps the last sticky broadcast of each action, in memory and
// in a file each, so that senders need not notice a restart of systemserver.
type stickyStore struct {
	dir  string
	kept map[string]envelope
}

func (s *stickyStore) file(action string) string { return filepath.Join(s.dir, action+".json") }

func (s *stickyStore) load() error {
	s.kept = map[string]envelope{}
	if err := os.MkdirAll(s.dir, 0o700); err != nil {
		return err
	}
	files, err := os.ReadDir(s.dir)
	for _, file := range files {
		if filepath.Ext(file.Name()) != ".json" {
			continue
		}
		e, err := durable.Load[envelope](filepath.Join(s.dir, file.Name()), stickyVersion)
		if err != nil {
			slog.Warn("a sticky broadcast is lost", "err", err)
			continue
		}
		s.kept[e.Broadcast.Action] = e
	}
	return err
}

func (s *stickyStore) checkOwner(action, sender string) error {
	if old, ok := s.kept[action]; ok && old.Broadcast.Sender != sender {
		return broadcastapi.NotOwner{Action: action, Owner: old.Broadcast.Sender}
	}
	return nil
}

func (s *stickyStore) put(e envelope) error {
	action, sender := e.Broadcast.Action, e.Broadcast.Sender
	if err := s.checkOwner(action, sender); err != nil {
		return err
	}
	others := 0
	for _, old := range s.kept {
		if old.Broadcast.Sender == sender && old.Broadcast.Action != action {
			others++
		}
	}
	if others >= maxSticky {
		return ipc.LimitExceeded{Limit: "sticky broadcasts of one program", Maximum: maxSticky}
	}
	if err := durable.Save(s.file(action), stickyVersion, e); err != nil {
		return err
	}
	s.kept[action] = e
	return nil
}

func (s *stickyStore) remove(action, sender string) error {
	if _, ok := s.kept[action]; !ok {
		return nil
	}
	if err := s.checkOwner(action, sender); err != nil {
		return err
	}
	delete(s.kept, action)
	return durable.Remove(s.file(action))
}

func (s *stickyStore) inOrder() []envelope {
	return slices.SortedFunc(maps.Values(s.kept), func(a, b envelope) int { return cmp.Compare(a.Broadcast.ID, b.Broadcast.ID) })
}
