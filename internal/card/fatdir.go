package card

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"path"
	"regexp"
	"strings"
	"unicode/utf16"
)

const (
	volumeLabel = "RUBUS      "

	attrLabel, attrLongName, attrDirectory, attrArchive = 0x08, 0x0f, 0x10, 0x20
	// longNamePart is how many UTF-16 units of a long name one entry holds.
	longNamePart = 13
	// fatDate is 2000-01-01. With a fixed date, the same files give the same sectors.
	fatDate = 20<<9 | 1<<5 | 1
)

// A directory is a list of FAT directory entries that is being written.
type directory struct {
	data  []byte
	count int
}

func newDirectory(isRoot bool, self, parent uint16) *directory {
	d := new(directory)
	if isRoot {
		d.addShort(volumeLabel, attrLabel, 0, 0)
	} else {
		d.addShort(".          ", attrDirectory, self, 0)
		d.addShort("..         ", attrDirectory, parent, 0)
	}
	return d
}

// directorySize returns the whole clusters that a subdirectory with those names takes.
func directorySize(names []string) int64 {
	d := newDirectory(false, 0, 0)
	for _, name := range names {
		d.add(name, false, 0, 0)
	}
	return (int64(len(d.data))/clusterSize + 1) * clusterSize
}

func padded(data []byte, size int64) io.Reader {
	return bytes.NewReader(append(data, make([]byte, size-int64(len(data)))...))
}

var (
	fitsShort = regexp.MustCompile(`^[a-z0-9_-]{1,8}(\.[a-z0-9_-]{1,3})?$`)
	notShort  = regexp.MustCompile(`[^a-z0-9_-]`)
)

// add adds a long name, and the short one that the boot ROM and gokrazy go by.
func (d *directory) add(name string, isDir bool, cluster uint16, size int64) {
	stem, extension := strings.TrimSuffix(name, path.Ext(name)), notShort.ReplaceAllString(path.Ext(name), "")
	if d.count++; !fitsShort.MatchString(name) {
		tail := fmt.Sprint("~", d.count)
		stem = fmt.Sprintf("%.*s%s", 8-len(tail), notShort.ReplaceAllString(stem, "_"), tail)
	}
	short := strings.ToUpper(fmt.Sprintf("%-8s%-3.3s", stem, extension))
	d.addLong(name, short)
	if isDir {
		d.addShort(short, attrDirectory, cluster, 0)
	} else {
		d.addShort(short, attrArchive, cluster, size)
	}
}

func (d *directory) addShort(name string, attributes byte, cluster uint16, size int64) {
	entry := make([]byte, dirEntrySize)
	copy(entry, name)
	entry[11] = attributes
	binary.LittleEndian.PutUint16(entry[24:], fatDate)
	binary.LittleEndian.PutUint16(entry[26:], cluster)
	binary.LittleEndian.PutUint32(entry[28:], uint32(size))
	d.data = append(d.data, entry...)
}

func (d *directory) addLong(name, short string) {
	var checksum byte
	for _, c := range []byte(short) {
		checksum = checksum>>1 + checksum<<7 + c
	}
	units := utf16.Encode([]rune(name))
	parts := (len(units) + longNamePart - 1) / longNamePart
	for units = append(units, 0); len(units) < parts*longNamePart; {
		units = append(units, 0xffff)
	}
	for part := parts; part > 0; part-- {
		text, _ := binary.Append(nil, binary.LittleEndian, units[(part-1)*longNamePart:][:longNamePart]) // it has a fixed size
		entry := make([]byte, dirEntrySize)
		if entry[0], entry[11], entry[13] = byte(part), attrLongName, checksum; part == parts {
			entry[0] |= 0x40 // the last part
		}
		copy(entry[1:11], text)
		copy(entry[14:26], text[10:])
		copy(entry[28:], text[22:])
		d.data = append(d.data, entry...)
	}
}
