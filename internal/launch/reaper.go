package launch

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"sync"
	"syscall"

	"github.com/rubus-os/rubus/internal/change"
)

// Reaper owns every wait in its process: nothing else there may start or wait
// for a child. It collects orphans too.
type Reaper struct {
	reaped change.Signal

	mu       sync.Mutex
	children map[int]chan syscall.WaitStatus
}

// NewReaper reaps until ctx ends.
func NewReaper(ctx context.Context) *Reaper {
	r := &Reaper{children: map[int]chan syscall.WaitStatus{}}
	exits := make(chan os.Signal, 1)
	signal.Notify(exits, syscall.SIGCHLD)
	go func() {
		defer signal.Stop(exits)
		for {
			select {
			case <-exits:
				for r.reapOne() {
				}
				r.reaped.Notify()
			case <-ctx.Done():
				return
			}
		}
	}()
	return r
}

func (r *Reaper) reapOne() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	var status syscall.WaitStatus
	pid, err := syscall.Wait4(-1, &status, syscall.WNOHANG, nil)
	if exited := r.children[pid]; exited != nil {
		exited <- status
		delete(r.children, pid)
	}
	return pid > 0 || errors.Is(err, syscall.EINTR)
}

// start holds the lock across the fork, so that a child which exits at once is
// not taken for an orphan. One that is traced has stopped at its exec when this returns.
func (r *Reaper) start(path string, args []string, attr *syscall.ProcAttr) (int, <-chan syscall.WaitStatus, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	pid, err := syscall.ForkExec(path, args, attr)
	if err != nil {
		return 0, nil, err
	}
	if attr.Sys.Ptrace {
		if err := awaitStop(pid); err != nil {
			return 0, nil, err
		}
	}
	r.children[pid] = make(chan syscall.WaitStatus, 1)
	return pid, r.children[pid], nil
}

func awaitStop(pid int) error {
	var status syscall.WaitStatus
	_, err := syscall.Wait4(pid, &status, 0, nil)
	if errors.Is(err, syscall.EINTR) {
		return awaitStop(pid)
	} else if err == nil && !status.Stopped() {
		return errors.New("it was killed before it began")
	}
	return err
}

// signal signals a child, unless it has been reaped and its id may be another's.
func (r *Reaper) signal(pid int, sig syscall.Signal) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.children[pid] != nil {
		_ = syscall.Kill(pid, sig)
	}
}
