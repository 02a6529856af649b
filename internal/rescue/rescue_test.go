package rescue

import (
	"bytes"
	"encoding/json"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
)

// wornFile fails at its bad blocks, after giving what comes before them, as the kernel does.
type wornFile struct {
	content []byte
	bad     map[int64]bool
	reads   int
}

func (f *wornFile) ReadAt(p []byte, at int64) (int, error) {
	f.reads++
	for n := int64(0); n < int64(len(p)); n += blockSize {
		if f.bad[(at+n)/blockSize] {
			return copy(p[:n], f.content[at:]), &fs.PathError{Op: "read", Path: "file", Err: syscall.EIO}
		}
	}
	return bytes.NewReader(f.content).ReadAt(p, at)
}

func TestOnlyTheBadBlocksOfAFileAreLost(t *testing.T) {
	random, copier := rand.New(rand.NewPCG(1, 0)), new(Copier)
	for range 100 {
		file := &wornFile{content: bytes.Repeat([]byte("x"), 1+random.IntN(200<<10)), bad: map[int64]bool{}}
		want := bytes.Clone(file.content)
		for range random.IntN(4) {
			at := random.IntN(len(want)) &^ (blockSize - 1)
			file.bad[int64(at/blockSize)] = true
			clear(want[at:min(at+blockSize, len(want))])
		}
		var got bytes.Buffer
		gap, err := copier.Copy(&got, file, int64(len(want)), "file")
		require.NoError(t, err)
		require.True(t, bytes.Equal(want, got.Bytes()))
		require.Equal(t, len(file.bad) > 0, gap != nil && gap.Holes)
	}
}

func TestFileThatShrinksOrKeepsFailingIsGivenUp(t *testing.T) {
	var got bytes.Buffer
	gap, err := new(Copier).Copy(&got, strings.NewReader("ab"), 4, "log")
	require.NoError(t, err)
	require.Equal(t, "ab\x00\x00", got.String())
	require.Regexp(t, "shrank.*2 B of 4 B are lost", gap.Reason)

	file := &wornFile{content: make([]byte, 1024*blockSize), bad: map[int64]bool{}}
	for block := range int64(1024) {
		file.bad[block] = true
	}
	gap, err = new(Copier).Copy(&got, file, int64(len(file.content)), "db")
	require.NoError(t, err)
	require.Equal(t, Gap{"db", "input/output error; 4.0 MiB of 4.0 MiB are lost", true}, *gap)
	require.Equal(t, maxFailures, file.reads)
}

func TestWalkGoesOnPastWhatItCannotRead(t *testing.T) {
	dir := t.TempDir()
	for _, name := range []string{"a/inner", "b/inner", "c/inner", "skipped/inner"} {
		require.NoError(t, os.MkdirAll(filepath.Join(dir, name), 0o700))
	}
	top, err := os.OpenRoot(dir)
	require.NoError(t, err)
	defer top.Close()
	var seen, missed []string
	walker := Walker{Skip: func(path string) bool { return path == "skipped" }}
	walker.Missed = func(gap Gap) error {
		missed = append(missed, gap.Path)
		return nil
	}
	walker.Visit = func(e Entry) error {
		if seen = append(seen, e.Path); e.Path == "a" { // one goes, and one becomes a way out
			require.NoError(t, os.RemoveAll(filepath.Join(dir, "a")))
			require.NoError(t, os.RemoveAll(filepath.Join(dir, "b")))
			require.NoError(t, os.Symlink(t.TempDir(), filepath.Join(dir, "a")))
		}
		return nil
	}
	require.NoError(t, walker.Walk(top))
	require.Equal(t, []string{"a", "c", "c/inner"}, seen)
	require.Equal(t, []string{"a"}, missed)
}

func TestGapsAreBoundedAndStayText(t *testing.T) {
	for _, name := range []string{"\x1b", strings.Repeat("\x1b", 130), strings.Repeat("\x1b", 16<<10)} {
		var gaps Gaps
		for range 2000 {
			gaps.Add(Gap{Path: name, Holes: true})
		}
		text, err := json.Marshal(gaps)
		require.NoError(t, err)
		require.Less(t, len(text), 900<<10)
		lines := gaps.Lines("/perm/", 1)
		require.NotContains(t, lines[0], "\x1b")
		require.Equal(t, "and 1999 more", lines[1])
	}
}

func TestFileWithHolesIsNamedBeforeOtherGaps(t *testing.T) {
	var gaps Gaps
	for range MaxNamed {
		require.True(t, gaps.Add(Gap{Path: "lost"}))
	}
	require.False(t, gaps.Add(Gap{Path: "lost"}))
	require.True(t, gaps.Add(Gap{Path: "db", Holes: true}))
	require.Equal(t, "db", gaps.Named[MaxNamed-1].Path)
	require.Equal(t, MaxNamed+2, gaps.Count())
}
