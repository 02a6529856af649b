package card

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"slices"
	"strings"
	"unicode/utf16"
)

const (
	dirEntrySize = 32
	maxFATDepth  = 8
	maxFATFiles  = 8192
)

// BootFS is a boot partition, open for reading. go-diskfs cannot read one: it
// takes every FAT16 to have two allocation tables, and gokrazy's have one.
type BootFS struct {
	partition   *io.SectionReader
	size        int64
	table       []byte
	tableOffset int64
	dataOffset  int64
	clusterSize int64
	taken       map[uint16]bool    // clusters that something owns
	files       map[string]FATFile // by path, in lower case
}

// FATFile says where a file's content lies in its partition.
type FATFile struct {
	Size    int64
	Extents []Extent
}

// OpenBoot reads the directories of a FAT16 partition, and checks that every
// file lies whole within it.
func OpenBoot(partition *io.SectionReader) (*BootFS, error) {
	b := &BootFS{partition: partition, taken: map[uint16]bool{}, files: map[string]FATFile{}}
	root, err := b.readHeader()
	if err == nil {
		err = b.readDir(root, "")
	}
	if err != nil {
		return nil, fmt.Errorf("the boot partition is not a sound FAT16: %w", err)
	}
	return b, nil
}

func (b *BootFS) read(extents ...Extent) ([]byte, error) {
	var content []byte
	for _, e := range extents {
		if e.End() > b.partition.Size() {
			return nil, io.ErrUnexpectedEOF
		}
		content = slices.Grow(content, int(e.Size))
		if _, err := io.ReadFull(e.In(b.partition), content[len(content):][:e.Size]); err != nil {
			return nil, err
		}
		content = content[:len(content)+int(e.Size)]
	}
	return content, nil
}

// readHeader reads the boot sector and the allocation table, and returns the root directory.
func (b *BootFS) readHeader() ([]byte, error) {
	sector, err := b.read(Extent{Size: SectorSize})
	if err != nil {
		return nil, err
	}
	u16 := func(at int) int64 { return int64(binary.LittleEndian.Uint16(sector[at:])) }
	table, tables := Extent{u16(14) * SectorSize, u16(22) * SectorSize}, int64(sector[16])
	root := Extent{table.Offset + tables*table.Size, u16(17) * dirEntrySize}
	if u16(510) != 0xaa55 || u16(11) != SectorSize || sector[13] == 0 || tables == 0 || table.Size == 0 || root.Size == 0 {
		return nil, errors.New("its first sector is not that of one")
	}
	b.clusterSize, b.dataOffset = int64(sector[13])*SectorSize, (root.End()+SectorSize-1)&^(SectorSize-1)
	b.size, b.tableOffset = b.dataOffset, table.Offset
	if b.table, err = b.read(Extent{table.Offset, min(table.Size, 2<<16)}); err != nil {
		return nil, err
	}
	return b.read(root)
}

// chain returns the clusters of a file or directory, which no other may share.
func (b *BootFS) chain(cluster uint16) (extents []Extent, err error) {
	const endOfChain = 0xfff8
	for ; cluster < endOfChain; cluster = binary.LittleEndian.Uint16(b.table[2*int(cluster):]) {
		if cluster < 2 || 2*int(cluster) >= len(b.table) || b.taken[cluster] {
			return nil, fmt.Errorf("cluster %d is out of range, or used twice", cluster)
		}
		b.taken[cluster] = true
		offset := b.dataOffset + int64(cluster-2)*b.clusterSize
		extents = appendExtent(extents, Extent{offset, b.clusterSize})
		b.size = max(b.size, offset+b.clusterSize)
	}
	return extents, nil
}

func (b *BootFS) readDir(entries []byte, dir string) error {
	const deleted = 0xe5
	var long []uint16
	for entry := range slices.Chunk(entries, dirEntrySize) {
		switch {
		case entry[0] == 0:
			return nil
		case entry[0] != deleted && entry[11] == attrLongName && len(long) < 260:
			units := make([]uint16, longNamePart)
			_, _ = binary.Decode(slices.Concat(entry[1:11], entry[14:26], entry[28:32]), binary.LittleEndian, units) // the sizes agree
			long = slices.Concat(units, long)                                                                        // the last part comes first
			continue
		case entry[0] != deleted && entry[0] != '.' && entry[11]&attrLabel == 0:
			if err := b.readEntry(entry, dir+entryName(entry, long), strings.Count(dir, "/")); err != nil {
				return err
			}
		}
		long = nil
	}
	return nil
}

func entryName(entry []byte, long []uint16) string {
	name, _, _ := strings.Cut(string(utf16.Decode(long)), "\x00")
	if name == "" {
		name = strings.TrimSuffix(strings.TrimSpace(string(entry[:8]))+"."+strings.TrimSpace(string(entry[8:11])), ".")
	}
	return strings.ToLower(name)
}

func (b *BootFS) readEntry(entry []byte, name string, depth int) error {
	if !fs.ValidPath(name) || name == "." || strings.Count(name, "/") != depth || len(name) > 255 {
		return fmt.Errorf("%q is not a file name", name)
	}
	file, isDir := FATFile{Size: int64(binary.LittleEndian.Uint32(entry[28:]))}, entry[11]&attrDirectory != 0
	if len(b.files) == maxFATFiles || depth > maxFATDepth {
		return fmt.Errorf("it has more than %d files, or %d levels", maxFATFiles, maxFATDepth)
	}
	if file.Size == 0 && !isDir {
		b.files[name] = file
		return nil
	}
	extents, err := b.chain(binary.LittleEndian.Uint16(entry[26:]))
	if err != nil {
		return fmt.Errorf("%q: %w", name, err)
	}
	if isDir {
		if len(extents) > 64 || slices.ContainsFunc(extents, func(e Extent) bool { return e.Size > 256<<10 }) {
			return fmt.Errorf("the directory %q is too large", name)
		}
		entries, err := b.read(extents...)
		if err != nil {
			return fmt.Errorf("%q: %w", name, err)
		}
		return b.readDir(entries, name+"/")
	}
	rest := file.Size
	for _, e := range extents {
		if e.Size = min(e.Size, rest); e.Size > 0 && e.End() <= b.partition.Size() {
			file.Extents, rest = append(file.Extents, e), rest-e.Size
		}
	}
	if rest > 0 {
		return fmt.Errorf("%q is cut off", name)
	}
	b.files[name] = file
	return nil
}

// Size returns how much of the partition is in use, from its start.
func (b *BootFS) Size() int64 { return min(b.size, b.partition.Size()) }

// Names lists the files' paths, in lower case.
func (b *BootFS) Names() []string { return slices.Sorted(maps.Keys(b.files)) }

// Stat returns where a file lies.
func (b *BootFS) Stat(name string) (FATFile, error) {
	file, ok := b.files[strings.ToLower(name)]
	if !ok {
		return file, fmt.Errorf("%s in the boot partition: %w", name, fs.ErrNotExist)
	}
	return file, nil
}

// Open returns a reader for a file's content.
func (b *BootFS) Open(name string) (io.Reader, error) {
	file, err := b.Stat(name)
	var parts []io.Reader
	for _, e := range file.Extents {
		parts = append(parts, e.In(b.partition))
	}
	return io.MultiReader(parts...), err
}

// ReadFile returns a file's content.
func (b *BootFS) ReadFile(name string) ([]byte, error) {
	file, err := b.Stat(name)
	if err != nil {
		return nil, err
	}
	return b.read(file.Extents...)
}
