package launch

import (
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
)

// tableRoom is the room for the apps in the kernel's tables that all users share, and that one app could
// fill within its memory. What they hold is charged to a cgroup, so an app then meets its own limit first.
// The kernel's other tables are counted by user or by IPC namespace.
// fs/aio-max-nr stays as it is: a waiting request is charged to nobody, so that is the only limit on them.
func tableRoom(appsMemory int64) map[string]int64 {
	const beyondAnyMemory = 1 << 30
	pages := appsMemory / int64(os.Getpagesize())
	return map[string]int64{
		"fs/file-max":        beyondAnyMemory, // which bounds Unix sockets too
		"kernel/threads-max": maxAppsTasks,
		"net/ipv4/tcp_mem":   pages,
		"net/ipv4/udp_mem":   pages,
	}
}

func widenTables(appsMemory int64) error {
	var errs []error
	for name, more := range tableRoom(appsMemory) {
		if err := raise("/proc/sys/"+name, more); !errors.Is(err, os.ErrNotExist) {
			errs = append(errs, err)
		}
	}
	return errors.Join(errs...)
}

// raise adds to each number in a file.
func raise(path string, more int64) error {
	text, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	numbers := strings.Fields(string(text))
	for i, word := range numbers {
		n, err := strconv.ParseInt(word, 10, 64)
		if err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
		numbers[i] = strconv.FormatInt(max(n, n+more), 10)
	}
	return os.WriteFile(path, []byte(strings.Join(numbers, " ")), 0)
}
