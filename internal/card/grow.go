package card

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/diskfs/go-diskfs/partition/gpt"
)

// Grow makes partition 4 reach the end of a card that is larger than the image
// written to it, and returns that partition. It leaves alone a table to which
// someone has added partitions.
//
// The second GPT is written before the first, so one of them is whole at every
// instant; the kernel argument "gpt" lets Linux boot from either. A later call
// finishes what a power cut interrupted.
func Grow(disk *os.File, size int64) (Extent, error) {
	table, err := gpt.Read(disk, SectorSize, SectorSize)
	if err != nil {
		return Extent{}, fmt.Errorf("reading the partition table: %w", err)
	}
	var perm *gpt.Partition
	others := 0
	for _, p := range table.Partitions {
		if p.Index == 4 {
			perm = p
		} else if p.Type != gpt.Unused {
			others++
		}
	}
	if perm == nil || !strings.HasPrefix(strings.ToLower(table.GUID), guidPrefix) {
		return Extent{}, errors.New("the partition table is not gokrazy's")
	}
	current, full := Extent{int64(perm.Start) * SectorSize, int64(perm.Size)}, Perm(size)
	grows := others == 3 && current.Offset == full.Offset && current.Size < full.Size
	if !grows && !table.RecoveredFromBackup {
		return current, nil
	}
	if grows {
		current, perm.End, perm.Size = full, 0, uint64(full.Size)
	}
	fresh := &gpt.Table{GUID: table.GUID, Partitions: table.Partitions, LogicalSectorSize: SectorSize, PhysicalSectorSize: SectorSize}
	if err := fresh.Write(disk, size); err != nil {
		return Extent{}, fmt.Errorf("writing the partition table: %w", err)
	}
	return current, nil
}
