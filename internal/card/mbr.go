package card

import (
	"encoding/binary"
	"errors"
	"io"

	"github.com/rubus-os/rubus/internal/blockio"
)

// MBR is a card's first sector. It is a hybrid: entry 1 shows the Pi's firmware
// the boot partition, and entry 2 sends Linux on to the GPT.
type MBR [SectorSize]byte

const (
	typeFAT = 0x0c
	typeGPT = 0xee
)

// ReadMBR reads the first sector of a card.
func ReadMBR(disk io.ReaderAt) (*MBR, error) {
	var mbr MBR
	if _, err := disk.ReadAt(mbr[:], 0); err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if mbr.entry(1)[4] != typeFAT || mbr[510] != 0x55 || mbr[511] != 0xaa {
		return nil, errors.New("it is not a gokrazy card: its first sector names no FAT partition")
	}
	return &mbr, nil
}

// Write returns once the sector is on the card.
func (m *MBR) Write(disk blockio.Disk) error { return blockio.WriteSynced(disk, m[:], 0) }

// ID returns the card's disk signature.
func (m *MBR) ID() ID { return ID(binary.LittleEndian.Uint32(m[440:])) }

func (m *MBR) entry(number int) []byte { return m[446+16*(number-1):][:16] }

func (m *MBR) set(number int, kind byte, extent Extent) {
	entry := m.entry(number)
	// The cylinder, head and sector fields hold the value that means "use the LBA".
	copy(entry, []byte{0, 0xfe, 0xff, 0xff, kind, 0xfe, 0xff, 0xff})
	binary.LittleEndian.PutUint32(entry[8:], uint32(extent.Offset/SectorSize))
	binary.LittleEndian.PutUint32(entry[12:], uint32(extent.Size/SectorSize))
}
