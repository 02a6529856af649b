package durable

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestOverwriteKeepsTheFileReadable(t *testing.T) {
	path := filepath.Join(t.TempDir(), "state.json")
	require.NoError(t, Save(path, 1, "first"))
	before, err := os.Stat(path)
	require.NoError(t, err)
	put := func(value string) error {
		text, err := Encode(1, value)
		require.NoError(t, err)
		return overwrite(path, text)
	}
	requireStored := func(want string) {
		got, err := Load[string](path, 1)
		require.NoError(t, err)
		require.Equal(t, want, got)
	}
	for _, value := range []string{strings.Repeat("long", 100), "", "short"} {
		require.NoError(t, put(value))
		requireStored(value)
	}
	require.ErrorIs(t, put(strings.Repeat("x", sectorSize)), syscall.EFBIG)
	requireStored("short")
	after, err := os.Stat(path)
	require.NoError(t, err)
	require.True(t, os.SameFile(before, after))

	// A power cut may leave the new length without the spaces.
	require.NoError(t, os.Truncate(path, sectorSize))
	requireStored("short")
}

func TestNewFilesGetHalfOfTheSpares(t *testing.T) {
	r := reserve{top: t.TempDir(), dir: t.TempDir()}
	r.restock()
	count := func(dir string) int {
		entries, err := os.ReadDir(dir)
		require.NoError(t, err)
		return len(entries)
	}
	// The two directories stand for a file system with no inode beyond those of the spares.
	create := func(path string) func() error {
		return func() error {
			if count(r.top)+count(r.dir) >= Spares {
				return syscall.ENOSPC
			}
			return os.WriteFile(path, nil, 0o600)
		}
	}
	for i := range Spares {
		path := filepath.Join(r.top, strings.Repeat("n", i+1))
		_, err := r.borrow(path, create(path))
		require.Equal(t, i >= Spares/2, Full(err), i)
	}
	old := filepath.Join(r.top, "n")
	for range 2 * Spares {
		giveBack, err := r.borrow(old, create(old+TempSuffix))
		require.NoError(t, err)
		require.NoError(t, os.Rename(old+TempSuffix, old))
		giveBack()
	}
	require.Equal(t, Spares/2, count(r.dir))

	_, err := r.borrow(r.dir, create(old+TempSuffix))
	require.True(t, Full(err), "they are not for another file system")
}
