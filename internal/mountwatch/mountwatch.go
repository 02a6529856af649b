// Package mountwatch makes one warning of a disk of MountDevices that is not mounted.
//
// gokrazy tries each for as long as it fails, at least every 5 s. It logs every try, and every disk
// that it looks at, through the standard logger, and tells of them in no other way.
package mountwatch

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/api/initapi"
)

// File is where the image has MountDevices.
const File = "/etc/gokrazy/mountdevices.json"

// grace is how long a disk may take to show up after the boot.
const grace = 15 * time.Second

// searching begins the lines of gokrazy's search for a UUID.
var searching = []string{"  not matching: ", "probeExt4(", "findFilesystemUUID: ", "findGPTPartUUID: "}

type device struct {
	Source, Target string

	// failure is that of the latest try, if it has failed.
	failure string
	logged  bool
}

// Watch stands between the standard logger and its output.
type Watch struct {
	log   io.Writer
	start time.Time

	mu      sync.Mutex
	devices []device
}

// New returns a watch for the devices that a file lists.
func New(file string, log io.Writer) *Watch {
	w := &Watch{log: log, start: time.Now()}
	text, _ := os.ReadFile(file)
	_ = json.Unmarshal(text, &w.devices) // gokrazy tells of a file that it cannot read
	return w
}

// Write takes one line.
func (w *Watch) Write(line []byte) (int, error) {
	if len(w.devices) == 0 {
		return w.log.Write(line)
	}
	_, err := io.WriteString(w.log, w.filter(string(line)))
	return len(line), err
}

// filter returns what is logged in the place of a line.
func (w *Watch) filter(line string) string {
	if slices.ContainsFunc(searching, func(start string) bool { return strings.HasPrefix(line, start) }) {
		return ""
	}
	rest, ok := strings.CutPrefix(strings.TrimSuffix(line, "\n"), "mounting ")
	if !ok {
		return line
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	instead := ""
	for i := range w.devices {
		d := &w.devices[i]
		if failure, ok := strings.CutPrefix(rest, d.Source+": "); ok {
			if d.failure = failure; !d.logged && time.Since(w.start) >= grace && !isMounted(d.Target) {
				d.logged, instead = true, instead+"WARN "+d.summary()+"\n"
			}
		} else if strings.Contains(rest+" ", " on "+d.Target+" ") { // a try begins; nothing is logged if it works
			d.failure = ""
		}
	}
	return instead
}

func (d *device) summary() string {
	why := cmp.Or(d.failure, "it has been ejected or pulled out, or is slow to mount")
	return fmt.Sprintf("%s of MountDevices is not mounted at %s: %s.", d.Source, d.Target, why)
}

// Warnings has one for each device that is not mounted now.
func (w *Watch) Warnings() (warnings []initapi.Warning) {
	w.mu.Lock()
	devices := slices.Clone(w.devices)
	w.mu.Unlock()
	for _, d := range devices {
		if time.Since(w.start) >= grace && !isMounted(d.Target) {
			warnings = append(warnings, initapi.Warning{
				ID: "mount-device", Summary: d.summary(),
				Remedy: "Plug the disk in. If it is there, check its entry in config.json, or reboot.",
			})
		}
	}
	return warnings
}

func isMounted(target string) bool {
	var stat unix.Statx_t
	// A file server that is away must not hold the status up.
	err := unix.Statx(unix.AT_FDCWD, target, unix.AT_STATX_DONT_SYNC, 0, &stat)
	return err == nil && stat.Attributes&unix.STATX_ATTR_MOUNT_ROOT != 0
}
