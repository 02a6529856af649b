package system

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/api/managerapi"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/policy"
	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/internal/profiling"
	"github.com/rubus-os/rubus/pkg/ipc"
)

// closeTime is how long calls in progress get to finish when a host closes.
const closeTime = 5 * time.Second

// Serve offers interfaces to other programs until ctx ends. It tells init that
// the program is ready once they are registered.
func (s *System) Serve(ctx context.Context, ifaces ...ipc.Interface) error {
	return s.serve(ctx, ifaces, func(*Host) { <-ctx.Done() })
}

// ServeUntilIdle is [System.Serve] for a lazy service. It also returns when
// there has been no call and no open stream for the idle time; the program
// should then exit with status 0, and the next lookup starts it again.
func (s *System) ServeUntilIdle(ctx context.Context, idle time.Duration, ifaces ...ipc.Interface) error {
	return s.serve(ctx, ifaces, func(h *Host) { _ = h.server.WaitIdle(ctx, idle) })
}

func (s *System) serve(ctx context.Context, ifaces []ipc.Interface, wait func(*Host)) error {
	host, err := s.Listen(HostConfig{})
	if err != nil {
		return err
	}
	defer host.Close()
	for _, iface := range ifaces {
		if _, err := host.Publish(ctx, iface); err != nil {
			return err
		}
	}
	// A program that was started by hand has nobody to tell.
	if err := s.Ready(ctx); err != nil && !errors.Is(err, initapi.NotSupervised{}) {
		return err
	}
	wait(host)
	return nil
}

// HostConfig describes a [Host].
type HostConfig struct {
	// OnPanic is as in [ipc.ServerConfig].
	OnPanic func(iface string, err error)
}

// Host is a program's socket, for one whose interfaces come and go. Most
// programs need only [System.Serve].
type Host struct {
	manager managerapi.Client
	server  *ipc.Server
	socket  string

	open          context.Context
	unregisterAll context.CancelFunc
	registrations sync.WaitGroup
}

// Listen opens this program's socket. A program has one.
func (s *System) Listen(config HostConfig) (*Host, error) {
	authority, err := policy.Open(s.root)
	if err != nil {
		return nil, err
	}
	name := os.Getenv(layout.NameVariable)
	if name == "" {
		name = fmt.Sprintf("%s/%d", policy.RootName, os.Getpid())
	}
	h := &Host{manager: s.manager, socket: s.root.Socket(name)}
	if err := os.MkdirAll(filepath.Dir(h.socket), 0o755); err != nil {
		return nil, err
	}
	h.server, err = ipc.Listen(h.socket, ipc.ServerConfig{Product: name, Authority: authority, OnPanic: config.OnPanic})
	if err != nil {
		return nil, err
	}
	_, _ = h.server.Publish(profiling.Bind()) // it is the first
	h.open, h.unregisterAll = context.WithCancel(context.Background())
	return h, nil
}

// Publish serves an interface and returns once its name is registered; ctx
// bounds that wait. The name stays registered, across restarts of
// servicemanager, until withdraw is called or the host closes.
func (h *Host) Publish(ctx context.Context, iface ipc.Interface) (withdraw func(), err error) {
	unpublish, err := h.server.Publish(iface)
	if err != nil {
		return nil, err
	}
	registered, unregister := context.WithCancel(h.open)
	first := make(chan error, 1)
	h.registrations.Go(func() { h.register(registered, iface.Name, first) })
	withdraw = func() {
		unregister()
		unpublish()
	}
	select {
	case err = <-first:
	case <-registered.Done():
		err = errors.New("the host is closed")
	case <-ctx.Done():
		err = ctx.Err()
	}
	if err != nil {
		withdraw()
		return nil, err
	}
	return withdraw, nil
}

// register holds a name until ctx ends, and reports the first attempt's outcome.
func (h *Host) register(ctx context.Context, name string, first chan<- error) {
	add := func() iter.Seq2[managerapi.AddOut, error] {
		return h.manager.Add(ctx, managerapi.AddIn{Name: name, Address: layout.Address(h.socket)})
	}
	for {
		for _, err := range ipc.Resubscribe(ctx, add) {
			if first != nil {
				first <- err
				first = nil
			} else if err != nil {
				slog.Warn("cannot register again", "interface", name, "err", err)
			}
		}
		if !process.Sleep(ctx, 5*time.Second) {
			return
		}
	}
}

// Close gives up the names, lets calls in progress finish and closes the socket.
func (h *Host) Close() {
	h.unregisterAll()
	h.registrations.Wait()
	ctx, cancel := context.WithTimeout(context.Background(), closeTime)
	defer cancel()
	if err := h.server.Shutdown(ctx); err != nil {
		slog.Warn("closing the socket", "err", err)
	}
}
