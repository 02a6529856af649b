package usbdisk

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// A mount is one place where a file system shows.
type mount struct {
	// root is the part of the file system that shows there.
	point, root string
	flags       uintptr
	// options are the file system's own, which all its mounts share.
	kind, options string
}

func (m mount) inMedia() bool { return filepath.Dir(m.point) == media }

var mountFlags = map[string]uintptr{
	"ro": unix.MS_RDONLY, "nosuid": unix.MS_NOSUID, "nodev": unix.MS_NODEV, "noexec": unix.MS_NOEXEC,
	"noatime": unix.MS_NOATIME, "nodiratime": unix.MS_NODIRATIME, "relatime": unix.MS_RELATIME,
}

// readMounts returns the mounts of each "major:minor", the oldest first.
func readMounts() (map[string][]mount, error) {
	text, err := os.ReadFile("/proc/self/mountinfo")
	return parseMounts(string(text)), err
}

// parseMounts reads the format of proc_pid_mountinfo(5).
func parseMounts(text string) map[string][]mount {
	mounts := map[string][]mount{}
	for line := range strings.Lines(text) {
		fields := strings.Split(strings.TrimSuffix(line, "\n"), " ")
		dash := slices.Index(fields, "-")
		if dash < 6 || len(fields) < dash+4 {
			continue
		}
		m := mount{point: unescape(fields[4]), root: unescape(fields[3]), kind: fields[dash+1]}
		m.options = strings.Join(slices.DeleteFunc(strings.Split(fields[dash+3], ","), isState), ",")
		for option := range strings.SplitSeq(fields[5], ",") {
			m.flags |= mountFlags[option]
		}
		mounts[fields[2]] = append(mounts[fields[2]], m)
	}
	return mounts
}

// isState reports whether a word among a file system's options only tells how it is, as ext4's do once its disk is gone.
func isState(word string) bool {
	return slices.Contains([]string{"ro", "rw", "shutdown", "emergency_ro", "abort"}, word)
}

func unescape(path string) string {
	if !strings.Contains(path, `\`) {
		return path
	}
	return regexp.MustCompile(`\\[0-3][0-7]{2}`).ReplaceAllStringFunc(path, func(escape string) string {
		code, _ := strconv.ParseUint(escape[1:], 8, 8) // the pattern has checked it
		return string([]byte{byte(code)})
	})
}
