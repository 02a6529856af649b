package update

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"hash/crc32"
	"time"

	"github.com/rubus-os/rubus/internal/blockio"
	"github.com/rubus-os/rubus/internal/card"
	"github.com/rubus-os/rubus/internal/durable"
)

// The record is the state of updates. It is on the card but outside /perm, so
// that updates work whatever has become of that: two copies lie behind the root
// in partition 2, and are written in turn. Each is a CRC-32, a length, and JSON.
//
// The init of one release and that of the next work on the same record during a
// trial. So fields may be added, and none may change its meaning.
const (
	recordVersion = 1
	recordSize    = 4096
	recordSpacing = 512 << 10
)

type record struct {
	// Serial tells the later copy.
	Serial int64 `json:"serial"`
	// Slots describes the systems, by root partition.
	Slots map[int]*slot `json:"slots"`
	Trial *trial        `json:"trial,omitempty"`
	Last  *outcome      `json:"last,omitempty"`
	// Tryboot is set once the firmware has been seen to honour tryboot.
	Tryboot bool `json:"tryboot,omitempty"`
}

// A slot is a root partition with a whole system in it.
type slot struct {
	// Fingerprint ties this to the root, which someone may flash over.
	Fingerprint string `json:"fingerprint"`
	Build       string `json:"build"`
	// Boot is the digest of its boot set. That is the live one, or else the one in the slot's stash.
	Boot string `json:"boot"`
	// Stash is the size of the boot partition's image behind the root; 0 if there is none.
	Stash int64 `json:"stash,omitempty"`
	// Proven is set once the system has passed a trial, or has run an update.
	Proven bool `json:"proven,omitempty"`
}

type stage string

// The stages of a trial. Until it is kept, the card boots the old root, whose init moves the trial on.
const (
	armed      stage = "armed"      // waiting for a reboot
	trying     stage = "trying"     // the firmware was asked to try the new boot set
	probing    stage = "probing"    // that boot never came; does the firmware try the old set?
	installing stage = "installing" // it does not, so the new set goes in first
	installed  stage = "installed"
	started    stage = "started" // the old init has handed over
	running    stage = "running" // the new init has taken over
)

type trial struct {
	Number int64 `json:"number"`
	From   int   `json:"from"`
	To     int   `json:"to"`
	Stage  stage `json:"stage"`
	// NewBoot is set if the two systems have different boot sets, or are to be tried as if they had.
	NewBoot bool `json:"new_boot,omitempty"`
	Probes  int  `json:"probes,omitempty"`
	// BootFirst is set if the new boot set was installed before the trial.
	BootFirst bool `json:"boot_first,omitempty"`
	// Network is set if the old system had one.
	Network bool `json:"network,omitempty"`
	// Timeout is the time that the new init gives itself.
	Timeout time.Duration `json:"timeout,omitempty"`
	// Failure is set by whoever first knows that the trial has failed.
	Failure string `json:"failure,omitempty"`
}

type outcome struct {
	Number int64  `json:"number"`
	Build  string `json:"build"`
	// Failure is empty if the update was kept.
	Failure  string `json:"failure,omitempty"`
	Reported bool   `json:"reported,omitempty"`
}

func recordOffset(serial int64) int64 {
	return card.Root2.Offset + card.MaxRootSize + serial%2*recordSpacing
}

func readRecord(disk blockio.Disk) (record, error) {
	var latest record
	for place := range int64(2) {
		block := make([]byte, recordSize)
		if _, err := disk.ReadAt(block, recordOffset(place)); err != nil {
			return latest, err
		}
		length := binary.LittleEndian.Uint32(block[4:])
		if length > recordSize-8 || crc32.ChecksumIEEE(block[4:8+length]) != binary.LittleEndian.Uint32(block) {
			continue
		}
		if r, err := durable.Decode[record](block[8:8+length], recordVersion); err == nil && r.Serial > latest.Serial {
			latest = r
		}
	}
	slots := map[int]*slot{}
	for _, root := range []int{2, 3} {
		present, err := fingerprint(disk, root)
		if err != nil {
			return latest, err
		}
		if s := latest.Slots[root]; s != nil && s.Fingerprint == present {
			slots[root] = s
		}
	}
	if t := latest.Trial; t != nil && (slots[t.From] == nil || slots[t.To] == nil) {
		latest.Trial = nil
	}
	latest.Slots = slots
	return latest, nil
}

func (r *record) write(disk blockio.Disk) error {
	r.Serial++
	text, err := durable.Encode(recordVersion, r)
	if err != nil || len(text) > recordSize-8 {
		return errors.Join(errors.New("the record of updates cannot be encoded"), err)
	}
	block := make([]byte, recordSize)
	binary.LittleEndian.PutUint32(block[4:], uint32(len(text)))
	copy(block[8:], text)
	binary.LittleEndian.PutUint32(block, crc32.ChecksumIEEE(block[4:8+len(text)]))
	return blockio.WriteSynced(disk, block, recordOffset(r.Serial))
}

// fingerprint hashes a root's superblock, which holds its time and the sizes of all its parts.
func fingerprint(disk blockio.Disk, root int) (string, error) {
	superblock := make([]byte, 96)
	_, err := disk.ReadAt(superblock, card.Root(root).Offset)
	hash := sha256.Sum256(superblock)
	return hex.EncodeToString(hash[:8]), err
}
