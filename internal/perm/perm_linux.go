// Package perm looks after /perm: it makes the file system on first boot, grows
// it to the card, and says when something is wrong with it.
package perm

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/internal/card"
	"github.com/rubus-os/rubus/internal/initconf"
	"github.com/rubus-os/rubus/internal/mkfs"
	"github.com/rubus-os/rubus/internal/plaintext"
)

const dir = "/perm"

// Volume is partition 4 of the running card.
type Volume struct {
	Device string
	// trouble says why it is not mounted.
	trouble error
}

// DiscardUnfinished precedes gokrazy.Boot, which would mount a file system that was never finished.
func DiscardUnfinished(running card.Running) {
	partition, _, err := open(running.Partition(4))
	if err != nil {
		return // Prepare reports that
	}
	defer partition.Close()
	if unfinished(partition) {
		slog.Info("/perm was never finished; starting over")
		if err := card.MarkBlank(partition, 0); err != nil {
			slog.Warn("cannot discard /perm", "err", err)
		}
	}
}

// Prepare follows gokrazy.Boot, which has mounted /perm if it could. It never
// fails: the system has to come up without /perm too.
func Prepare(running card.Running) *Volume {
	v := &Volume{Device: running.Partition(4)}
	if err := growPartition(running); err != nil {
		slog.Warn("cannot grow partition 4", "err", err)
	}
	existed := mounted()
	if !existed {
		if v.trouble = v.create(); v.trouble != nil {
			slog.Error("/perm is not available", "err", v.trouble)
			return v
		}
	}
	if stat := statfs(); stat.Type == unix.EXT4_SUPER_MAGIC && stat.Flags&unix.ST_RDONLY == 0 {
		// Reading should not write, and damage should not spread.
		options := fmt.Sprintf("errors=remount-ro,resgid=%d", initconf.SystemGroup)
		if err := unix.Mount("", dir, "", unix.MS_REMOUNT|unix.MS_NOATIME, options); err != nil {
			slog.Warn("cannot set the options of /perm", "err", err)
		}
		reserveBlocks()
		reserveFiles()
		if existed { // the card may be a copy of a smaller one
			go v.growFileSystem()
		}
	}
	return v
}

func growPartition(running card.Running) error {
	disk, size, err := open(running.Device)
	if err != nil {
		return err
	}
	defer disk.Close()
	extent, err := card.Grow(disk, size)
	if err != nil {
		return err
	}
	// The kernel cannot reread a table that is in use, but it can resize one partition.
	partition := unix.BlkpgPartition{Start: extent.Offset, Length: extent.Size, Pno: 4}
	request := unix.BlkpgIoctlArg{Op: unix.BLKPG_RESIZE_PARTITION, Datalen: int32(unsafe.Sizeof(partition)), Data: (*byte)(unsafe.Pointer(&partition))}
	if _, _, errno := unix.Syscall(unix.SYS_IOCTL, disk.Fd(), unix.BLKPG, uintptr(unsafe.Pointer(&request))); errno != 0 {
		return fmt.Errorf("telling the kernel: %w", errno)
	}
	return nil
}

func open(device string) (*os.File, int64, error) {
	disk, err := os.OpenFile(device, os.O_RDWR, 0)
	if err != nil {
		return nil, 0, err
	}
	size, err := disk.Seek(0, io.SeekEnd)
	if err == nil {
		_, err = disk.Seek(0, io.SeekStart)
	}
	if err != nil {
		return nil, 0, errors.Join(err, disk.Close())
	}
	return disk, size, nil
}

