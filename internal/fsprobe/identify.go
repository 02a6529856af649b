package fsprobe

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf16"
)

// Identity is what blkid(8) would say of a partition.
type Identity struct {
	Kind string
	// UUID and Label are known for ext4, vfat and exfat. A label may hold any bytes.
	UUID, Label string
}

// Identify returns the identity of the file system in a partition.
func Identify(partition io.ReaderAt) (id Identity, err error) {
	if id.Kind, err = Kind(partition); err != nil {
		return id, err
	}
	read := func(offset int64, size int) []byte {
		data := make([]byte, size)
		_, _ = partition.ReadAt(data, offset) // what cannot be read is zero, and names nothing
		return data
	}
	switch id.Kind {
	case "ext4":
		super := read(1024, 1024)
		u := super[0x68:]
		id.UUID = fmt.Sprintf("%x-%x-%x-%x-%x", u[:4], u[4:6], u[6:8], u[8:10], u[10:16])
		id.Label, _, _ = strings.Cut(string(super[0x78:0x88]), "\x00")
	case "vfat":
		id.UUID, id.Label = identifyFAT(read)
	case "exfat":
		id.UUID, id.Label = identifyExFAT(read)
	}
	return id, nil
}

// labelSearch is how much of a root directory is searched for the label.
const labelSearch = 16 << 10

func u16(data []byte) int64 { return int64(binary.LittleEndian.Uint16(data)) }
func u32(data []byte) int64 { return int64(binary.LittleEndian.Uint32(data)) }

func serial(data []byte) string { return fmt.Sprintf("%04X-%04X", u16(data[2:]), u16(data)) }

// identifyFAT takes the label from the root directory, the only place where Windows changes it.
func identifyFAT(read func(int64, int) []byte) (uuid, label string) {
	boot := read(0, 512)
	uuid, root := serial(boot[0x27:]), u16(boot[14:])+int64(boot[16])*u16(boot[22:])
	if u16(boot[22:]) == 0 { // FAT32
		uuid, root = serial(boot[0x43:]), u16(boot[14:])+int64(boot[16])*u32(boot[36:])+(u32(boot[44:])-2)*int64(boot[13])
	}
	for entry := range slices.Chunk(read(root*u16(boot[11:]), labelSearch), 32) {
		if entry[0] == 0 {
			break
		}
		if entry[0] != 0xe5 && entry[11]&0x1f == 0x08 {
			label = string(bytes.TrimRight(entry[:11], " "))
			break
		}
	}
	return uuid, strings.TrimSuffix(label, "NO NAME")
}

func identifyExFAT(read func(int64, int) []byte) (uuid, label string) {
	boot := read(0, 512)
	root := (u32(boot[88:]) + (u32(boot[96:])-2)<<min(boot[109], 16)) << min(boot[108], 12)
	for entry := range slices.Chunk(read(root, labelSearch), 32) {
		if entry[0] == 0 {
			break
		}
		if entry[0] == 0x83 {
			units := make([]uint16, min(entry[1], 11))
			_, _ = binary.Decode(entry[2:], binary.LittleEndian, units) // the entry has room for 11
			label = string(utf16.Decode(units))
			break
		}
	}
	return serial(boot[100:]), label
}
