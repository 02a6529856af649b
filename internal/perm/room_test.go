package perm

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestEitherShortageIsWarnedOf(t *testing.T) {
	const gib = 1 << 30
	for r, want := range map[room]string{
		{1 << 20, gib, 9000, 16000}:  "/perm is full: 1",
		{gib / 2, gib, 0, 16000}:     "/perm is full: it has room for 0 of 16000 files",
		{40 << 20, gib, 9000, 16000}: "/perm is running low: 40",
		{gib / 2, gib, 700, 16000}:   "/perm is running low: it has room for 700 of 16000 files",
	} {
		require.Len(t, r.warnings(), 1, want)
		require.Contains(t, r.warnings()[0].Summary, want)
	}
	require.Empty(t, room{gib / 2, gib, 9000, 16000}.warnings())
	require.Empty(t, room{gib / 2, gib, 0, 0}.warnings(), "FAT counts no files")
}
