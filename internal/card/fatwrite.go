package card

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"maps"
	"path"
	"slices"

	"github.com/rubus-os/rubus/internal/blockio"
)

// Files of the boot partition.
const (
	KernelFile  = "vmlinuz"
	CmdlineFile = "cmdline.txt"
	ConfigFile  = "config.txt"
	// TrybootFile takes the place of ConfigFile for one boot, after a reboot with TrybootArgument.
	TrybootFile     = "tryboot.txt"
	TrybootArgument = "0 tryboot"
	// WatchdogArgument is the kernel argument that the firmware adds if it has started the watchdog.
	WatchdogArgument = "watchdog.open_timeout"
)

// The boot partition is a FAT16 with one allocation table, which is all that
// gokrazy.Boot reads. It has two places for that table and the root directory:
//
//	sector 0      the header, whose count of reserved sectors picks a place
//	4 to 259      the first place
//	260 to 515    the second place
//	516 onwards   files and subdirectories
//
// A new version is written to the other place, and to clusters that the live
// version does not use. Files that stay are shared. Writing the header then
// switches from one whole version to the other.
const (
	clusterSize  = 4 * SectorSize
	tableSectors = 200
	rootEntries  = 896
	placeSize    = tableSectors*SectorSize + rootEntries*dirEntrySize
	firstPlace   = clusterSize // a Pi 3 needs whole clusters of reserved sectors
	secondPlace  = firstPlace + placeSize
	filesOffset  = secondPlace + placeSize
)

// ErrNoRoom means that the files do not fit into the boot partition. Nothing has been written.
var ErrNoRoom = errors.New("the boot partition has no room")

// BootFile is a file that is to be in the boot partition.
type BootFile struct {
	Size int64
	// Content is read if Shared is nil.
	Content io.Reader
	// Shared is where the live version has this content. Only one file may share it.
	Shared []Extent
}

// Replaceable reports whether [WriteBoot] can replace this version in one step.
// It cannot if gok laid the partition out.
func (b *BootFS) Replaceable() bool {
	place := b.dataOffset - placeSize
	if b.clusterSize != clusterSize || (place != firstPlace && place != secondPlace) || b.tableOffset != place {
		return false
	}
	return !slices.ContainsFunc(b.used(), func(e Extent) bool { return e.Offset < filesOffset })
}

func (b *BootFS) used() (clusters []Extent) {
	for cluster := range b.taken {
		clusters = append(clusters, Extent{b.dataOffset + int64(cluster-2)*b.clusterSize, b.clusterSize})
	}
	return clusters
}

// A fatWriter plans a version before it writes any of it.
type fatWriter struct {
	place  int64
	busy   []bool // by offset / clusterSize
	table  []uint16
	writes []pendingWrite
}

type pendingWrite struct {
	to      []Extent
	content io.Reader
}

// WriteBoot makes files, by their paths, the content of a boot partition. If
// live is the partition's present version, and is replaceable, a power cut
// leaves that version or the new one. With nil, whatever is there is overwritten.
func WriteBoot(partition blockio.Disk, live *BootFS, files map[string]BootFile) error {
	w := &fatWriter{place: secondPlace, busy: make([]bool, Boot.Size/clusterSize), table: make([]uint16, tableSectors*SectorSize/2)}
	w.table[0], w.table[1] = 0xfff8, 0xffff
	if live != nil {
		if !live.Replaceable() {
			return errors.New("the boot partition is not laid out to be replaced in one step")
		}
		w.place = firstPlace + secondPlace - live.tableOffset
		for _, e := range live.used() {
			w.busy[e.Offset/clusterSize] = true
		}
	}
	for offset := w.place + placeSize; offset < filesOffset; offset += clusterSize {
		w.table[w.cluster(offset)] = 0xfff7 // "bad", which keeps other writers out of the second place
	}
	root, err := w.directory(files, ".", 0, 0)
	if err != nil {
		return err
	}
	if len(root) > rootEntries*dirEntrySize {
		return fmt.Errorf("%w for so many files", ErrNoRoom)
	}
	return w.commit(partition, root)
}

func (w *fatWriter) cluster(offset int64) uint16 {
	return uint16(2 + (offset-w.place-placeSize)/clusterSize)
}

