package card

import (
	"bytes"
	"io"

	"github.com/rubus-os/rubus/internal/blockio"
)

// The blank mark says that partition 4 may be formatted, whatever remains of
// older file systems lie further in. It sits where the first sector of ext4's
// superblock goes, so the write that completes a format also removes it.
const (
	BlankOffset = 1024
	blankMark   = "Rubus: this partition is to be formatted.\n"
)

// BlankHead returns the start of a partition 4 that is to be formatted. It is
// long enough to cover the signatures of other file systems.
func BlankHead() []byte {
	head := make([]byte, mib)
	copy(head[BlankOffset:], blankMark)
	return head
}

// MarkBlank erases a partition, as far as anything that looks for a file system can tell.
func MarkBlank(disk blockio.Disk, partitionOffset int64) error {
	head := BlankHead()
	// The mark goes first: without it, a power cut would leave what looks like damage.
	if err := blockio.WriteSynced(disk, head[BlankOffset:][:SectorSize], partitionOffset+BlankOffset); err != nil {
		return err
	}
	return blockio.WriteSynced(disk, head, partitionOffset)
}

// MarkedBlank reports whether a partition has the blank mark.
func MarkedBlank(partition io.ReaderAt) (bool, error) {
	found := make([]byte, len(blankMark))
	_, err := partition.ReadAt(found, BlankOffset)
	return bytes.Equal(found, []byte(blankMark)), err
}