// create formats the partition if, and only if, it holds no file system.
func (v *Volume) create() error {
	partition, size, err := open(v.Device)
	if err != nil {
		return err
	}
	defer partition.Close()
	switch holds, err := Holds(partition); {
	case err != nil:
		return fmt.Errorf("%s cannot be read: %w", v.Device, err)
	case holds != "":
		return fmt.Errorf("%s holds %s, which does not mount", v.Device, holds)
	}
	slog.Info("making /perm", "device", v.Device, "size", plaintext.Bytes(size))
	if err := mkfs.Ext4(partition, size, "perm", 0); err != nil {
		return err
	}
	if err := unix.Mount(v.Device, dir, "ext4", 0, ""); err != nil {
		return fmt.Errorf("mounting the new file system: %w", err)
	}
	v.growFileSystem()
	reserveBlocks()
	// gokrazy.Boot makes these two when it finds /perm; e2fsck wants the third.
	err = errors.Join(os.Mkdir(dir+"/var", 0o755), os.Symlink("/run", dir+"/var/run"), os.Mkdir(dir+"/lost+found", 0o700))
	if err != nil {
		slog.Warn("setting up /perm", "err", err)
	}
	if err = unix.Unmount(dir, 0); err == nil {
		err = mkfs.Finish(v.Device)
	}
	if err != nil {
		return fmt.Errorf("finishing the new file system: %w", err)
	}
	return unix.Mount(v.Device, dir, "ext4", 0, "")
}

func (v *Volume) growFileSystem() {
	partition, size, err := open(v.Device)
	if err == nil {
		err = errors.Join(partition.Close(), mkfs.GrowExt4(v.Device, dir, size))
	}
	if err != nil {
		slog.Warn("cannot grow /perm to its partition", "err", err)
	}
}

func statfs() (stat unix.Statfs_t) {
	_ = unix.Statfs(dir, &stat) // all zero reads as not mounted
	return stat
}

func mounted() bool {
	kind := statfs().Type
	return kind != 0 && kind != unix.SQUASHFS_MAGIC
}

// Writable reports whether /perm is mounted for writing.
func (*Volume) Writable() bool { return mounted() && statfs().Flags&unix.ST_RDONLY == 0 }

// Space returns the bytes used, available and in all; zero while /perm is not mounted.
func (*Volume) Space() (used, available, total int64) {
	if !mounted() {
		return 0, 0, 0
	}
	stat := statfs()
	return int64(stat.Blocks-stat.Bfree) * stat.Bsize, int64(stat.Bavail) * stat.Bsize, int64(stat.Blocks) * stat.Bsize
}

// Warnings says what is wrong with /perm.
func (v *Volume) Warnings() []initapi.Warning {
	const repair = `Nothing has been erased. Repair it with e2fsck on another computer, or erase it with "rubus factory-reset".`
	errorCount, _ := os.ReadFile(filepath.Join("/sys/fs/ext4", filepath.Base(v.Device), "errors_count")) // only ext4 counts
	_, available, total := v.Space()
	switch count := strings.TrimSpace(string(errorCount)); {
	case v.trouble != nil:
		return []initapi.Warning{{ID: "perm-damaged", Summary: fmt.Sprintf("/perm is not available: %v. Nothing can be saved.", v.trouble), Remedy: repair}}
	case count != "" && count != "0":
		return []initapi.Warning{{ID: "perm-damaged", Summary: "The kernel has found damage in /perm, and stops writing to it when it meets that.", Remedy: repair}}
	case !v.Writable():
		return []initapi.Warning{{ID: "perm-damaged", Summary: "/perm is read-only. Nothing can be saved.", Remedy: repair}}
	}
	stat := statfs()
	return room{available, total, int64(stat.Ffree), int64(stat.Files)}.warnings()
}

// Close leaves /perm clean for a reboot.
func (*Volume) Close() {
	unix.Sync()
	if !mounted() || unix.Unmount(dir, 0) == nil {
		return
	}
	// Something is mounted on it or still uses it. Read-only is as clean.
	if err := unix.Mount("", dir, "", unix.MS_REMOUNT|unix.MS_RDONLY, ""); err != nil {
		slog.Warn("/perm is still in use; its journal will be replayed", "err", err)
	}
}

// Erase makes the next boot format the partition. It follows Close.
func (v *Volume) Erase() error {
	partition, size, err := open(v.Device)
	if err != nil {
		return err
	}
	defer partition.Close()
	if err := card.MarkBlank(partition, 0); err != nil {
		return err
	}
	// Where the card can, it forgets the rest too.
	head := uint64(len(card.BlankHead()))
	rest := [2]uint64{head, uint64(size) - head}
	_, _, _ = unix.Syscall(unix.SYS_IOCTL, partition.Fd(), unix.BLKDISCARD, uintptr(unsafe.Pointer(&rest)))
	return nil
}
