package systemserver

import (
	"context"
	"fmt"
	"log/slog"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rubus-os/rubus/api/dropboxapi"
	"github.com/rubus-os/rubus/api/systemserverapi"
	"github.com/rubus-os/rubus/internal/bootclock"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/services"
)

// A failed service is tried again after a time that doubles, unless it had run
// for longer than the longest of those times.
const (
	firstRetry = time.Second
	lastRetry  = 10 * time.Minute
)

// A slot is a service's place in the list. Run's goroutine changes it, under
// Server.mu for the fields that others read: instance and status.
type slot struct {
	Entry
	instance *instance
	status   systemserverapi.Service
	retired  bool

	backoff time.Duration
	retryAt time.Time
	retry   *time.Timer
}

// An instance is one life of a service, and its [services.Host].
type instance struct {
	server  *Server
	slot    *slot
	service services.Service // set before the state becomes running
	born    time.Time
	steps   int // those it has been through

	ctx       context.Context
	cancel    context.CancelFunc
	failed    atomic.Pointer[error]
	working   sync.WaitGroup
	withdraws []func() // guarded by Server.mu
}

func (s *Server) start(ctx context.Context, slot *slot) {
	in := &instance{server: s, slot: slot, born: time.Now()}
	// Not a child of ctx: at shutdown the services end one by one.
	in.ctx, in.cancel = context.WithCancel(context.WithoutCancel(ctx))
	defer context.AfterFunc(ctx, in.cancel)() // but a Start that is waiting gives up
	began := bootclock.Micros()
	s.mu.Lock()
	slot.instance, slot.status.State, slot.status.StartedMicros = in, systemserverapi.StateStarting, began
	s.mu.Unlock()

	in.call("Start", func() error {
		in.service = slot.New()
		return in.service.Start(in.ctx, in)
	})
	s.mu.Lock()
	defer s.mu.Unlock()
	if slot.status.TookMicros = bootclock.Micros() - began; in.failure() == nil {
		slot.status.State = systemserverapi.StateRunning
	}
}

func (in *instance) catchUp(steps []services.Phase) {
	for ; in.steps < len(steps) && in.ctx.Err() == nil; in.steps++ {
		if step := steps[in.steps]; step == systemReady {
			in.call("SystemReady", func() error { return in.service.SystemReady(in.ctx) })
		} else {
			in.call(fmt.Sprintf("BootPhase(%d)", step), func() error { return in.service.BootPhase(in.ctx, step) })
		}
	}
}

// call makes a call into the service under the watchdog. An error fails the service.
func (in *instance) call(what string, method func() error) {
	defer in.server.guard(in.slot.Name, what)()
	if err := contain(method); err != nil {
		in.fail(fmt.Errorf("%s: %w", what, err))
	}
}

// contain turns a panic into an error that holds the stack.
func contain(work func() error) (err error) {
	defer func() {
		if value := recover(); value != nil {
			err = fmt.Errorf("panic: %v\n\n%s", value, debug.Stack())
		}
	}()
	return work()
}

func (in *instance) fail(err error) {
	if in.ctx.Err() == nil && in.failed.CompareAndSwap(nil, &err) {
		in.cancel()
		in.server.changed.Notify()
	}
}

func (in *instance) failure() error {
	if err := in.failed.Load(); err != nil {
		return *err
	}
	return nil
}

// Publish implements [services.Host].
func (in *instance) Publish(iface ipc.Interface) error {
	withdraw, err := in.server.config.Publish(in.ctx, iface)
	if err != nil {
		return err
	}
	in.server.mu.Lock()
	defer in.server.mu.Unlock()
	if err := in.ctx.Err(); err != nil {
		withdraw()
		return err
	}
	in.withdraws = append(in.withdraws, withdraw)
	in.slot.status.Interfaces = append(slices.Clip(in.slot.status.Interfaces), iface.Name)
	return nil
}

// Go implements [services.Host].
func (in *instance) Go(work func(context.Context) error) {
	in.server.mu.Lock()
	defer in.server.mu.Unlock()
	if in.ctx.Err() != nil {
		return
	}
	in.working.Go(func() {
		if err := contain(func() error { return work(in.ctx) }); err != nil {
			in.fail(err)
		}
	})
}

func (s *Server) stop(ctx context.Context, slot *slot, state systemserverapi.State) {
	in := slot.instance
	in.cancel()
	s.mu.Lock()
	slot.instance, slot.status.State, slot.status.Interfaces = nil, state, nil
	withdraws := in.withdraws
	s.mu.Unlock()
	for _, withdraw := range withdraws {
		withdraw()
	}
	defer s.guard(slot.Name, "Stop")()
	in.working.Wait()
	if in.service == nil {
		return
	}
	if err := contain(func() error { return in.service.Stop(context.WithoutCancel(ctx)) }); err != nil {
		slog.Error("a service did not stop cleanly", "service", slot.Name, "err", firstLine(err))
	}
}

// retireInstance records a failure, stops the service and plans the next try.
func (s *Server) retireInstance(ctx context.Context, slot *slot, failure error) {
	if time.Since(slot.instance.born) > lastRetry {
		slot.backoff = 0
	}
	slot.backoff = min(max(2*slot.backoff, firstRetry), lastRetry)
	slog.Error("a service failed", "service", slot.Name, "err", firstLine(failure), "retry", slot.backoff)
	s.mu.Lock()
	slot.status.Failures++
	slot.status.LastError = firstLine(failure)
	s.mu.Unlock()
	s.background.Go(func() {
		s.report(dropboxapi.AddIn{Tag: "crash", Subject: "systemserver/" + slot.Name, Summary: firstLine(failure), Text: failure.Error()})
	})
	s.stop(ctx, slot, systemserverapi.StateFailed)
	slot.retryAt, slot.retry = time.Now().Add(slot.backoff), time.AfterFunc(slot.backoff, s.changed.Notify)
}

func firstLine(err error) string {
	line, _, _ := strings.Cut(err.Error(), "\n")
	return line
}
