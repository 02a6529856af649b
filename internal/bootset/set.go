// Package bootset treats the files of a boot partition as one value: it tells
// whether two are the same, and puts one on the card in a single step.
package bootset

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/rubus-os/rubus/internal/card"
)

// maxText is the size of the largest cmdline.txt or config.txt.
const maxText = 64 << 10

// A file is content that may still be on a disk.
type file struct {
	// hash is that of the content, even where that is stored compressed.
	hash string
	size int64
	open func() io.Reader
}

func textFile(text string) file {
	hash := sha256.Sum256([]byte(text))
	return file{hash: hex.EncodeToString(hash[:]), size: int64(len(text)), open: func() io.Reader { return strings.NewReader(text) }}
}

// stored returns a file that a boot partition is known to have.
func stored(boot *card.BootFS, name, hash string) file {
	stat, _ := boot.Stat(name)
	return file{hash, stat.Size, func() io.Reader {
		content, _ := boot.Open(name)
		return content
	}}
}

// Set is the files that boot one system.
type Set struct {
	// Cmdline and Config are the two files that are text. The root that Cmdline
	// names does not count: each installation puts its own.
	Cmdline, Config string
	files           map[string]file
}

// Read returns the set in a boot partition. It leaves out what a trial has added,
// and the PC boot loader that gok adds, which no Pi reads.
func Read(partition *io.SectionReader) (*Set, error) {
	boot, err := card.OpenBoot(partition)
	if err != nil {
		return nil, err
	}
	files, err := readFiles(boot)
	if err != nil {
		return nil, err
	}
	return setOf(files)
}

func readFiles(boot *card.BootFS) (map[string]file, error) {
	files := map[string]file{}
	buf := make([]byte, 256<<10)
	for _, name := range boot.Names() {
		f := stored(boot, name, "")
		if f.hash = hashInHeader(f.open()); f.hash == "" {
			hash := sha256.New()
			if _, err := io.CopyBuffer(hash, struct{ io.Reader }{f.open()}, buf); err != nil {
				return nil, fmt.Errorf("reading %s: %w", name, err)
			}
			f.hash = hex.EncodeToString(hash.Sum(nil))
		}
		files[name] = f
	}
	return files, nil
}

func setOf(files map[string]file) (*Set, error) {
	s := &Set{files: maps.Clone(files)}
	maps.DeleteFunc(s.files, func(name string, _ file) bool {
		return forTrial(name) || strings.HasPrefix(name, "efi/") || strings.HasPrefix(name, "loader/")
	})
	if s.files[card.KernelFile].size == 0 {
		return nil, errors.New("the boot partition has no kernel")
	}
	for name, into := range map[string]*string{card.CmdlineFile: &s.Cmdline, card.ConfigFile: &s.Config} {
		f, ok := s.files[name]
		if !ok || f.size > maxText {
			return nil, fmt.Errorf("the boot partition has no %s, or one that is too large", name)
		}
		text, err := io.ReadAll(f.open())
		if err != nil {
			return nil, err
		}
		*into = string(bytes.TrimSpace(text))
		delete(s.files, name)
	}
	return s, nil
}

// Digest is equal for sets that boot alike.
func (s *Set) Digest() string {
	hash := sha256.New()
	fmt.Fprintf(hash, "%q %q\n", strings.Fields(card.WithRoot(s.Cmdline, 0, 2)), s.Config)
	for _, name := range slices.Sorted(maps.Keys(s.files)) {
		fmt.Fprintf(hash, "%q %s\n", name, s.files[name].hash)
	}
	return hex.EncodeToString(hash.Sum(nil))
}
