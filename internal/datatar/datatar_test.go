package datatar

import (
	"archive/tar"
	"bytes"
	"io"
	"io/fs"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func rootWith(t *testing.T, files map[string]string) *os.Root {
	root, err := os.OpenRoot(t.TempDir())
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, root.Close()) })
	for name, content := range files {
		require.NoError(t, root.WriteFile(name, []byte(content), 0o600))
	}
	return root
}

func requireFile(t *testing.T, root *os.Root, name, want string) {
	t.Helper()
	content, err := root.ReadFile(name)
	require.NoError(t, err)
	require.Equal(t, want, string(content))
}

func TestRescueCopiesTheRestAndWriteStops(t *testing.T) {
	from, to := rootWith(t, map[string]string{"a": "first", "z": "last"}), rootWith(t, nil)
	require.NoError(t, from.MkdirAll(strings.Repeat("d/", maxDepth+2), 0o700))
	require.ErrorContains(t, Write(io.Discard, from, "."), "directories deep")

	var archive bytes.Buffer
	require.NoError(t, Rescue(&archive, from, "."))
	files, err := Read(&archive, to, ".", -1)
	var partial *PartialError
	require.ErrorAs(t, err, &partial)
	require.Equal(t, 2, files)
	require.Equal(t, 1, partial.Gaps.Count())
	requireFile(t, to, "z", "last")
}

func TestFileWithHolesReplacesNoGoodCopy(t *testing.T) {
	to := rootWith(t, map[string]string{"db": "good"})
	info, err := to.Stat("db")
	require.NoError(t, err)
	var archive bytes.Buffer
	w := newWriter(&archive, true)
	require.NoError(t, w.content("db", info, strings.NewReader("ba")))
	require.NoError(t, w.end())

	for size := 0; size < archive.Len(); size += 128 { // wherever it is cut
		_, err = Read(bytes.NewReader(archive.Bytes()[:size]), to, ".", -1)
		require.Error(t, err)
		requireFile(t, to, "db", "good")
	}
	require.ErrorAs(t, err, new(*PartialError))
	requireFile(t, to, "db.damaged", "ba\x00\x00")

	entries := tar.NewReader(&archive)
	for _, valid := range []bool{true, false, false} {
		header, err := entries.Next()
		require.NoError(t, err)
		require.Equal(t, valid, fs.ValidPath(header.Name), "an earlier release must stop at %s", header.Name)
	}
}
