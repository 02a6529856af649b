package squashfs

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strings"

	"github.com/diskfs/go-diskfs/filesystem/squashfs"

	"github.com/rubus-os/rubus/internal/blockio"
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

// ReadFile returns a file of the file system in a partition.
func ReadFile(partition *io.SectionReader, name string) (content []byte, err error) {
	defer func() {
		if value := recover(); value != nil { // go-diskfs trusts what it reads
			err = fmt.Errorf("the root file system is damaged: %v", value)
		}
	}()
	root, err := squashfs.Read(blockio.Storage(partition, nil, partition.Size()), partition.Size(), 0, 0)
	if err != nil {
		return nil, fmt.Errorf("reading the root file system: %w", err)
	}
	content, err = root.ReadFile(strings.TrimPrefix(name, "/"))
	if err != nil && strings.Contains(err.Error(), "does not exist") {
		err = fmt.Errorf("%s: %w", name, fs.ErrNotExist)
	}
	return content, err
}
