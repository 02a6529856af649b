// Package board drives what Linux shows of a board in /sys and /dev: LEDs, PWM,
// keys, USB, serial ports and the supply. Package boardsim makes such a tree without a board.
package board

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/rubus-os/rubus/internal/process"
)

// grantTime is how long init may take to grant a file that has just appeared.
const grantTime = 3 * time.Second

// Board is the directory that has sys and dev: "/" on a device.
type Board string

func (b Board) path(elem ...string) string { return filepath.Join(string(b), filepath.Join(elem...)) }

// entries lists a directory, which need not exist.
func (b Board) entries(dir string) (names []string) {
	entries, _ := os.ReadDir(b.path(dir))
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names
}

// text is empty for an attribute that is missing or cannot be read.
func (b Board) text(elem ...string) string {
	content, _ := os.ReadFile(b.path(elem...))
	return strings.TrimSpace(string(content))
}

func (b Board) number(elem ...string) (n int64, known bool) {
	n, err := strconv.ParseInt(b.text(elem...), 10, 64)
	return n, err == nil
}

// link returns the name of what a link leads to, or nothing.
func (b Board) link(elem ...string) string {
	if target, err := os.Readlink(b.path(elem...)); err == nil {
		return filepath.Base(target)
	}
	return ""
}

// Write is a text for a file below the board's directory.
type Write struct {
	File string `json:"file"`
	Text string `json:"text"`
}

// Apply makes every write, in order, even if one fails.
func (b Board) Apply(writes ...Write) (err error) {
	for _, w := range writes {
		file, openErr := os.OpenFile(b.path(w.File), os.O_WRONLY|os.O_TRUNC, 0)
		if err = errors.Join(err, openErr); openErr == nil {
			_, writeErr := file.WriteString(w.Text)
			err = errors.Join(err, writeErr, file.Close())
		}
	}
	return err
}

// open waits for a file that is new to be granted.
func (b Board) open(ctx context.Context, name string, flags int) (*os.File, error) {
	for giveUp := time.Now().Add(grantTime); ; {
		file, err := os.OpenFile(b.path(name), flags, 0)
		if notYet := errors.Is(err, fs.ErrPermission) || errors.Is(err, fs.ErrNotExist); !notYet || time.Now().After(giveUp) || !process.Sleep(ctx, 20*time.Millisecond) {
			return file, err
		}
	}
}

// await returns once a file can be written.
func (b Board) await(ctx context.Context, name string) error {
	file, err := b.open(ctx, name, os.O_WRONLY)
	if err != nil {
		return err
	}
	return file.Close()
}
