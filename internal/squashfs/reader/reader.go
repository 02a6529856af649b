// Package reader reads files from a squashfs without mounting it. It is apart
// from package squashfs so that init does not link go-diskfs's decompressors.
package reader

import (
	"fmt"
	"io"
	"io/fs"
	"strings"

	"github.com/diskfs/go-diskfs/filesystem/squashfs"

	"github.com/rubus-os/rubus/internal/blockio"
)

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
