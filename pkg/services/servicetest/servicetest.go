// Package servicetest runs one system service in a test, behind real sockets.
package servicetest

import (
	"context"
	"strings"
	"sync"
	"testing"

	"github.com/rubus-os/rubus/internal/ipctest"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/services"
)

// Running is a service that has been through the boot. It stops with the test.
type Running struct {
	t       testing.TB
	service services.Service
	ctx     context.Context
	working sync.WaitGroup
	stop    func()

	mu     sync.Mutex
	ifaces []ipc.Interface
}

// Start starts a service and takes it through every phase. Any error of its fails the test.
func Start(t testing.TB, service services.Service) *Running {
	t.Helper()
	ctx, cancel := context.WithCancel(context.Background())
	r := &Running{t: t, service: service, ctx: ctx}
	r.stop = sync.OnceFunc(func() {
		cancel()
		r.working.Wait()
		r.check(service.Stop(context.Background()))
	})
	t.Cleanup(r.stop)
	r.check(service.Start(ctx, host{r}))
	for _, phase := range services.Phases() {
		if r.check(service.BootPhase(ctx, phase)); phase == services.PhaseSystemServicesReady {
			r.check(service.SystemReady(ctx))
		}
	}
	return r
}

// Stop stops the service before the test ends.
func (r *Running) Stop() { r.stop() }

func (r *Running) check(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

// As returns a client whose calls come from the named program, with those permissions.
func (r *Running) As(program string, permissions ...string) *ipc.Client {
	r.mu.Lock()
	defer r.mu.Unlock()
	return ipctest.As(r.t, program, permissions, r.ifaces...)
}

// Dump returns the service's dump.
func (r *Running) Dump() string {
	var text strings.Builder
	r.service.Dump(&text)
	return text.String()
}

type host struct{ *Running }

func (h host) Publish(iface ipc.Interface) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.ifaces = append(h.ifaces, iface)
	return nil
}

func (h host) Go(work func(context.Context) error) {
	h.working.Go(func() {
		if err := work(h.ctx); err != nil && h.ctx.Err() == nil {
			h.t.Errorf("the service failed: %v", err)
		}
	})
}
