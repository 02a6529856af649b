// Package fsprobe recognises what a partition holds, by the signatures that
// blkid(8) also goes by.
package fsprobe

import (
	"errors"
	"io"
)

const (
	extMagic       = "\x53\xef"
	extMagicOffset = 0x38 // within a superblock
)

var signatures = []struct {
	kind   string
	offset int64
	magic  string
}{
	{"ext4", 1024 + extMagicOffset, extMagic}, // ext2 and ext3 too, which the same driver mounts
	{"exfat", 3, "EXFAT   "},
	{"ntfs", 3, "NTFS    "},
	{"BitLocker", 3, "-FVE-FS-"},
	{"vfat", 0x52, "FAT32   "},
	{"vfat", 0x36, "FAT"},
	{"btrfs", 0x10040, "_BHRfS_M"},
	{"xfs", 0, "XFSB"},
	{"f2fs", 1024, "\x10\x20\xf5\xf2"},
	{"erofs", 1024, "\xe2\xe1\xf5\xe0"},
	{"bcachefs", 4096 + 24, "\xc6\x85\x73\xf6"},
	{"squashfs", 0, "hsqs"},
	{"crypto_LUKS", 0, "LUKS\xba\xbe"},
	{"LVM2_member", 512, "LABELONE"},
	{"linux_raid_member", 4096, "\xfc\x4e\x2b\xa9"},
	{"swap", 4086, "SWAPSPACE2"},
	{"iso9660", 0x8001, "CD001"},
	{"udf", 0x8001, "BEA01"},
	{"hfsplus", 1024, "H+\x00\x04"},
	{"apfs", 32, "NXSB"},
	{"jfs", 0x8000, "JFS1"},
	{"reiserfs", 0x10034, "ReIsEr"},
	{"nilfs2", 1024 + 6, "\x34\x34"},
	{"zfs_member", 0x20000, "\x0c\xb1\xba\x00"},
	{"boot sector", 510, "\x55\xaa"}, // an old FAT, or a partition table
}

func has(partition io.ReaderAt, offset int64, magic string) (bool, error) {
	found := make([]byte, len(magic))
	_, err := partition.ReadAt(found, offset)
	if errors.Is(err, io.EOF) {
		return false, nil
	}
	return string(found) == magic, err
}

// Kind returns the kind of file system in a partition, or "" if it sees none.
// A read that fails is an error, never an absence.
func Kind(partition io.ReaderAt) (string, error) {
	for _, s := range signatures {
		if found, err := has(partition, s.offset, s.magic); found || err != nil {
			return s.kind, err
		}
	}
	return "", nil
}

// HasExtBackup reports whether a partition holds a spare superblock of ext4, as
// one does whose beginning has been destroyed.
func HasExtBackup(partition io.ReaderAt) (bool, error) {
	for _, blockSize := range []int64{4096, 2048, 1024} {
		for _, group := range []int64{1, 3, 5, 7} {
			offset := group * 8 * blockSize * blockSize
			if blockSize == 1024 {
				offset += 1024 // there, groups count from block 1
			}
			// The magic is short, so the block size must agree too.
			fields := map[int64]string{extMagicOffset: extMagic, 0x18: string([]byte{byte(blockSize / 2048), 0, 0, 0})}
			all := true
			for at, want := range fields {
				found, err := has(partition, offset+at, want)
				if err != nil {
					return false, err
				}
				all = all && found
			}
			if all {
				return true, nil
			}
		}
	}
	return false, nil
}
