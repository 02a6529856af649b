// Package mkfs makes file systems.
package mkfs

import (
	"errors"
	"fmt"
	"io/fs"

	"github.com/diskfs/go-diskfs/filesystem/ext4"

	"github.com/rubus-os/rubus/internal/blockio"
	"github.com/rubus-os/rubus/internal/card"
)

// firstSize is the size at which an ext4 is made. go-diskfs writes every
// inode table, which takes minutes on a large card; the kernel grows the file
// system afterwards without that. The journal keeps its 8 MiB.
const firstSize = 256 << 20

// Ext4 makes an ext4 in a partition, whose top directory a group other than 0
// may write to. Call [GrowExt4] once it is mounted, and then [Finish].
//
// Until its very last sector is written
// the partition carries the blank mark, so a power cut only means starting over.
func Ext4(partition blockio.Disk, size int64, label string, group int) error {
	if err := card.MarkBlank(partition, 0); err != nil {
		return err
	}
	size = min(size, firstSize) &^ 4095
	held := &heldSector{Disk: partition}
	made, err := ext4.Create(blockio.Storage(held, held, size), size, 0, card.SectorSize, &ext4.Params{
		VolumeName:      label,
		SectorsPerBlock: 8,
		InodeRatio:      64 << 10,
		// 8 GiB at a time is how it grows.
		LogFlexBlockGroups: 6,
		Features: []ext4.FeatureOpt{
			ext4.WithFeatureMetadataChecksums(true),
			// go-diskfs cannot make these with 4 KiB blocks; the kernel grows by meta_bg instead.
			ext4.WithFeatureReservedGDTBlocksForExpansion(false),
		},
	})
	if err == nil && group != 0 {
		err = errors.Join(made.Chown(".", 0, group), made.Chmod(".", 0o770|fs.ModeSetgid))
	}
	if err != nil {
		return fmt.Errorf("making ext4: %w", err)
	}
	if err := blockio.WriteSynced(partition, []byte(unfinishedMark), unfinishedOffset); err != nil {
		return err
	}
	return blockio.WriteSynced(partition, held.sector[:], card.BlankOffset)
}

// A heldSector is a disk that keeps the sector of the blank mark in memory.
type heldSector struct {
	blockio.Disk
	sector [card.SectorSize]byte
}

// overlap returns the parts of p, which is at offset, and of the held sector that coincide.
func (h *heldSector) overlap(p []byte, offset int64) (from, to int, held []byte) {
	start, end := max(offset, card.BlankOffset), min(offset+int64(len(p)), card.BlankOffset+card.SectorSize)
	if start >= end {
		return len(p), len(p), nil
	}
	return int(start - offset), int(end - offset), h.sector[start-card.BlankOffset : end-card.BlankOffset]
}

func (h *heldSector) ReadAt(p []byte, offset int64) (int, error) {
	n, err := h.Disk.ReadAt(p, offset)
	from, to, held := h.overlap(p, offset)
	copy(p[from:to], held)
	return n, err
}

func (h *heldSector) WriteAt(p []byte, offset int64) (int, error) {
	from, to, held := h.overlap(p, offset)
	copy(held, p[from:to])
	if _, err := h.Disk.WriteAt(p[:from], offset); err != nil {
		return 0, err
	}
	_, err := h.Disk.WriteAt(p[to:], offset+int64(to))
	return len(p), err
}
