// Package apppack is the format of an app's package: a gzipped tar of an index,
// its ed25519 signature, and then the files that the index lists, in that order.
package apppack

import (
	"archive/tar"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"maps"
	"slices"

	"github.com/klauspost/compress/gzip"

	"github.com/rubus-os/rubus/internal/durable"
)

const (
	version = 1

	indexName, signatureName = "index.json", "signature"
	// Program is the name of the executable.
	Program = "app"
	// Extension is that of a package's file.
	Extension = ".rpk"

	// MaxSize is that of all the files together.
	MaxSize  = 256 << 20
	maxIndex = 4 << 10

	// context keeps a signature from meaning anything else.
	context = "rubus app package\x00"
)

type index struct {
	Arch  string `json:"arch"`
	Files []file `json:"files"`
}

type file struct {
	Name   string `json:"name"`
	Size   int64  `json:"size"`
	SHA256 string `json:"sha256"`
}

func digestOf(data []byte) string {
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:])
}

// Write writes a package. The same files and key give the same bytes.
func Write(w io.Writer, arch string, files map[string][]byte, key ed25519.PrivateKey) error {
	listed := index{Arch: arch}
	for _, name := range slices.Sorted(maps.Keys(files)) {
		listed.Files = append(listed.Files, file{name, int64(len(files[name])), digestOf(files[name])})
	}
	if err := listed.check(); err != nil {
		return err
	}
	return write(w, listed, files, key)
}

func write(w io.Writer, listed index, files map[string][]byte, key ed25519.PrivateKey) error {
	text, err := durable.Encode(version, listed)
	deflated, _ := gzip.NewWriterLevel(w, gzip.BestSpeed) // the level is valid
	archive := tar.NewWriter(deflated)
	add := func(name string, data []byte) {
		if err == nil {
			err = archive.WriteHeader(&tar.Header{Name: name, Mode: 0o644, Size: int64(len(data))})
		}
		if err == nil {
			_, err = archive.Write(data)
		}
	}
	add(indexName, text)
	add(signatureName, slices.Concat([]byte(key[ed25519.SeedSize:]), ed25519.Sign(key, append([]byte(context), text...))))
	for _, f := range listed.Files {
		add(f.Name, files[f.Name])
	}
	if err != nil {
		return err
	}
	return errors.Join(archive.Close(), deflated.Close())
}