// allocate takes the first free clusters. In an empty partition that leaves every file in one piece.
func (w *fatWriter) allocate(size int64) (extents []Extent, err error) {
	for i := int64(filesOffset / clusterSize); size > 0; i++ {
		if i == int64(len(w.busy)) {
			return nil, ErrNoRoom
		}
		if !w.busy[i] {
			w.busy[i] = true
			extents, size = appendExtent(extents, Extent{i * clusterSize, min(size, clusterSize)}), size-clusterSize
		}
	}
	return extents, nil
}

func appendExtent(extents []Extent, e Extent) []Extent {
	if last := len(extents) - 1; last >= 0 && extents[last].End() == e.Offset {
		extents[last].Size += e.Size
		return extents
	}
	return append(extents, e)
}

// link enters extents into the table as one chain, and returns its first cluster.
func (w *fatWriter) link(extents []Extent) (first uint16) {
	previous := &first
	for _, e := range extents {
		for offset := e.Offset; offset < e.End(); offset += clusterSize {
			*previous = w.cluster(offset)
			previous = &w.table[*previous]
			*previous = 0xffff
		}
	}
	return first
}

// childrenOf returns the names of the files and directories in dir.
func childrenOf(files map[string]BootFile, dir string) []string {
	children := map[string]bool{}
	for name := range files {
		for ; name != "."; name = path.Dir(name) {
			if path.Dir(name) == dir {
				children[path.Base(name)] = true
			}
		}
	}
	return slices.Sorted(maps.Keys(children))
}

// directory plans all that is in a directory, and returns its entries.
func (w *fatWriter) directory(files map[string]BootFile, dir string, self, parent uint16) ([]byte, error) {
	entries := newDirectory(dir == ".", self, parent)
	for _, name := range childrenOf(files, dir) {
		full := path.Join(dir, name)
		file, isFile := files[full]
		if !isFile {
			file.Size = directorySize(childrenOf(files, full))
		}
		extents := file.Shared
		if extents == nil {
			var err error
			if extents, err = w.allocate(file.Size); err != nil {
				return nil, err
			}
		}
		first := w.link(extents)
		if !isFile {
			inner, err := w.directory(files, full, first, self)
			if err != nil {
				return nil, err
			}
			file = BootFile{Content: padded(inner, file.Size)}
		}
		if file.Shared == nil {
			w.writes = append(w.writes, pendingWrite{extents, file.Content})
		}
		entries.add(name, !isFile, first, file.Size)
	}
	return entries.data, nil
}

func (w *fatWriter) commit(partition blockio.Disk, root []byte) error {
	buf := make([]byte, 1<<20)
	for _, write := range w.writes {
		for _, e := range write.to {
			if n, err := io.CopyBuffer(io.NewOffsetWriter(partition, e.Offset), io.LimitReader(write.content, e.Size), buf); n != e.Size {
				return errors.Join(errors.New("a boot file could not be copied whole"), err)
			}
		}
	}
	place := make([]byte, placeSize)
	_, _ = binary.Encode(place, binary.LittleEndian, w.table) // there is room for it
	copy(place[tableSectors*SectorSize:], root)
	if err := blockio.WriteSynced(partition, place, w.place); err != nil {
		return err
	}
	return blockio.WriteSynced(partition, header(w.place), 0)
}

// header returns the boot sector, as Microsoft's FAT specification lays it out.
func header(place int64) []byte {
	sector := make([]byte, SectorSize)
	copy(sector, "\xeb\x3c\x90RUBUS   ")
	_, _ = binary.Encode(sector[11:], binary.LittleEndian, struct { // there is room for it
		SectorSize                  uint16
		ClusterSectors              uint8
		Reserved                    uint16
		Tables                      uint8
		RootEntries, FewSectors     uint16
		Medium                      uint8
		TableSectors, Track, Heads  uint16
		Hidden, Sectors             uint32
		Drive, Flags, ExtendedMagic uint8
		Serial                      uint32
	}{
		SectorSize, clusterSize / SectorSize, uint16(place / SectorSize), 1, rootEntries, 0, 0xf8, tableSectors, 32, 64,
		uint32(Boot.Offset / SectorSize), uint32(Boot.Size / SectorSize), 0x80, 0, 0x29, 0x52554255,
	})
	copy(sector[43:], volumeLabel+"FAT16   ")
	copy(sector[510:], "\x55\xaa")
	return sector
}
