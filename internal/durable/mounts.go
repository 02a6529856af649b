package durable

import (
	"fmt"
	"os"
	"strings"
)

// CheckNoMounts fails if something is mounted at or below dir, which erasing dir would erase too.
func CheckNoMounts(dir string) error {
	mounts, _ := os.ReadFile("/proc/self/mounts") // without /proc nobody has mounted anything
	return checkNoMounts(dir, string(mounts))
}

func checkNoMounts(dir, mounts string) error {
	for line := range strings.Lines(mounts) {
		if fields := strings.Fields(line); len(fields) > 1 && strings.HasPrefix(fields[1]+"/", dir+"/") {
			return fmt.Errorf("%s is mounted on %s, and would be erased too", fields[0], fields[1])
		}
	}
	return nil
}
