// Package textfile is the one place that reads files which people write. It
// undoes what their editors add, and reports mistakes by file and line.
package textfile

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// MaxSize is the size of the largest file that is read.
const MaxSize = 1 << 20

// Position is a place in a file. Line is zero if the whole file is meant.
type Position struct {
	File string
	Line int
}

func (p Position) String() string {
	if p.Line == 0 {
		return p.File
	}
	return fmt.Sprintf("%s:%d", p.File, p.Line)
}

// Errorf returns an error that begins with the position.
func (p Position) Errorf(format string, args ...any) error {
	return fmt.Errorf("%s: %w", p, fmt.Errorf(format, args...))
}

// File is a file's text as UTF-8, with no byte-order mark and "\n" between lines.
type File struct {
	Name string
	Text string
}

// Read reads and decodes the file at path.
func Read(path string) (File, error) {
	f, err := os.Open(path)
	if err != nil {
		return File{}, err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, MaxSize+1))
	if err != nil {
		return File{}, err
	}
	return Decode(path, data)
}

// Decode accepts UTF-8 and UTF-16, with any line ending. A legacy code page
// cannot be told from another, so it is refused.
func Decode(name string, data []byte) (File, error) {
	whole := Position{File: name}
	if len(data) > MaxSize {
		return File{}, whole.Errorf("the file is larger than the limit of 1 MiB")
	}
	text := string(data)
	if order := utf16Order(data); order != nil {
		if len(data)%2 != 0 {
			return File{}, whole.Errorf("the UTF-16 text is cut off")
		}
		units := make([]uint16, len(data)/2)
		for i := range units {
			units[i] = order.Uint16(data[2*i:])
		}
		text = string(utf16.Decode(units))
	}
	text = strings.TrimRight(strings.TrimLeft(text, "\ufeff"), "\x1a") // Ctrl-Z ends a file on DOS
	file := File{name, strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n").Replace(text)}
	for i, r := range file.Text {
		if _, size := utf8.DecodeRuneInString(file.Text[i:]); r == 0 || (r == utf8.RuneError && size == 1) {
			return File{}, file.At(i).Errorf("byte 0x%02x is not text; save the file as UTF-8", file.Text[i])
		}
	}
	return file, nil
}

func utf16Order(data []byte) binary.ByteOrder {
	switch {
	case len(data) < 2:
	case bytes.HasPrefix(data, []byte{0xff, 0xfe}), data[0] != 0 && data[1] == 0:
		return binary.LittleEndian
	case bytes.HasPrefix(data, []byte{0xfe, 0xff}), data[0] == 0 && data[1] != 0:
		return binary.BigEndian
	}
	return nil
}

// At returns the position of a byte of the text.
func (f File) At(offset int) Position {
	return Position{f.Name, 1 + strings.Count(f.Text[:max(0, min(offset, len(f.Text)))], "\n")}
}

// SyntaxError reports a parser's complaint about a line. Where the line holds
// a character that word processors put in, it names that.
func (f File) SyntaxError(line int, complaint string) error {
	if lines := strings.Split(f.Text, "\n"); line >= 1 && line <= len(lines) {
		switch text := lines[line-1]; {
		case strings.ContainsAny(text, "“”„‘’"):
			complaint += `; the line has a curly quote, where " is needed`
		case strings.ContainsAny(text, "\u00a0\u202f\u200b\ufeff"):
			complaint += "; the line has a no-break or zero-width space"
		}
	}
	return Position{f.Name, line}.Errorf("%s", complaint)
}
