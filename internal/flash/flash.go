// Package flash writes a card's image to a disk, and reads it back.
package flash

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/rubus-os/rubus/internal/blockio"
	"github.com/rubus-os/rubus/internal/card"
	"github.com/rubus-os/rubus/internal/progress"
	"github.com/rubus-os/rubus/internal/squashfs"
)

const chunkSize = 1 << 20

// A piece is bytes and where they go. Both are whole sectors.
type piece struct {
	offset  int64
	content *io.SectionReader
}

// Write puts the system of an image on a disk of the given size, with a table
// that fits the disk and a blank partition 4. Then it reads all of that back
// through uncached, which must not answer from a cache.
func Write(ctx context.Context, image io.ReaderAt, disk blockio.Disk, uncached io.ReaderAt, size int64, log io.Writer) error {
	table, err := os.CreateTemp("", "rubus-table-")
	if err != nil {
		return err
	}
	defer os.Remove(table.Name())
	defer table.Close()
	pieces, err := plan(image, table, size)
	if err != nil {
		return err
	}
	// The table goes first and comes back last, so that half a card does not boot.
	if err := blockio.WriteSynced(disk, make([]byte, chunkSize), 0); err != nil {
		return err
	}
	err = eachChunk(ctx, pieces, log, "Writing", func(chunk []byte, offset int64) error {
		return blockio.WriteSynced(disk, chunk, offset)
	})
	if err != nil {
		return err
	}
	found := make([]byte, chunkSize)
	return eachChunk(ctx, pieces, log, "Verifying", func(chunk []byte, offset int64) error {
		if _, err := uncached.ReadAt(found[:len(chunk)], offset); err != nil {
			return fmt.Errorf("reading back: %w", err)
		}
		if !bytes.Equal(chunk, found[:len(chunk)]) {
			return fmt.Errorf("the card does not hold what was written near byte %d: it is faulty, or smaller than it claims", offset)
		}
		return nil
	})
}

// CheckImage reports whether image is that of a card.
func CheckImage(image io.ReaderAt) error {
	_, err := rootPieces(image)
	return err
}

func rootPieces(image io.ReaderAt) (pieces []piece, err error) {
	if _, err := card.ReadMBR(image); err != nil {
		return nil, err
	}
	if _, err := image.ReadAt(make([]byte, 1), card.Root3.End()-1); err != nil {
		return nil, errors.New("the image is cut off")
	}
	for _, root := range []card.Extent{card.Root2, card.Root3} {
		size, err := squashfs.Size(root.In(image))
		if err != nil && root == card.Root2 {
			return nil, fmt.Errorf("partition 2: %w", err)
		}
		size = min((max(size, 1)+chunkSize-1)&^(chunkSize-1), card.MaxRootSize)
		// What an earlier system on the card left behind the root must not be taken for this one's.
		pieces = append(pieces, piece{root.Offset, card.Extent{Offset: root.Offset, Size: size}.In(image)}, zeros(root.Offset+card.MaxRootSize))
	}
	return pieces, nil
}

func zeros(offset int64) piece {
	return piece{offset, io.NewSectionReader(bytes.NewReader(make([]byte, chunkSize)), 0, chunkSize)}
}

func plan(image io.ReaderAt, table *os.File, size int64) ([]piece, error) {
	pieces, err := rootPieces(image)
	if err != nil {
		return nil, err
	}
	mbr, err := card.ReadMBR(image)
	if err != nil {
		return nil, err
	}
	if err := errors.Join(table.Truncate(size), card.WriteTable(table, size, mbr.ID())); err != nil {
		return nil, err
	}
	perm, head := card.Perm(size), card.BlankHead()
	backup := card.Extent{Offset: perm.End(), Size: size - perm.End()}
	return append(pieces,
		piece{card.Boot.Offset, card.Boot.In(image)},
		piece{perm.Offset, io.NewSectionReader(bytes.NewReader(head), 0, int64(len(head)))},
		piece{backup.Offset, backup.In(table)},
		piece{0, card.Extent{Size: chunkSize}.In(table)},
	), nil
}

func eachChunk(ctx context.Context, pieces []piece, log io.Writer, label string, handle func(chunk []byte, offset int64) error) error {
	var total int64
	for _, p := range pieces {
		total += p.content.Size()
	}
	meter, buf := progress.New(log, label, total), make([]byte, chunkSize)
	for _, p := range pieces {
		for at := int64(0); at < p.content.Size(); at += chunkSize {
			chunk := buf[:min(chunkSize, p.content.Size()-at)]
			if _, err := p.content.ReadAt(chunk, at); err != nil {
				return fmt.Errorf("reading the image: %w", err)
			}
			if err := ctx.Err(); err != nil {
				return fmt.Errorf("interrupted; the card must be flashed again: %w", err)
			}
			if err := handle(chunk, p.offset+at); err != nil {
				return err
			}
			_, _ = meter.Write(chunk)
		}
	}
	return nil
}
