package image

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/rubus-os/rubus/internal/card"
)

// WriteCard writes a card's image, as a sparse file.
func (b *Build) WriteCard(path string) error {
	return b.writeCard(path, bytes.NewReader(card.BlankHead()))
}

// WriteCardKeepingPerm is WriteCard, but carries /perm over from the image that is at path.
func (b *Build) WriteCardKeepingPerm(path string) error {
	old, err := os.Open(path)
	if err != nil {
		return b.WriteCard(path)
	}
	defer old.Close()
	return b.writeCard(path, card.Perm(card.ImageSize).In(old))
}

func (b *Build) writeCard(path string, perm io.Reader) error {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return fmt.Errorf(`%s is not a file; "rubus flash" writes to a device`, path)
	}
	inputs := sha256.New()
	for _, partition := range []string{b.Boot, b.Root} {
		stamp, err := os.ReadFile(b.stampFile(partition))
		if err != nil {
			return err
		}
		digest(inputs, partition, stamp)
	}
	return b.step("Writing "+path, path, inputs, func(out *os.File) error {
		if err := out.Truncate(card.ImageSize); err != nil {
			return err
		}
		return errors.Join(
			card.WriteTable(out, card.ImageSize, b.ID),
			copyFile(out, card.Boot.Offset, b.Boot),
			copyFile(out, card.Root2.Offset, b.Root),
			copySparse(out, card.Perm(card.ImageSize).Offset, perm))
	})
}

func copyFile(out *os.File, offset int64, path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	return copySparse(out, offset, file)
}

// copySparse copies into a part of out that reads as zeros, and leaves holes for zeros.
func copySparse(out io.WriterAt, offset int64, from io.Reader) error {
	block, zeros := make([]byte, 64<<10), make([]byte, 64<<10)
	for {
		n, err := io.ReadFull(from, block)
		if !bytes.Equal(block[:n], zeros[:n]) {
			if _, err := out.WriteAt(block[:n], offset); err != nil {
				return err
			}
		}
		if offset += int64(n); errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			return nil
		} else if err != nil {
			return err
		}
	}
}
