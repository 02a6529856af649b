package mkfs

import (
	"encoding/binary"
	"errors"
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

// GrowExt4 grows the ext4 of a device, which is mounted on dir, to a size.
//
// It asks for one flexible group at a time. The kernel commits each of those by
// itself, but sets up the last block bitmap only at the end of a request, so a
// power cut within a larger request would leave a fault for e2fsck.
func GrowExt4(device, dir string, size int64) error {
	const resizeFS = 0x40086610 // EXT4_IOC_RESIZE_FS
	super, err := readSuperblock(device)
	if err != nil {
		return err
	}
	root, err := os.Open(dir)
	if err != nil {
		return err
	}
	defer root.Close()
	field := func(offset int) uint64 { return uint64(binary.LittleEndian.Uint32(super[offset:])) }
	blocks, goal := field(0x04)|field(0x150)<<32, uint64(size)>>(10+field(0x18))
	step := max(field(0x20)<<super[0x174], 1) // blocks per group, and groups per flexible group
	for blocks < goal {
		blocks = min((blocks/step+1)*step, goal)
		if _, _, errno := unix.Syscall(unix.SYS_IOCTL, root.Fd(), resizeFS, uintptr(unsafe.Pointer(&blocks))); errno != 0 {
			return errno
		}
	}
	return nil
}

func readSuperblock(device string) ([]byte, error) {
	disk, err := os.Open(device)
	if err != nil {
		return nil, err
	}
	super := make([]byte, 1024)
	_, err = disk.ReadAt(super, 1024)
	return super, errors.Join(err, disk.Close())
}
