package perm

import (
	"io"

	"github.com/rubus-os/rubus/internal/card"
	"github.com/rubus-os/rubus/internal/fsprobe"
)

// Holds names what a partition holds. It returns "" only for one that may be formatted.
func Holds(partition io.ReaderAt) (string, error) {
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
