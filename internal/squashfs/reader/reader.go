// Package reader reads files from a squashfs without mounting it. It is apart
// from package squashfs so that init does not link go-diskfs's decompressors.
package reader

import (
	"fmt"
	"io"
	"io/fs"
	"path"
	"slices"
	"strings"

	"github.com/diskfs/go-diskfs/filesystem/squashfs"

	"github.com/rubus-os/rubus/internal/blockio"
)

// ReadFile returns a file of the file system in a partition.
func ReadFile(partition *io.SectionReader, name string) (content []byte, err error) {
	err = use(partition, name, func(root *squashfs.FileSystem) (err error) {
		content, err = root.ReadFile(strings.TrimPrefix(name, "/"))
		return err
	})
	return content, err
}

// Has reports whether there is anything at a path.
func Has(partition *io.SectionReader, name string) (found bool, err error) {
	err = use(partition, name, func(root *squashfs.FileSystem) error {
		dir := "."
		for part := range strings.SplitSeq(strings.TrimPrefix(name, "/"), "/") {
			entries, err := root.ReadDir(dir)
			if found = slices.ContainsFunc(entries, func(e fs.DirEntry) bool { return e.Name() == part }); !found {
				return err
			}
			dir = path.Join(dir, part)
		}
		return nil
	})
	return found, err
}

func use(partition *io.SectionReader, name string, read func(*squashfs.FileSystem) error) (err error) {
	defer func() {
		if value := recover(); value != nil { // go-diskfs trusts what it reads
			err = fmt.Errorf("the root file system is damaged: %v", value)
		}
	}()
	root, err := squashfs.Read(blockio.Storage(partition, nil, partition.Size()), partition.Size(), 0, 0)
	if err != nil {
		return fmt.Errorf("reading the root file system: %w", err)
	}
	if err = read(root); err != nil && strings.Contains(err.Error(), "does not exist") {
		err = fmt.Errorf("%s: %w", name, fs.ErrNotExist)
	}
	return err
}
