// Package card knows gokrazy's layout of an SD card: where the partitions are,
// what they are called, and how the table and the boot partition are written.
package card

import (
	"encoding/binary"
	"fmt"
	"hash/fnv"
	"io"
	"os"

	"github.com/diskfs/go-diskfs/partition/gpt"
)

// SectorSize is the size of a sector, the unit that a card writes whole or not at all.
const SectorSize = 512

const mib = 1 << 20

// Extent is a range of bytes.
type Extent struct{ Offset, Size int64 }

// End returns the offset just after the extent.
func (e Extent) End() int64 { return e.Offset + e.Size }

// In returns a reader for the extent of a disk.
func (e Extent) In(disk io.ReaderAt) *io.SectionReader {
	return io.NewSectionReader(disk, e.Offset, e.Size)
}

// The partitions of fixed size.
var (
	Boot  = Extent{8192 * SectorSize, 100 * mib}
	Root2 = Extent{Boot.End(), 500 * mib}
	Root3 = Extent{Root2.End(), 500 * mib}
)

// MaxRootSize leaves a root partition room for a copy of its boot partition, and for
// the record of an update.
const MaxRootSize = 399 * mib

// ImageSize is the size of a card image. QEMU wants a power of two for an SD card.
const ImageSize = 2048 * mib

// MinSize is the size of the smallest card, which leaves /perm 256 MiB.
const MinSize = 1361 * mib

// backupSectors is the room at the end of a card for the second GPT. It takes
// 33 sectors; gok leaves one more.
const backupSectors = 34

// Perm returns partition 4 of a card of the given size.
func Perm(size int64) Extent {
	return Extent{Root3.End(), size/SectorSize*SectorSize - backupSectors*SectorSize - Root3.End()}
}

// Root returns partition 2 or 3.
func Root(partition int) Extent {
	if partition == 3 {
		return Root3
	}
	return Root2
}

// ID tells a device's card from others. Its partition GUIDs are made from it.
type ID uint32

// IDOf returns the ID that gok derives from a hostname.
func IDOf(hostname string) ID {
	hash := fnv.New32a()
	_, _ = io.WriteString(hash, hostname)
	return ID(hash.Sum32())
}

const guidPrefix = "60c24cc1-f3f9-427a-8199-"

// GUID returns the GUID of a partition, or with 0 that of the disk.
func (id ID) GUID(partition int) string {
	return fmt.Sprintf("%s%08x00%02x", guidPrefix, uint32(id), partition)
}

// RootArgument returns the kernel argument that boots from partition 2 or 3.
func (id ID) RootArgument(partition int) string {
	return fmt.Sprintf("root=PARTUUID=%s/PARTNROFF=%d", id.GUID(1), partition-1)
}

// WriteTable writes the partition table of a card of the given size.
func WriteTable(disk *os.File, size int64, id ID) error {
	table := &gpt.Table{GUID: id.GUID(0), LogicalSectorSize: SectorSize, PhysicalSectorSize: SectorSize}
	for i, p := range []struct {
		extent Extent
		kind   gpt.Type
		name   string
	}{
		{Boot, gpt.EFISystemPartition, "Microsoft basic data"},
		{Root2, "B921B045-1DF0-41C3-AF44-4C6F280D3FAE" /* Linux root on arm64 */, "Linux filesystem"},
		{Root3, gpt.LinuxFilesystem, "Linux filesystem"},
		{Perm(size), gpt.LinuxFilesystem, "Linux filesystem"},
	} {
		table.Partitions = append(table.Partitions, &gpt.Partition{
			Index: i + 1, Start: uint64(p.extent.Offset / SectorSize), Size: uint64(p.extent.Size), Type: p.kind, Name: p.name, GUID: id.GUID(i + 1),
		})
	}
	if err := table.Write(disk, size); err != nil {
		return fmt.Errorf("writing the partition table: %w", err)
	}
	var mbr MBR
	binary.LittleEndian.PutUint32(mbr[440:], uint32(id))
	mbr.set(1, typeFAT, Boot)
	mbr.entry(1)[0] = 0x80 // active
	mbr.set(2, typeGPT, Extent{SectorSize, Boot.Offset - SectorSize})
	mbr[510], mbr[511] = 0x55, 0xaa
	return mbr.Write(disk)
}
