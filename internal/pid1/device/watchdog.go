package device

import (
	"bytes"
	"io"
	"log/slog"
	"os"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/internal/overview"
)

const (
	watchdogSeconds = 30
	feedEvery       = 5 * time.Second
	// unwatchedTime is how long the watchdog is fed before supervision begins,
	// and after it has ended: time to make /perm, or to write it out.
	unwatchedTime = 3 * time.Minute
)

// A watchdog resets the machine unless init goes on proving that it works.
type watchdog struct {
	file *os.File // nil if the machine has none
	// proof returns once it has an answer; being stuck counts as no.
	proof atomic.Pointer[func() bool]
}

func openWatchdog() *watchdog {
	w := new(watchdog)
	w.allow(unwatchedTime)
	var err error
	if w.file, err = os.OpenFile("/dev/watchdog", os.O_WRONLY, 0); err != nil {
		slog.Info("there is no hardware watchdog", "err", err)
		return w
	}
	if err := unix.IoctlSetPointerInt(int(w.file.Fd()), unix.WDIOC_SETTIMEOUT, watchdogSeconds); err != nil {
		slog.Info("the watchdog keeps its own timeout", "err", err)
	}
	go func() {
		for (*w.proof.Load())() {
			_, _ = w.file.Write([]byte{0}) // if this keeps failing, the reset is the remedy
			time.Sleep(feedEvery)
		}
	}()
	return w
}

func (w *watchdog) allow(d time.Duration) {
	deadline := time.Now().Add(d)
	proof := func() bool { return time.Now().Before(deadline) }
	w.proof.Store(&proof)
}

// follow feeds the watchdog for as long as ping keeps returning.
func (w *watchdog) follow(ping func()) {
	proof := func() bool {
		ping()
		return true
	}
	w.proof.Store(&proof)
}

// describe returns nil if the machine has no watchdog.
func (w *watchdog) describe() *overview.Watchdog {
	if w.file == nil {
		return nil
	}
	described := new(overview.Watchdog)
	if info, err := unix.IoctlGetWatchdogInfo(int(w.file.Fd())); err == nil {
		described.Name = unix.ByteSliceToString(info.Identity[:])
	}
	seconds, _ := unix.IoctlGetUint32(int(w.file.Fd()), unix.WDIOC_GETTIMEOUT) // not every driver tells
	described.Seconds = int64(seconds)
	return described
}

func (w *watchdog) finish() { w.allow(unwatchedTime) }

// disarm keeps a halted machine from starting again.
func (w *watchdog) disarm() {
	if w.file != nil {
		_, _ = w.file.WriteString("V") // the watchdog API's "magic close"
		_ = w.file.Close()
	}
}

// withoutWatchdogNote drops the line in which gokrazy, finding the watchdog
// taken, says that it is disabled. It is not.
type withoutWatchdogNote struct{ io.Writer }

func (w withoutWatchdogNote) Write(line []byte) (int, error) {
	if bytes.HasPrefix(line, []byte("disabling hardware watchdog")) {
		return len(line), nil
	}
	return w.Writer.Write(line)
}
