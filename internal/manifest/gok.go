package manifest

import (
	"debug/elf"
	"encoding/binary"
	"io"
	"io/fs"

	"github.com/rubus-os/rubus/internal/layout"
)

// BuildTimestamp returns the build timestamp of a root file system, or "" if it has none.
func BuildTimestamp(root fs.FS) string {
	if text, err := fs.ReadFile(root, layout.Manifest[1:]); err == nil {
		m, _ := Decode(text) // a damaged one has none
		return m.BuildTimestamp
	}
	return gokTimestamp(root)
}

// gokTimestamp reads the variable main.buildTimestamp of the init that gok
// generates. That init never runs here, but gok gives the timestamp to nothing else.
func gokTimestamp(root fs.FS) (timestamp string) {
	defer func() { _ = recover() }() // debug/elf is not hardened against damaged files
	file, err := root.Open(layout.GokrazyDir[1:] + "/init")
	if err != nil {
		return ""
	}
	defer file.Close()
	content, ok := file.(io.ReaderAt)
	if !ok {
		return ""
	}
	program, err := elf.NewFile(content)
	if err != nil {
		return ""
	}
	symbols, _ := program.Symbols() // without them it is not found
	for _, symbol := range symbols {
		if symbol.Name != "main.buildTimestamp" {
			continue
		}
		// A Go string is an address and a length.
		if header := readMemory(program, symbol.Value, 16); header != nil {
			return string(readMemory(program, binary.LittleEndian.Uint64(header), binary.LittleEndian.Uint64(header[8:])))
		}
	}
	return ""
}

func readMemory(program *elf.File, address, size uint64) []byte {
	for _, segment := range program.Progs {
		if segment.Type == elf.PT_LOAD && size <= 256 && address >= segment.Vaddr && address-segment.Vaddr < segment.Filesz {
			data := make([]byte, size)
			if _, err := segment.ReadAt(data, int64(address-segment.Vaddr)); err == nil {
				return data
			}
		}
	}
	return nil
}
