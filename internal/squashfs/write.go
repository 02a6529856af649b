package squashfs

import (
	"bytes"
	"encoding/binary"
	"io/fs"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/klauspost/compress/zlib"
)

// The format is that of Linux's fs/squashfs/squashfs_fs.h, version 4.0. Data is
// in zlib, the only codec of the Pi's kernel. The tables are small, and are left
// uncompressed, so that an offset into one is known before it is written.
const (
	magic          = 0x73717368
	superblockSize = 96
	blockLog       = 17
	blockSize      = 1 << blockLog
	metadataSize   = 8192

	storedBlock    = 1 << 24 // marks a data block that is not compressed
	storedMetadata = 1 << 15
	none32         = 0xffffffff
	none64         = 0xffffffffffffffff

	typeDir, typeFile, typeSymlink, typeLargeDir = 1, 2, 3, 8
	// maxRun is how many directory entries may share a header.
	maxRun = 256
)

type superblock struct {
	Magic, Inodes, Time, BlockSize, Fragments                                    uint32
	Codec, BlockLog, Flags, IDs, Major, Minor                                    uint16
	Root, Size, IDTable, XattrTable, InodeTable, DirTable, FragmentTable, Export uint64
}

type inodeHeader struct {
	Type, Mode, UID, GID uint16
	Time, Number         uint32
}

// A table is a stream of metadata.
type table struct{ data []byte }

func put[T any](t *table, value T) {
	t.data, _ = binary.Append(t.data, binary.LittleEndian, value) // every value here has a fixed size
}

// position returns where the next byte goes: its block's offset on disk, and its offset in that.
func (t *table) position() (block uint32, offset uint16) {
	return uint32(len(t.data) / metadataSize * (metadataSize + 2)), uint16(len(t.data) % metadataSize)
}

func (t *table) appendTo(image []byte) []byte {
	for block := range slices.Chunk(t.data, metadataSize) {
		image = append(binary.LittleEndian.AppendUint16(image, uint16(len(block))|storedMetadata), block...)
	}
	return image
}

// An entry is a node as its directory refers to it.
type entry struct {
	name          string
	kind, offset  uint16
	block, number uint32
}

type writer struct {
	time         uint32
	image        []byte
	inodes, dirs table
	numbers      map[*Node]uint32
	blocks       map[*Node][][]byte // compressed; nil where that did not help
}

// Pack returns the file system that holds the tree. It depends on nothing else
// but the time, which every file gets.
func Pack(root *Node, when time.Time) []byte {
	w := &writer{time: uint32(when.Unix()), image: make([]byte, superblockSize), numbers: map[*Node]uint32{root: 1}, blocks: compress(root)}
	for _, node := range root.All() {
		w.numbers[node] = uint32(len(w.numbers) + 1)
	}
	top := w.node(root, uint32(len(w.numbers)+1))

	const zlibCodec, flags = 1, 0x0001 | 0x0010 | 0x0200 // plain tables, no fragments, no extended attributes
	super := superblock{
		Magic: magic, Inodes: uint32(len(w.numbers)), Time: w.time, BlockSize: blockSize, Codec: zlibCodec, BlockLog: blockLog,
		Flags: flags, IDs: 1, Major: 4, Root: uint64(top.block)<<16 | uint64(top.offset), XattrTable: none64, Export: none64,
	}
	add := func(t *table) (start uint64) {
		start, w.image = uint64(len(w.image)), t.appendTo(w.image)
		return start
	}
	super.InodeTable = add(&w.inodes)
	super.DirTable = add(&w.dirs)
	ids := add(&table{make([]byte, 4)}) // the only id is 0
	super.FragmentTable, super.IDTable = ids, uint64(len(w.image))
	w.image = binary.LittleEndian.AppendUint64(w.image, ids)
	super.Size = uint64(len(w.image))
	_, _ = binary.Encode(w.image, binary.LittleEndian, super) // there is room for it
	return append(w.image, make([]byte, -len(w.image)&4095)...)
}

// compress deflates every block of every file, on all processors.
func compress(root *Node) map[*Node][][]byte {
	type job struct {
		from []byte
		into *[]byte
	}
	jobs := make(chan job)
	var workers sync.WaitGroup
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			deflater, _ := zlib.NewWriterLevel(nil, 7) // the level is valid
			for j := range jobs {
				var out bytes.Buffer // which cannot fail
				deflater.Reset(&out)
				_, _ = deflater.Write(j.from)
				if _ = deflater.Close(); out.Len() < len(j.from) {
					*j.into = out.Bytes()
				}
			}
		})
	}
	blocks := map[*Node][][]byte{}
	for _, node := range root.All() {
		if node.Mode.IsRegular() {
			list := slices.Collect(slices.Chunk(node.Data, blockSize))
			blocks[node] = make([][]byte, len(list))
			for i, block := range list {
				jobs <- job{block, &blocks[node][i]}
			}
		}
	}
	close(jobs)
	workers.Wait()
	return blocks
}

// node writes a node, after all that is below it.
func (w *writer) node(n *Node, parent uint32) entry {
	var children []entry
	for _, name := range n.names() {
		child := w.node(n.children[name], w.numbers[n])
		child.name = name
		children = append(children, child)
	}
	e := entry{number: w.numbers[n]}
	e.block, e.offset = w.inodes.position()
	header := func(kind uint16) { put(&w.inodes, inodeHeader{kind, uint16(n.Mode.Perm()), 0, 0, w.time, e.number}) }
	switch n.Mode.Type() {
	case fs.ModeDir:
		e.kind = typeDir
		header(typeLargeDir)
		w.directory(children, parent)
	case fs.ModeSymlink:
		e.kind = typeSymlink
		header(typeSymlink)
		put(&w.inodes, []uint32{1, uint32(len(n.Data))})
		put(&w.inodes, n.Data)
	default:
		e.kind = typeFile
		header(typeFile)
		w.file(n)
	}
	return e
}

func (w *writer) file(n *Node) {
	put(&w.inodes, []uint32{uint32(len(w.image)), none32, 0, uint32(len(n.Data))})
	for i, block := range w.blocks[n] {
		var stored uint32
		if block == nil {
			block, stored = n.Data[i*blockSize:min((i+1)*blockSize, len(n.Data))], storedBlock
		}
		w.image = append(w.image, block...)
		put(&w.inodes, uint32(len(block))|stored)
	}
}

func (w *writer) directory(entries []entry, parent uint32) {
	block, offset := w.dirs.position()
	start, links := len(w.dirs.data), uint32(2)
	for len(entries) > 0 {
		// A run shares its inodes' block, and their numbers stay within an int16 of the first.
		first, count := entries[0], 1
		for count < min(len(entries), maxRun) && entries[count].block == first.block && entries[count].number-first.number < 1<<15 {
			count++
		}
		put(&w.dirs, []uint32{uint32(count - 1), first.block, first.number})
		for _, e := range entries[:count] {
			put(&w.dirs, []uint16{e.offset, uint16(e.number - first.number), e.kind, uint16(len(e.name) - 1)})
			put(&w.dirs, []byte(e.name))
			if e.kind == typeDir {
				links++
			}
		}
		entries = entries[count:]
	}
	const dots = 3 // the size counts "." and "..", which are not stored
	put(&w.inodes, []uint32{links, uint32(len(w.dirs.data)-start) + dots, block, parent})
	put(&w.inodes, []uint16{0, offset})
	put(&w.inodes, uint32(none32))
}
