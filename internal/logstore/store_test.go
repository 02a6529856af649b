package logstore

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/logapi"
)

func open(t *testing.T, memory, card string) *Store {
	s, err := Open(memory, card, 1<<20)
	require.NoError(t, err)
	t.Cleanup(func() { _ = s.Close() })
	return s
}

// write adds lines as logd does, with a Sync whenever a segment is full.
func write(t *testing.T, s *Store, process string, texts ...string) {
	for _, text := range texts {
		full, err := s.Append(Record{logapi.Entry{Process: process, Run: 1, Level: logapi.LevelInfo, Text: text}, s.Cursors().Init + 1})
		require.NoError(t, err)
		if full {
			_ = s.Sync()
		}
	}
}

func numbered(n int) (texts []string) {
	for i := range n {
		texts = append(texts, fmt.Sprint(i, " ", strings.Repeat("x", 1000)))
	}
	return texts
}

func read(s *Store, boot int64, filter *logapi.Filter, after int64) (texts []string) {
	for page := (Page{Last: after, More: true}); page.More; {
		page = s.Read(boot, filter, page.Last)
		for _, e := range page.Entries {
			texts = append(texts, e.Text)
		}
	}
	return texts
}

func sizeOf(t *testing.T, dir string) (size int64) {
	files, err := os.ReadDir(dir)
	require.NoError(t, err)
	for _, file := range files {
		info, err := file.Info()
		require.NoError(t, err)
		size += info.Size()
	}
	return size
}

func TestPagesFiltersAndTail(t *testing.T) {
	s := open(t, t.TempDir(), t.TempDir())
	lines := numbered(500)
	write(t, s, "a", lines[:400]...)
	write(t, s, "b", "Tabs\tand\nnewlines")
	write(t, s, "a", lines[400:]...)
	onlyA := &logapi.Filter{Process: "a"}
	require.Equal(t, lines, read(s, 1, onlyA, 0))
	require.Equal(t, lines[200:], read(s, 1, onlyA, s.Tail(1, onlyA, 300)))
	require.Equal(t, []string{"Tabs\tand" + `\nnewlines`}, read(s, 1, &logapi.Filter{Contains: "tABS"}, 0))
	require.Empty(t, read(s, 1, &logapi.Filter{Level: logapi.LevelWarning}, 0))
}

func TestCrashOfLogdLosesNothingAndTouchesNoCard(t *testing.T) {
	memory, card := t.TempDir(), t.TempDir()
	write(t, open(t, memory, card), "p", "one", "two")
	require.Zero(t, sizeOf(t, card))

	again := open(t, memory, card)
	require.EqualValues(t, 1, again.Boot())
	require.Equal(t, Cursors{Init: 2}, again.Cursors())
	write(t, again, "p", "three")
	require.Equal(t, []string{"one", "two", "three"}, read(again, 1, nil, 0))
}

// The stored form is a promise: this text must open in every later release. It
// ends as a power cut leaves it.
const formatOne = "rubus-log 1 0 0\n1\t5\tkernel\t0\twarning\t1\tfirst\n\x00\x00\x00\n2\t6\tapp\t2\terror\t9\tpanic: \tx\n3\t7\tapp\t2\tinfo\t10\tto"

func TestEarlierBootOpensAfterAPowerCut(t *testing.T) {
	card := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(card, "00000007-0000000001.log"), []byte(formatOne), 0o600))
	s := open(t, t.TempDir(), card)
	require.EqualValues(t, 8, s.Boot())
	require.Equal(t, []logapi.Entry{
		{Boot: 7, Index: 1, TimeMicros: 5, Process: "kernel", Level: "warning", Text: "first"},
		{Boot: 7, Index: 2, TimeMicros: 6, Process: "app", Run: 2, Level: "error", Text: "panic: \tx"},
	}, s.Read(7, nil, 0).Entries)
	require.Equal(t, logapi.Boot{Boot: 7, FirstMicros: 5, Size: int64(len(formatOne))}, s.Boots()[0])
}

func TestFloodIsBoundedAndLeavesTheBootBefore(t *testing.T) {
	card := t.TempDir()
	before := open(t, t.TempDir(), card)
	write(t, before, "p", numbered(2000)...)
	write(t, before, "p", "last words")
	require.NoError(t, before.Sync())

	s := open(t, t.TempDir(), card)
	lines := numbered(5000)
	write(t, s, "p", lines...)
	require.NoError(t, s.Sync())
	require.LessOrEqual(t, sizeOf(t, card), int64(1<<20))
	require.Contains(t, read(s, 1, nil, 0), "last words")
	kept := read(s, 2, nil, 0)
	require.Greater(t, len(kept), 500)
	require.Equal(t, lines[len(lines)-len(kept):], kept)
}

func TestWithoutACardTheLogIsBoundedInMemoryAndCatchesUp(t *testing.T) {
	memory, card := t.TempDir(), filepath.Join(t.TempDir(), "perm", "log")
	s := open(t, memory, card)
	write(t, s, "p", numbered(5000)...)
	require.Error(t, s.Sync())
	require.LessOrEqual(t, sizeOf(t, memory), int64(memorySize+segmentSize))
	kept := read(s, 1, nil, 0)

	require.NoError(t, os.Mkdir(filepath.Dir(card), 0o700))
	require.NoError(t, s.Sync())
	require.Equal(t, kept, read(open(t, t.TempDir(), card), 1, nil, 0))
}

func FuzzSegment(f *testing.F) {
	f.Add(formatOne)
	f.Fuzz(func(t *testing.T, text string) {
		_, records := parseSegment(text)
		for r := range records {
			again, ok := parseRecord(string(appendRecord(nil, r)))
			require.True(t, ok)
			require.Equal(t, r, again)
		}
	})
}
