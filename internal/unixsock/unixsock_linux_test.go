package unixsock

import (
	"encoding/binary"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
)

// changesTo returns all that happens to a path while do runs, as inotify's masks.
func changesTo(t *testing.T, path string, do func()) (changes []uint32) {
	fd, err := unix.InotifyInit1(unix.IN_NONBLOCK)
	require.NoError(t, err)
	defer func() { require.NoError(t, unix.Close(fd)) }()
	_, err = unix.InotifyAddWatch(fd, filepath.Dir(path), unix.IN_CREATE|unix.IN_DELETE|unix.IN_ATTRIB|unix.IN_MOVE)
	require.NoError(t, err)
	do()
	events := make([]byte, 4096)
	n, err := unix.Read(fd, events)
	require.NoError(t, err)
	for events = events[:n]; len(events) > 0; {
		end := unix.SizeofInotifyEvent + binary.NativeEndian.Uint32(events[12:])
		if unix.ByteSliceToString(events[unix.SizeofInotifyEvent:end]) == filepath.Base(path) {
			changes = append(changes, binary.NativeEndian.Uint32(events[4:]))
		}
		events = events[end:]
	}
	return changes
}

func TestNoClientSeesASocketBeforeItHasItsMode(t *testing.T) {
	for _, inner := range []string{"short", strings.Repeat("long", 40)} {
		path := filepath.Join(t.TempDir(), inner, "socket")
		require.NoError(t, os.Mkdir(filepath.Dir(path), 0o755))
		require.NoError(t, os.WriteFile(path+"~", nil, 0o600)) // a run was killed halfway
		for _, mode := range []fs.FileMode{0o666, 0o600} {     // the second replaces the first
			changes := changesTo(t, path, func() {
				listener, err := Listen(path, mode)
				require.NoError(t, err)
				t.Cleanup(func() { require.NoError(t, listener.Close()) })
			})
			require.Equal(t, []uint32{unix.IN_MOVED_TO}, changes, "it appears in one step, and is not changed afterwards")
			info, err := os.Stat(path)
			require.NoError(t, err)
			require.Equal(t, fs.ModeSocket|mode, info.Mode())
			conn, err := Dial(t.Context(), path)
			require.NoError(t, err)
			require.NoError(t, conn.Close())
		}
	}
}
