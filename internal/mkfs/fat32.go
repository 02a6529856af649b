package mkfs

import (
	"cmp"
	"fmt"

	"github.com/diskfs/go-diskfs/filesystem/fat32"

	"github.com/rubus-os/rubus/internal/blockio"
	"github.com/rubus-os/rubus/internal/card"
)

// Sizes that FAT32 is made in. go-diskfs holds the allocation table in memory.
const (
	minFAT32 = 64 << 20
	maxFAT32 = 64 << 30
)

// FAT32 makes a FAT32 in a partition.
func FAT32(partition blockio.Disk, size int64, label string) error {
	if size < minFAT32 || size > maxFAT32 {
		return fmt.Errorf("vfat is made on volumes from %d MiB to %d GiB; use ext4", minFAT32>>20, maxFAT32>>30)
	}
	if _, err := partition.WriteAt(make([]byte, 1<<20), 0); err != nil { // other file systems' signatures
		return err
	}
	if _, err := fat32.Create(blockio.Storage(partition, partition, size), size, 0, card.SectorSize, cmp.Or(label, "NO NAME"), false); err != nil {
		return fmt.Errorf("making FAT32: %w", err)
	}
	return partition.Sync()
}
