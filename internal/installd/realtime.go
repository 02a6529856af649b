package installd

import (
	"context"
	"errors"
	"fmt"
	"os"

	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/api/installdapi"
	"github.com/rubus-os/rubus/internal/claims"
)

// maxPriority is below that of the kernel's interrupt threads.
const maxPriority = 49

// HoldRealtime implements [installdapi.Server]. The simulator changes nothing on its host.
func (d *Daemon) HoldRealtime(ctx context.Context, in installdapi.HoldRealtimeIn, send func(installdapi.HoldRealtimeOut) error) error {
	schedule := func(policy, priority uint32) error {
		if _, err := os.Stat(fmt.Sprintf("/proc/%d/task/%d", in.PID, in.Thread)); err != nil {
			return errors.New("the caller has no such thread")
		} else if d.System.Simulated {
			return nil
		}
		// A thread that it makes is an ordinary one.
		return unix.SchedSetAttr(int(in.Thread), &unix.SchedAttr{Policy: policy, Priority: priority, Flags: unix.SCHED_FLAG_RESET_ON_FORK}, 0)
	}
	if in.Priority < 1 || in.Priority > maxPriority {
		return refusal(fmt.Errorf("a priority is from 1 to %d", maxPriority))
	}
	if err := schedule(unix.SCHED_FIFO, uint32(in.Priority)); err != nil {
		return refusal(err)
	}
	defer func() { _ = schedule(unix.SCHED_NORMAL, 0) }() // it may have ended
	return claims.Keep(ctx, send)
}
