package card

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// Running is the card that the system has booted from.
type Running struct {
	// Device is the whole card, such as /dev/mmcblk0.
	Device string
	// Root is the number of the partition that is mounted as "/".
	Root int
}

// FindRunning asks the kernel which card holds the root file system.
func FindRunning() (Running, error) {
	var stat unix.Stat_t
	if err := unix.Stat("/", &stat); err != nil {
		return Running{}, err
	}
	dir, err := filepath.EvalSymlinks(fmt.Sprintf("/sys/dev/block/%d:%d", unix.Major(stat.Dev), unix.Minor(stat.Dev)))
	if err != nil {
		return Running{}, fmt.Errorf("the root file system is on no block device: %w", err)
	}
	text, err := os.ReadFile(filepath.Join(dir, "partition"))
	if err != nil {
		return Running{}, fmt.Errorf("the root file system is on no partition: %w", err)
	}
	root, err := strconv.Atoi(strings.TrimSpace(string(text)))
	return Running{"/dev/" + filepath.Base(filepath.Dir(dir)), root}, err
}

// Partition returns the device of a partition.
func (r Running) Partition(number int) string {
	if last := r.Device[len(r.Device)-1]; last >= '0' && last <= '9' {
		return fmt.Sprintf("%sp%d", r.Device, number)
	}
	return fmt.Sprintf("%s%d", r.Device, number)
}
