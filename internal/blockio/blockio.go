// Package blockio holds what all code that writes to raw disks needs.
package blockio

import (
	"errors"
	"io"
	"io/fs"

	"github.com/diskfs/go-diskfs/backend"
	"github.com/diskfs/go-diskfs/backend/file"
)

// Disk is a block device or an image of one. An *os.File is a Disk.
type Disk interface {
	io.ReaderAt
	io.WriterAt
	Sync() error
}

// WriteSynced returns once data is on the disk.
func WriteSynced(disk Disk, data []byte, offset int64) error {
	if _, err := disk.WriteAt(data, offset); err != nil {
		return err
	}
	return disk.Sync()
}

// Storage presents a range of bytes to go-diskfs. With a nil writer it is read-only.
func Storage(reader io.ReaderAt, writer io.WriterAt, size int64) backend.Storage {
	return file.New(section{io.NewSectionReader(reader, 0, size), writer}, writer == nil)
}

type section struct {
	*io.SectionReader
	io.WriterAt
}

func (section) Stat() (fs.FileInfo, error) { return nil, errors.ErrUnsupported }
func (section) Close() error               { return nil }

// Section returns a part of a disk as a disk of its own.
func Section(disk Disk, offset, size int64) Disk { return diskSection{disk, offset, size} }

type diskSection struct {
	Disk
	offset, size int64
}

func (s diskSection) ReadAt(p []byte, offset int64) (int, error) {
	return io.NewSectionReader(s.Disk, s.offset, s.size).ReadAt(p, offset)
}

func (s diskSection) WriteAt(p []byte, offset int64) (int, error) {
	if offset < 0 || offset+int64(len(p)) > s.size {
		return 0, errors.New("a write would pass the end of its partition")
	}
	return s.Disk.WriteAt(p, s.offset+offset)
}
