package mkfs

import (
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

// GrowExt4 grows the ext4 that is mounted on dir to a size. The journal covers
// that, and it costs nothing when there is nothing to do.
func GrowExt4(dir string, size int64) error {
	const resizeFS = 0x40086610 // EXT4_IOC_RESIZE_FS
	root, err := os.Open(dir)
	if err != nil {
		return err
	}
	defer root.Close()
	var stat unix.Statfs_t
	if err := unix.Fstatfs(int(root.Fd()), &stat); err != nil {
		return err
	}
	blocks := uint64(size / stat.Bsize)
	if _, _, errno := unix.Syscall(unix.SYS_IOCTL, root.Fd(), resizeFS, uintptr(unsafe.Pointer(&blocks))); errno != 0 {
		return errno
	}
	return nil
}
