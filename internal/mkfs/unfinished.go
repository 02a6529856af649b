package mkfs

import (
	"errors"
	"io"
	"os"

	"github.com/rubus-os/rubus/internal/blockio"
	"github.com/rubus-os/rubus/internal/card"
)

// A new ext4 carries this mark until it has its full size. Growing is not safe
// from power cuts: the superblock can reach its place before the new group
// descriptors, which the kernel checks before it replays the journal.
// ext4 does not use the sector, and mke2fs clears it.
const (
	unfinishedOffset = card.SectorSize
	unfinishedMark   = "Rubus: this file system is still being made.\n"
)

// Unfinished reports whether an ext4 that [Ext4] made has not been through [Finish].
func Unfinished(partition io.ReaderAt) bool {
	found := make([]byte, len(unfinishedMark))
	_, err := partition.ReadAt(found, unfinishedOffset)
	return err == nil && string(found) == unfinishedMark
}

// Finish declares a new ext4 fit for data. It must not be mounted, or its journal could bring the mark back.
func Finish(device string) error {
	partition, err := os.OpenFile(device, os.O_RDWR, 0)
	if err != nil {
		return err
	}
	return errors.Join(blockio.WriteSynced(partition, make([]byte, card.SectorSize), unfinishedOffset), partition.Close())
}
