package flash

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/internal/card"
)

// sysDir is a block device's directory in /sys.
type sysDir string

func (s sysDir) text(name string) string {
	content, _ := os.ReadFile(filepath.Join(string(s), name)) // not every device has every file
	return strings.TrimSpace(string(content))
}

func (s sysDir) bytes(name string) int64 {
	sectors, _ := strconv.ParseInt(s.text(name), 10, 64)
	return sectors * card.SectorSize
}

func (s sysDir) node() string { return "/dev/" + filepath.Base(string(s)) }

// Open takes hold of the disk at path. It refuses a partition, and a disk that is in use.
func Open(path string) (*Disk, error) {
	var stat unix.Stat_t
	if err := unix.Stat(path, &stat); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if stat.Mode&unix.S_IFMT != unix.S_IFBLK {
		return nil, fmt.Errorf(`%s is not a disk; "rubus image" writes a file`, path)
	}
	resolved, err := filepath.EvalSymlinks(fmt.Sprintf("/sys/dev/block/%d:%d", unix.Major(stat.Rdev), unix.Minor(stat.Rdev)))
	if err != nil {
		return nil, err
	}
	dir := sysDir(resolved)
	if dir.text("partition") != "" {
		return nil, fmt.Errorf("%s is a partition; name the whole disk, %s", path, sysDir(filepath.Dir(resolved)).node())
	}
	d, parts := describe(path, dir)
	if err := cmp.Or(checkUnused(path, append(parts, dir)), d.checkSize()); err != nil {
		return nil, err
	}
	if size := dir.text("queue/logical_block_size"); size != "512" || dir.text("ro") == "1" {
		return nil, fmt.Errorf("%s is write-protected, or its sectors are not of 512 bytes", path)
	}
	// O_EXCL fails for any user of the disk, even in another mount namespace, and keeps automounters off.
	switch d.file, err = os.OpenFile(path, os.O_RDWR|unix.O_EXCL, 0); {
	case errors.Is(err, unix.EBUSY):
		return nil, fmt.Errorf("%s is in use: mounted, or part of swap, LVM, RAID or an encrypted volume", path)
	case errors.Is(err, fs.ErrPermission):
		return nil, fmt.Errorf(`%w; run "rubus image", and then "sudo rubus flash --image build/rubus.img %s"`, err, path)
	}
	return d, err
}

func describe(path string, dir sysDir) (*Disk, []sysDir) {
	loop := strings.HasPrefix(filepath.Base(string(dir)), "loop")
	model := strings.TrimSpace(dir.text("device/vendor") + " " + dir.text("device/model"))
	d := &Disk{
		Path: path, Size: dir.bytes("size"),
		Model:    cmp.Or(dir.text("loop/backing_file"), dir.text("device/name"), model, "unknown model"),
		Internal: !loop && dir.text("removable") != "1" && dir.text("device/type") != "SD" && !strings.Contains(string(dir), "/usb"),
	}
	var parts []sysDir
	files, _ := filepath.Glob(filepath.Join(string(dir), "*", "partition")) // the pattern is valid
	for _, file := range files {
		part := sysDir(filepath.Dir(file))
		parts = append(parts, part)
		d.partitions = append(d.partitions, partition{part.node(), card.Extent{Offset: part.bytes("start"), Size: part.bytes("size")}})
	}
	return d, parts
}

// checkUnused says where a disk is mounted, which O_EXCL cannot.
func checkUnused(path string, devices []sysDir) error {
	mounts, err := os.ReadFile("/proc/self/mountinfo")
	if err != nil {
		return err
	}
	for line := range strings.Lines(string(mounts)) {
		fields := strings.Fields(line) // id, parent, major:minor, root, mount point, ..., source, options
		for _, device := range devices {
			if len(fields) < 7 || (fields[2] != device.text("dev") && fields[len(fields)-2] != device.node()) {
				continue
			}
			if slices.Contains([]string{"/", "/boot", "/boot/efi", "/boot/firmware", "/usr", "/var", "/home"}, fields[4]) {
				return fmt.Errorf("%s is a system disk: it holds %s", path, fields[4])
			}
			return fmt.Errorf("%s is mounted on %s; unmount it first", device.node(), fields[4])
		}
	}
	return nil
}

// An uncachedFile reads with O_DIRECT, which needs a buffer that starts on a page.
type uncachedFile struct {
	*os.File
	buffer []byte
}

func (d *Disk) openUncached() (*uncachedFile, error) {
	file, err := os.OpenFile(d.Path, os.O_RDONLY|unix.O_DIRECT, 0)
	if err != nil {
		return nil, err
	}
	buffer, err := unix.Mmap(-1, 0, chunkSize, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return &uncachedFile{file, buffer}, nil
}

func (u *uncachedFile) ReadAt(p []byte, offset int64) (int, error) {
	n, err := u.File.ReadAt(u.buffer[:len(p)], offset)
	return copy(p, u.buffer[:n]), err
}

func (u *uncachedFile) Close() error { return errors.Join(unix.Munmap(u.buffer), u.File.Close()) }

// rereadTable is a courtesy: the card is whole even if this kernel keeps the old table.
func (d *Disk) rereadTable() { _ = unix.IoctlSetInt(int(d.file.Fd()), unix.BLKRRPART, 0) }
