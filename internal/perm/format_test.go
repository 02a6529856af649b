package perm

import (
	"errors"
	"math/rand/v2"
	"os"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/internal/card"
	"github.com/rubus-os/rubus/internal/mkfs"
	"github.com/rubus-os/rubus/internal/testtool"
)

const size = 900 << 20

func holds(t *testing.T, partition *os.File) string {
	kind, err := Holds(partition)
	require.NoError(t, err)
	return kind
}

func TestOnlyAPartitionWithoutAFileSystemMayBeFormatted(t *testing.T) {
	for want, command := range map[string][]string{"ext4": {"mkfs.ext4", "-q"}, "vfat": {"mkfs.vfat", "-F", "32"}, "swap": {"mkswap"}} {
		partition := testtool.Sparse(t, size)
		require.Empty(t, holds(t, partition))
		for _, begun := range []func() error{
			func() error { return card.MarkBlank(partition, 0) },
			func() error { return mkfs.Ext4(partition, size, "perm", 0) },
		} {
			require.NoError(t, begun())
			testtool.Run(t, command[0], append(command[1:], partition.Name())...)
			require.Equal(t, want, holds(t, partition))
		}
	}

	partition := testtool.Sparse(t, size)
	photos := make([]byte, 4<<20) // what a used card has in that place
	_, _ = rand.NewChaCha8([32]byte{}).Read(photos)
	_, err := partition.WriteAt(photos, 0)
	require.NoError(t, err)
	require.Empty(t, holds(t, partition))

	require.NoError(t, mkfs.Ext4(partition, size, "perm", 0))
	_, err = partition.WriteAt(photos, 0)
	require.NoError(t, err)
	require.Equal(t, "ext4 whose superblock is destroyed", holds(t, partition))
	require.NoError(t, card.MarkBlank(partition, 0))
	require.Empty(t, holds(t, partition), "a reset is the way out")

	require.NoError(t, partition.Close())
	_, err = Holds(partition)
	require.Error(t, err, "a partition that cannot be read is not an empty one")
}

// A failingDisk loses its power after a number of writes.
type failingDisk struct {
	*os.File
	writes, allowed int
}

func (d *failingDisk) Sync() error { return nil }

func (d *failingDisk) WriteAt(p []byte, offset int64) (int, error) {
	if d.writes++; d.writes > d.allowed {
		return 0, errors.New("power cut")
	}
	return d.File.WriteAt(p, offset)
}

func TestPowerCutDuringFormatMeansStartingOver(t *testing.T) {
	whole := &failingDisk{File: testtool.Sparse(t, size), allowed: 1 << 30}
	require.NoError(t, mkfs.Ext4(whole, size, "perm", 0))
	require.Empty(t, holds(t, whole.File), "it has yet to grow")
	require.NoError(t, mkfs.Finish(whole.Name()))
	require.Equal(t, "ext4", holds(t, whole.File))
	testtool.Run(t, "e2fsck", "-fn", whole.Name())

	for allowed := whole.writes - 1; allowed >= 0; allowed -= 1 + (whole.writes-allowed)/4 {
		cut := &failingDisk{File: testtool.Sparse(t, size), allowed: allowed}
		require.Error(t, mkfs.Ext4(cut, size, "perm", 0))
		require.Empty(t, holds(t, cut.File), "after %d of %d writes", allowed, whole.writes)
	}
}
