// Package logstore keeps the log in numbered segments of bounded total size.
//
// New records go to a segment in memory (on /run), which outlives a crash of
// logd. Sync appends what is new to that segment's copy on the card, so the card
// sees few, large writes. Without a card the log lives on in memory.
package logstore

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"github.com/rubus-os/rubus/internal/change"
	"github.com/rubus-os/rubus/internal/durable"
)

const (
	segmentSize = 128 << 10
	// memorySize is how much is kept while the card cannot be written.
	memorySize = 1 << 20
	// blockSize is the least that a segment takes on the card.
	blockSize  = 4 << 10
	nameFormat = "%08d-%010d.log"
)

// Store is the log of this boot and of earlier ones.
type Store struct {
	// Changed is notified when records are added.
	Changed change.Signal

	memoryDir, cardDir string
	limit              int64
	boot               int64
	syncing            sync.Mutex

	mu       sync.Mutex
	segments []*segment // oldest first; the last is being written
	active   *os.File
	last     int64 // index of the last record
	cursors  Cursors
}

type segment struct {
	boot, first int64
	size        int64
	inMemory    bool
	onCard      int64 // bytes
}

func (g *segment) name() string { return fmt.Sprintf(nameFormat, g.boot, g.first) }

// Open opens the store. It carries on with the boot that it finds in
// memoryDir, or else begins a new one. limit bounds cardDir, in bytes.
func Open(memoryDir, cardDir string, limit int64) (*Store, error) {
	if err := os.MkdirAll(memoryDir, 0o700); err != nil {
		return nil, err
	}
	s := &Store{memoryDir: memoryDir, cardDir: cardDir, limit: limit, boot: 1}
	s.scan(cardDir, func(g *segment, size int64) { g.size, g.onCard = size, size })
	s.scan(memoryDir, func(g *segment, size int64) { g.size, g.inMemory = size, true })
	if len(s.segments) == 0 {
		return s, s.begin()
	}
	newest := s.segments[len(s.segments)-1]
	if s.boot = newest.boot; newest.inMemory {
		return s, s.resume(newest)
	}
	s.boot++
	return s, s.begin()
}

func (s *Store) scan(dir string, found func(g *segment, size int64)) {
	files, _ := os.ReadDir(dir) // the card may be missing
	for _, file := range files {
		g := new(segment)
		info, err := file.Info()
		if _, nameErr := fmt.Sscanf(file.Name(), nameFormat, &g.boot, &g.first); err != nil || nameErr != nil || g.name() != file.Name() {
			continue
		}
		i, known := slices.BinarySearchFunc(s.segments, g, func(a, b *segment) int {
			return cmp.Or(cmp.Compare(a.boot, b.boot), cmp.Compare(a.first, b.first))
		})
		if !known {
			s.segments = slices.Insert(s.segments, i, g)
		}
		found(s.segments[i], info.Size())
	}
}

func (s *Store) begin() error {
	g := &segment{boot: s.boot, first: s.last + 1, inMemory: true}
	header := fmt.Appendf(nil, headerFormat, s.cursors.Init, s.cursors.Kernel)
	if err := durable.WriteFile(filepath.Join(s.memoryDir, g.name()), header, 0o600); err != nil {
		return err
	}
	s.segments = append(s.segments, g)
	return s.resume(g)
}

// resume makes g the segment that is being written.
func (s *Store) resume(g *segment) error {
	path := filepath.Join(s.memoryDir, g.name())
	text, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	text = text[:bytes.LastIndexByte(text, '\n')+1]
	cursors, records := parseSegment(string(text))
	s.cursors, s.last, g.size = cursors, g.first-1, int64(len(text))
	for r := range records {
		s.cursors.advance(r)
		s.last = r.Index
	}
	if s.active != nil {
		_ = s.active.Close()
	}
	if s.active, err = os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0); err != nil {
		return err
	}
	return s.active.Truncate(g.size)
}

// Boot returns the number of this boot.
func (s *Store) Boot() int64 { return s.boot }

// Cursors says where to go on reading each source.
func (s *Store) Cursors() Cursors {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.cursors
}

// Append numbers records and adds them. It reports whether a segment has filled
// up, which makes it time to call Sync.
func (s *Store) Append(records ...Record) (full bool, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	defer s.Changed.Notify()
	var text []byte
	for _, r := range records {
		s.last++
		r.Index = s.last
		s.cursors.advance(r)
		text = appendRecord(text, r)
	}
	g := s.segments[len(s.segments)-1]
	n, err := s.active.Write(text)
	if g.size += int64(n); err != nil || g.size < segmentSize {
		return false, err
	}
	err = s.begin()
	s.trimMemory()
	return true, err
}

func (s *Store) trimMemory() {
	var used int64
	for i, g := range slices.Backward(s.segments) {
		if !g.inMemory {
			continue
		}
		if used += g.size; used > memorySize {
			_ = os.Remove(filepath.Join(s.memoryDir, g.name()))
			if g.inMemory, g.size = false, g.onCard; g.onCard == 0 {
				s.segments = slices.Delete(s.segments, i, i+1)
			}
		}
	}
}

// Sync puts what is new on the card, after making room for it. Appending goes
// on meanwhile, however slow the card is.
func (s *Store) Sync() error {
	s.syncing.Lock()
	defer s.syncing.Unlock()
	if err := durable.Mkdir(s.cardDir, 0o700); err != nil {
		return err
	}
	for _, name := range s.evict() {
		if err := durable.Remove(filepath.Join(s.cardDir, name)); err != nil {
			return err
		}
	}
	for _, g := range s.unsynced() {
		if err := s.copyToCard(g); err != nil {
			return err
		}
	}
	return nil
}

func (s *Store) unsynced() []*segment {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(s.segments), func(g *segment) bool { return !g.inMemory })
}

func (s *Store) copyToCard(g *segment) error {
	s.mu.Lock()
	inMemory, from := filepath.Join(s.memoryDir, g.name()), g.onCard
	text, err := os.ReadFile(inMemory)
	s.mu.Unlock()
	if err != nil {
		return err
	}
	if int64(len(text)) > from {
		file, err := os.OpenFile(filepath.Join(s.cardDir, g.name()), os.O_WRONLY|os.O_CREATE, 0o600)
		if err != nil {
			return err
		}
		_, err = file.WriteAt(text[from:], from)
		if err := errors.Join(err, file.Sync(), file.Close()); err != nil {
			return err
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if g.onCard = int64(len(text)); g.onCard == g.size && g != s.segments[len(s.segments)-1] {
		g.inMemory = false
		return os.Remove(inMemory)
	}
	return nil
}

// evict forgets the oldest segments until the rest fit, and returns their
// names. This boot can take three quarters of the room, so that a flood of
// lines leaves the end of the boot before it.
func (s *Store) evict() (names []string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	var total, current int64
	for _, g := range s.segments {
		if total += max(g.size, blockSize); g.boot == s.boot {
			current += max(g.size, blockSize)
		}
	}
	for total > s.limit {
		own := current > s.limit*3/4
		i := slices.IndexFunc(s.segments, func(g *segment) bool { return !g.inMemory && (g.boot == s.boot || !own) })
		if i < 0 {
			break
		}
		g := s.segments[i]
		if total -= max(g.size, blockSize); g.boot == s.boot {
			current -= max(g.size, blockSize)
		}
		names, s.segments = append(names, g.name()), slices.Delete(s.segments, i, i+1)
	}
	return names
}

// Close closes the store without a Sync.
func (s *Store) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.active.Close()
}
