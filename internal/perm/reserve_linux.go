package perm

import (
	"cmp"
	"log/slog"
	"os"
	"path/filepath"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/internal/durable"
	"github.com/rubus-os/rubus/internal/initconf"
)

// reserveSize is the room that only root and [initconf.SystemGroup] may use, unless that is over a twentieth of all.
const reserveSize = 32 << 20

// tuning is struct ext4_tune_sb_params of linux/ext4.h, which came with Linux 6.18.
type tuning struct {
	flags                  uint32
	_                      [20]byte
	reservedBlocks, blocks uint64
	_                      [192]byte
}

const (
	getTuning          = 0x80e8662d // EXT4_IOC_GET_TUNE_SB_PARAM
	setTuning          = 0x40e8662e // EXT4_IOC_SET_TUNE_SB_PARAM
	tuneReservedBlocks = 0x20
)

// reserveBlocks has the kernel change the superblock, if that is needed. The kernel writes it out at once, so
// this must not follow the growth of a file system that holds data: the new groups may be only in the journal.
func reserveBlocks() {
	root, err := os.Open(dir)
	if err != nil {
		return // Warnings reports that
	}
	defer root.Close()
	var t tuning
	_, _, errno := unix.Syscall(unix.SYS_IOCTL, root.Fd(), getTuning, uintptr(unsafe.Pointer(&t)))
	if want := min(reserveSize/uint64(statfs().Bsize), t.blocks/20); errno == 0 && t.reservedBlocks != want {
		t = tuning{flags: tuneReservedBlocks, reservedBlocks: want}
		_, _, errno = unix.Syscall(unix.SYS_IOCTL, root.Fd(), setTuning, uintptr(unsafe.Pointer(&t)))
	}
	if errno != 0 {
		slog.Warn("cannot keep room on /perm for the system", "err", errno)
	}
}

// reserveFiles lays in the spare files of package durable.
func reserveFiles() {
	err := cmp.Or(shareDir(filepath.Dir(durable.SpareDir), 0o710), shareDir(durable.SpareDir, 0o770))
	if err != nil {
		slog.Warn("cannot keep files on /perm for the system", "err", err)
	}
	durable.Restock()
}

// shareDir makes a directory of root and the system's group. It writes nothing if that is there.
func shareDir(path string, mode uint32) error {
	var stat unix.Stat_t
	if unix.Stat(path, &stat) == nil && stat.Gid == initconf.SystemGroup && stat.Mode&0o777 == mode {
		return nil
	}
	return cmp.Or(durable.Mkdir(path, 0o700), os.Chown(path, 0, initconf.SystemGroup), unix.Chmod(path, mode))
}
