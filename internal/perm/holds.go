package perm

import (
	"io"

	"github.com/rubus-os/rubus/internal/card"
	"github.com/rubus-os/rubus/internal/fsprobe"
	"github.com/rubus-os/rubus/internal/mkfs"
)

// Holds names what a partition holds. It returns "" only for one that may be formatted.
func Holds(partition io.ReaderAt) (string, error) {
	if unfinished(partition) {
		return "", nil
	}
	if kind, err := fsprobe.Kind(partition); kind != "" || err != nil {
		return kind, err
	}
	if blank, err := card.MarkedBlank(partition); blank || err != nil {
		return "", err
	}
	if damaged, err := fsprobe.HasExtBackup(partition); damaged || err != nil {
		return "ext4 whose superblock is destroyed", err
	}
	return "", nil
}

// unfinished reports whether the power went while the file system was being made.
func unfinished(partition io.ReaderAt) bool {
	kind, _ := fsprobe.Kind(partition) // what cannot be read is no ext4
	return kind == "ext4" && mkfs.Unfinished(partition)
}
