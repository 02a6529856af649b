// Package durable stores state so that a power cut at any instant leaves the
// old version or the new, whole.
package durable

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// TempSuffix ends the name of a file that is being written. The name is fixed,
// so that power cuts leave at most one behind; in return a path can have only
// one writer at a time.
const TempSuffix = ".tmp"

// WriteFile replaces the file at path, and returns once the change is on the disk.
func WriteFile(path string, data []byte, mode fs.FileMode) error {
	return Write(path, mode, func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}

// Write is WriteFile for content that write produces. If that fails, the file stays as it was.
func Write(path string, mode fs.FileMode, write func(io.Writer) error) error {
	temp := path + TempSuffix
	var f *os.File
	giveBack, err := permReserve.borrow(path, func() (err error) {
		f, err = os.OpenFile(temp, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, mode)
		return err
	})
	defer giveBack()
	if err != nil {
		return err
	}
	if err = errors.Join(write(f), f.Sync(), f.Close()); err == nil {
		err = os.Rename(temp, path)
	}
	if err != nil {
		_ = os.Remove(temp)
		return err
	}
	return SyncDir(filepath.Dir(path))
}

// Remove removes the file at path if it exists, and returns once that is on the disk.
func Remove(path string) error {
	if err := os.Remove(path); errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	return SyncDir(filepath.Dir(path))
}

// Mkdir makes a directory if there is none, and returns once it is on the disk.
func Mkdir(path string, mode fs.FileMode) error {
	giveBack, err := permReserve.borrow(path, func() error { return os.Mkdir(path, mode) })
	defer giveBack()
	if errors.Is(err, fs.ErrExist) {
		return nil
	} else if err != nil {
		return err
	}
	return SyncDir(filepath.Dir(path))
}

// SyncDir puts a directory's entries on the disk.
func SyncDir(path string) error {
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}

var (
	// ErrDamaged means that a file holds no state that can be read.
	ErrDamaged = errors.New("the file is damaged")
	// ErrNewer means that a later release wrote the file. It must be left alone,
	// since that release may come back after a rollback.
	ErrNewer = errors.New("a later release wrote the file")
)

type envelope[T any] struct {
	Version int `json:"version"`
	Data    T   `json:"data"`
}

// Encode returns data as JSON with the version of its format.
func Encode[T any](version int, data T) ([]byte, error) {
	text, err := json.Marshal(envelope[T]{version, data})
	return append(text, '\n'), err
}

// Decode reads what Encode wrote in the given version of a format, or an earlier one.
func Decode[T any](text []byte, version int) (T, error) {
	var data T
	var stored envelope[json.RawMessage]
	text = bytes.TrimRight(text, "\x00") // which a power cut in overwrite may leave
	if err := json.Unmarshal(text, &stored); err != nil || stored.Version < 1 {
		return data, ErrDamaged
	}
	if stored.Version > version {
		return data, fmt.Errorf("%w: its format is %d, and this release knows %d", ErrNewer, stored.Version, version)
	}
	if err := json.Unmarshal(stored.Data, &data); err != nil {
		return data, fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	return data, nil
}

// Save encodes data into a file that only its owner can read. A small one can be replaced even on a full disk.
func Save[T any](path string, version int, data T) error {
	text, err := Encode(version, data)
	if err != nil {
		return err
	}
	if err = WriteFile(path, text, 0o600); Full(err) && overwrite(path, text) == nil {
		return nil
	}
	return err
}

// Load reads what Save wrote.
func Load[T any](path string, version int) (T, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		var zero T
		return zero, err
	}
	data, err := Decode[T](text, version)
	if err != nil {
		err = fmt.Errorf("%s: %w", path, err)
	}
	return data, err
}
