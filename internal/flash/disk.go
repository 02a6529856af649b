package flash

import (
	"context"
	"fmt"
	"io"
	"os"

	"github.com/rubus-os/rubus/internal/card"
	"github.com/rubus-os/rubus/internal/fsprobe"
	"github.com/rubus-os/rubus/internal/overview"
	"github.com/rubus-os/rubus/internal/plaintext"
)

// Disk is a whole disk that nothing is using, held so that nothing can begin to.
type Disk struct {
	Path, Model string
	Size        int64
	// Internal is set for a disk that is built in, and so probably holds a system.
	Internal bool

	partitions []partition
	file       *os.File
}

type partition struct {
	path   string
	extent card.Extent
}

// Describe says what flashing would erase.
func (d *Disk) Describe(w io.Writer) {
	fmt.Fprintf(w, "%s: %s, %s\n", d.Path, plaintext.Line(d.Model), plaintext.Bytes(d.Size))
	partitions := d.partitions
	if len(partitions) == 0 {
		partitions = []partition{{"no partitions", card.Extent{Size: d.Size}}}
	}
	var rows [][]string
	for _, p := range partitions {
		kind, err := fsprobe.Kind(p.extent.In(d.file))
		if kind == "" || err != nil {
			kind = "no known file system"
		}
		rows = append(rows, []string{"  " + p.path, plaintext.Bytes(p.extent.Size), kind})
	}
	overview.Table(w, rows...)
}

// Flash erases the disk and writes the image's system to it.
func (d *Disk) Flash(ctx context.Context, image io.ReaderAt, log io.Writer) error {
	uncached, err := d.openUncached()
	if err != nil {
		return err
	}
	defer uncached.Close()
	if err := Write(ctx, image, d.file, uncached, d.Size, log); err != nil {
		return err
	}
	d.rereadTable()
	return nil
}

// Close lets go of the disk.
func (d *Disk) Close() error { return d.file.Close() }

func (d *Disk) checkSize() error {
	if d.Size < card.MinSize {
		return fmt.Errorf("%s holds %s, and a card needs %s", d.Path, plaintext.Bytes(d.Size), plaintext.Bytes(card.MinSize))
	}
	return nil
}
