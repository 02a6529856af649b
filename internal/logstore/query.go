package logstore

import (
	"iter"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rubus-os/rubus/api/logapi"
)

// pageSize keeps a page within one message, even if JSON escapes every byte.
const pageSize = 96 << 10

var severity = map[logapi.Level]int{logapi.LevelInfo: 1, logapi.LevelWarning: 2, logapi.LevelError: 3}

func matches(f *logapi.Filter, e logapi.Entry) bool {
	return f == nil || ((f.Process == "" || f.Process == e.Process) && severity[e.Level] >= severity[f.Level] &&
		(f.Contains == "" || strings.Contains(strings.ToLower(e.Text), strings.ToLower(f.Contains))))
}

// segmentsOf returns copies, which can be read without the lock.
func (s *Store) segmentsOf(boot int64) (segments []segment) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, g := range s.segments {
		if g.boot == boot {
			segments = append(segments, *g)
		}
	}
	return segments
}

// records reads a segment from wherever it is by now. One that has been evicted has none.
func (s *Store) records(g segment) iter.Seq[Record] {
	text, err := os.ReadFile(filepath.Join(s.memoryDir, g.name()))
	if err != nil {
		text, _ = os.ReadFile(filepath.Join(s.cardDir, g.name()))
	}
	// What was added since the copy was made is for the next query, which keeps the order.
	_, records := parseSegment(string(text[:min(int64(len(text)), g.size)]))
	return records
}

// Page is a part of the log.
type Page struct {
	Entries []logapi.Entry
	// Last is the index to go on after.
	Last int64
	// More is set if the page was full before the log's end.
	More bool
}

// Read returns a boot's matching entries after an index.
func (s *Store) Read(boot int64, filter *logapi.Filter, after int64) Page {
	page, size := Page{Last: after}, 0
	segments := s.segmentsOf(boot)
	for i, g := range segments {
		if i+1 < len(segments) && segments[i+1].first-1 <= after {
			continue
		}
		for r := range s.records(g) {
			if r.Index <= page.Last {
				continue
			}
			if matches(filter, r.Entry) {
				if page.More = size > pageSize; page.More {
					return page
				}
				r.Boot, r.Process, r.Text = boot, strings.Clone(r.Process), strings.Clone(r.Text)
				r.Level = logapi.Level(strings.Clone(string(r.Level))) // or the page would pin every segment
				page.Entries, size = append(page.Entries, r.Entry), size+len(r.Text)+128
			}
			page.Last = r.Index
		}
	}
	return page
}

// Tail returns the index after which a boot's last n matching entries come.
func (s *Store) Tail(boot int64, filter *logapi.Filter, n int) int64 {
	for _, g := range slices.Backward(s.segmentsOf(boot)) {
		var found []int64
		for r := range s.records(g) {
			if matches(filter, r.Entry) {
				found = append(found, r.Index)
			}
		}
		if len(found) >= n {
			return found[len(found)-n] - 1
		}
		n -= len(found)
	}
	return 0
}

// Has reports whether anything is kept of a boot.
func (s *Store) Has(boot int64) bool { return len(s.segmentsOf(boot)) > 0 }

// Boots lists the boots of which something is kept.
func (s *Store) Boots() (boots []logapi.Boot) {
	var oldest []segment
	s.mu.Lock()
	for _, g := range s.segments {
		if len(boots) == 0 || boots[len(boots)-1].Boot != g.boot {
			boots, oldest = append(boots, logapi.Boot{Boot: g.boot}), append(oldest, *g)
		}
		boots[len(boots)-1].Size += g.onCard
	}
	s.mu.Unlock()
	for i, g := range oldest {
		for r := range s.records(g) {
			boots[i].FirstMicros = r.TimeMicros
			break
		}
	}
	return boots
}
