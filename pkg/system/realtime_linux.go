package system

import (
	"context"
	"errors"
	"iter"
	"runtime"
	"syscall"

	"github.com/rubus-os/rubus/api/schedulingapi"
)

// Realtime runs work on a thread with real-time priority, from 1 to 49. The goroutines that work starts
// are ordinary ones. It needs the permission "realtime"; if that is revoked, work goes on without the priority.
func (s *System) Realtime(ctx context.Context, priority int, work func() error) error {
	service, result := schedulingapi.NewClient(s.Service(schedulingapi.Name)), make(chan error)
	go func() {
		runtime.LockOSThread() // for good, so that no other goroutine gets this thread
		in := schedulingapi.HoldRealtimeIn{Thread: int64(syscall.Gettid()), Priority: int64(priority)}
		held, err := hold(ctx, func(ctx context.Context) iter.Seq2[schedulingapi.HoldRealtimeOut, error] {
			return service.HoldRealtime(ctx, in)
		}, nil)
		if err == nil {
			err = errors.Join(work(), held.Close())
		}
		result <- err
	}()
	return <-result
}
