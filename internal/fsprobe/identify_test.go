package fsprobe

import (
	"bytes"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/internal/testtool"
)

func TestIdentifyAgreesWithBlkid(t *testing.T) {
	for _, command := range [][]string{
		{"mkfs.vfat", "-F", "12", "-n", "SMALL"}, {"mkfs.vfat", "-F", "16"}, {"mkfs.vfat", "-F", "32", "-n", "MY PHOTOS"},
		{"mkfs.exfat", "-L", "Holiday 26"}, {"mkfs.exfat"}, {"mkfs.ext4", "-L", "sixteen-letters!"},
	} {
		disk := testtool.Sparse(t, 100<<20)
		testtool.Run(t, command[0], append(command[1:], disk.Name())...)
		blkid := func(tag string) string {
			return strings.TrimSpace(testtool.Run(t, "blkid", "--probe", "-o", "value", "-s", tag, disk.Name()))
		}
		id, err := Identify(disk)
		require.NoError(t, err)
		require.Equal(t, Identity{blkid("TYPE"), blkid("UUID"), blkid("LABEL")}, id, command)
	}
}

// A UUID becomes the name of a directory, and anyone can plug a disk in.
func FuzzIdentify(f *testing.F) {
	for _, mkfs := range []string{"mkfs.vfat", "mkfs.exfat", "mkfs.ext4"} {
		disk, head := testtool.Sparse(f, 40<<20), make([]byte, 2048)
		testtool.Run(f, mkfs, disk.Name())
		_, err := disk.ReadAt(head, 0)
		require.NoError(f, err)
		f.Add(head)
	}
	f.Fuzz(func(t *testing.T, head []byte) {
		id, _ := Identify(bytes.NewReader(append(head, make([]byte, 128<<10)...)))
		require.Regexp(t, "^[0-9a-fA-F-]*$", id.UUID)
	})
}
