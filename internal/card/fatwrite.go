package card

import (
	"encoding/binary"
	"fmt"
	"maps"
	"os"
	"path"
	"slices"

	"github.com/diskfs/go-diskfs/filesystem/fat16"

	"github.com/rubus-os/rubus/internal/blockio"
)

// Files of the boot partition.
const (
	KernelFile  = "vmlinuz"
	CmdlineFile = "cmdline.txt"
	ConfigFile  = "config.txt"
)

// clusterSize is what go-diskfs chooses for 100 MiB.
const clusterSize = 4 * SectorSize

// WriteBoot writes a boot partition with the given files, by their paths, to an
// empty file. Each is written in one piece, so none is fragmented.
func WriteBoot(out *os.File, files map[string][]byte) error {
	used := int64(1 * mib) // tables and directories
	for _, content := range files {
		used += int64(len(content)) + clusterSize
	}
	if used > Boot.Size {
		return fmt.Errorf("the boot files take %d MiB, and the partition has %d", used/mib, Boot.Size/mib)
	}
	if err := out.Truncate(Boot.Size); err != nil {
		return err
	}
	fat, err := fat16.Create(blockio.Storage(out, out, Boot.Size), Boot.Size, 0, SectorSize, "RUBUS", true)
	if err != nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(files)) {
		if err := writeFATFile(fat, name, files[name]); err != nil {
			return fmt.Errorf("writing %s to the boot partition: %w", name, err)
		}
	}
	return keepOneTable(out)
}

func writeFATFile(fat *fat16.FileSystem, name string, content []byte) error {
	if err := fat.Mkdir(path.Dir("/" + name)); err != nil {
		return err
	}
	file, err := fat.OpenFile("/"+name, os.O_CREATE|os.O_RDWR)
	if err != nil {
		return err
	}
	if _, err := file.Write(content); err != nil {
		return err
	}
	return file.Close()
}

// keepOneTable turns the first of go-diskfs's two allocation tables into
// reserved sectors, because gokrazy's reader expects only one. It also frees
// cluster 2, which go-diskfs marks as used for a root directory that FAT16 keeps elsewhere.
func keepOneTable(out *os.File) error {
	sector := make([]byte, SectorSize)
	if _, err := out.ReadAt(sector, 0); err != nil {
		return err
	}
	reserved := binary.LittleEndian.Uint16(sector[14:]) + binary.LittleEndian.Uint16(sector[22:])
	binary.LittleEndian.PutUint16(sector[14:], reserved)
	sector[16] = 1
	if _, err := out.WriteAt(sector, 0); err != nil {
		return err
	}
	_, err := out.WriteAt([]byte{0, 0}, int64(reserved)*SectorSize+2*2)
	return err
}
