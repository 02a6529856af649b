package policy

import (
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/fsnotify/fsnotify"

	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/pkg/ipc"
)

// Live is the policy as it is now: init replaces the file when an app changes. It is an [ipc.Revoker].
type Live struct {
	root     layout.Root
	loaded   atomic.Pointer[loaded]
	watching sync.Once

	mu      sync.Mutex
	streams map[*stream]bool
}

// loaded keeps its file open, so that one fstat tells whether that has been replaced.
type loaded struct {
	*Policy
	file *os.File
}

type stream struct {
	caller     ipc.Caller
	permission string
	end        func()
}

// Open reads the policy of a running system.
func Open(root layout.Root) (*Live, error) {
	l := &Live{root: root, streams: map[*stream]bool{}}
	return l, l.load()
}

func (l *Live) load() error {
	file, _ := os.Open(l.root.Policy()) // Load says why not. If the file is replaced in between, the next look loads again
	policy, err := Load(l.root)
	if err != nil {
		_ = file.Close()
		return err
	}
	if old := l.loaded.Swap(&loaded{policy, file}); old != nil {
		_ = old.file.Close()
	}
	return nil
}

func (l *loaded) stale() bool {
	info, err := l.file.Stat()
	return err != nil || info.Sys().(*syscall.Stat_t).Nlink == 0
}

// Current returns the policy, with every change that init has acknowledged.
func (l *Live) Current() *Policy {
	if l.loaded.Load().stale() {
		if err := l.load(); err != nil {
			slog.Error("going on with the last policy", "err", err)
		}
	}
	return l.loaded.Load().Policy
}

// Name implements [ipc.Authority].
func (l *Live) Name(uid, pid int) string { return l.Current().Name(uid, pid) }

// fixed reports whether what a caller may do stays the same until the next boot.
func (l *Live) fixed(caller ipc.Caller) bool {
	program := l.loaded.Load().program(caller.Name)
	return caller.Name == RootName || caller.Name == layout.InitName || (program != nil && !program.Managed)
}

// Granted implements [ipc.Authority].
func (l *Live) Granted(caller ipc.Caller, permission string) bool {
	if l.fixed(caller) {
		return l.loaded.Load().Granted(caller, permission)
	}
	return l.Current().Granted(caller, permission)
}

// OnRevoke implements [ipc.Revoker].
func (l *Live) OnRevoke(caller ipc.Caller, permission string, end func()) (stop func()) {
	if l.fixed(caller) {
		return func() {}
	}
	l.watching.Do(l.watch)
	s := &stream{caller, permission, end}
	l.mu.Lock()
	l.streams[s] = true
	l.mu.Unlock()
	if !l.Granted(caller, permission) { // since the call was admitted
		end()
	}
	return func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		delete(l.streams, s)
	}
}

// watch lasts as long as the process.
func (l *Live) watch() {
	var events <-chan fsnotify.Event
	var failures <-chan error
	var ticks <-chan time.Time
	if watcher, err := fsnotify.NewWatcher(); err == nil && watcher.Add(filepath.Dir(l.root.Policy())) == nil {
		events, failures = watcher.Events, watcher.Errors
	} else { // the user has run out of inotify
		ticks = time.Tick(time.Second)
	}
	go func() {
		for {
			select {
			case <-events:
			case err := <-failures:
				slog.Warn("watching the policy", "err", err)
			case <-ticks:
			}
			policy := l.Current()
			l.mu.Lock()
			for s := range l.streams {
				if !policy.Granted(s.caller, s.permission) {
					s.end()
				}
			}
			l.mu.Unlock()
		}
	}()
}
