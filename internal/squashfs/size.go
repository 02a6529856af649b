package squashfs

import (
	"encoding/binary"
	"errors"
	"io"
)

// Size returns the length of the file system at the start of a partition.
func Size(partition io.ReaderAt) (int64, error) {
	var super superblock
	err := binary.Read(io.NewSectionReader(partition, 0, superblockSize), binary.LittleEndian, &super)
	if err != nil || super.Magic != magic || super.Major != 4 || super.Size < superblockSize || super.Size > 1<<40 {
		return 0, errors.New("it is not a squashfs")
	}
	return int64(super.Size), nil
}
