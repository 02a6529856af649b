// Package system is how a program reaches the services of a Rubus device, as
// getSystemService is on Android.
//
//	sys := system.Connect()
//	soc, err := sys.Sensors().Await(ctx, sensorapi.TypeSoCTemperature)
//	...
//	for reading, err := range sys.Sensors().Listen(ctx, soc.Handle, time.Second) {
//
// Managers survive the restart of any process. A call waits up to 10 s for a
// service that is away, and then fails with [ipc.ErrUnavailable]. A call that a
// service had when it died fails with [ipc.ErrInterrupted], and is not
// repeated. Loops over events subscribe again by themselves; they end when
// their context does, and yield an error only if trying again cannot help.
package system

import (
	"context"
	"iter"
	"sync"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/api/managerapi"
	"github.com/rubus-os/rubus/api/systemserverapi"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/pkg/ipc"
)

// System is a program's link to the device. It is safe for concurrent use.
type System struct {
	root    layout.Root
	manager managerapi.Client

	mu      sync.Mutex
	clients map[string]*ipc.Client
}

// Connect returns the system that this program runs on: the device, or the
// simulator whose directory is in $RUBUS_ROOT. It connects on first use.
func Connect() *System { return ConnectTo(string(layout.Current())) }

// ConnectTo returns the simulated system in dir.
func ConnectTo(dir string) *System {
	root := layout.Root(dir)
	s := &System{root: root, clients: map[string]*ipc.Client{
		// These two are reached without a lookup, which would need them.
		managerapi.Name: ipc.At(root.Resolver()),
		initapi.Name:    ipc.At(root.Socket(layout.InitName)),
	}}
	s.manager = managerapi.NewClient(s.clients[managerapi.Name])
	return s
}

// Close closes the idle connections.
func (s *System) Close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, client := range s.clients {
		client.Close()
	}
}

// Service returns the client for the interface with that name. Give it to the
// NewClient function of the interface's stubs.
func (s *System) Service(name string) *ipc.Client {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.clients[name] == nil {
		s.clients[name] = ipc.NewClient(func(ctx context.Context) (string, error) {
			found, err := s.manager.Wait(ctx, managerapi.WaitIn{Name: name})
			return layout.SocketOf(found.Service.Address), err
		}, ipc.DefaultPatience)
	}
	return s.clients[name]
}

// Ready tells init that this program is ready. A process with notify in
// init.toml must call it.
func (s *System) Ready(ctx context.Context) error {
	return initapi.NewClient(s.Service(initapi.Name)).Ready(ctx)
}

// HasFeature reports whether the board has a feature, such as "sensor".
func (s *System) HasFeature(ctx context.Context, name string) (bool, error) {
	out, err := systemserverapi.NewClient(s.Service(systemserverapi.Name)).HasFeature(ctx, systemserverapi.HasFeatureIn{Name: name})
	return out.Present, err
}

// follow keeps a stream open across restarts, and yields what convert makes of each reply.
func follow[Out, T any](ctx context.Context, open func() iter.Seq2[Out, error], convert func(Out) T) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		for out, err := range ipc.Resubscribe(ctx, open) {
			var value T
			if err == nil {
				value = convert(out)
			}
			if !yield(value, err) {
				return
			}
		}
	}
}
