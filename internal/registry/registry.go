// Package registry is servicemanager: it maps the names of interfaces to the
// sockets that serve them. It keeps no state of its own; after a restart the
// owners register again.
package registry

import (
	"context"
	"errors"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/api/managerapi"
	"github.com/rubus-os/rubus/api/resolverapi"
	"github.com/rubus-os/rubus/internal/change"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/names"
	"github.com/rubus-os/rubus/internal/policy"
	"github.com/rubus-os/rubus/pkg/ipc"
)

const (
	// handoverTime is how long Add waits for a name that is held. A restarted
	// owner can ask before the death of its predecessor has been noticed.
	handoverTime = time.Second
	// activateEvery is how often a waiting lookup asks init for a lazy service:
	// one that was just going idle ignores the first request.
	activateEvery = 250 * time.Millisecond
)

// Activator starts lazy services. It is init.
type Activator interface {
	Activate(context.Context, initapi.ActivateIn) error
}

// Registry implements io.rubus.ServiceManager.
type Registry struct {
	root      layout.Root
	policy    func() *policy.Policy
	activator Activator
	changed   change.Signal

	mu       sync.Mutex
	services map[string]managerapi.Service
}

// New returns a registry that holds only its own interfaces, served by the named process.
func New(root layout.Root, self string, entitlements func() *policy.Policy, activator Activator) *Registry {
	r := &Registry{root: root, policy: entitlements, activator: activator, services: map[string]managerapi.Service{}}
	for name, owner := range map[string]string{managerapi.Name: self, resolverapi.Name: self, initapi.Name: layout.InitName} {
		r.services[name] = managerapi.Service{Name: name, Address: layout.Address(root.Socket(owner)), Owner: owner}
	}
	return r
}

// Add implements [managerapi.Server].
func (r *Registry) Add(ctx context.Context, in managerapi.AddIn, send func(managerapi.AddOut) error) error {
	caller := ipc.CallerOf(ctx)
	if err := checkName(in.Name); err != nil {
		return err
	}
	if !r.policy().MayProvide(caller, in.Name) {
		return managerapi.NotEntitled{Name: in.Name}
	}
	// Otherwise an owner could turn its callers, with their permissions, on another's socket.
	own := layout.Address(r.root.RunDir(caller.Name)) + "/"
	if !strings.HasPrefix(in.Address, own) || filepath.Clean(in.Address) != in.Address || len(in.Address) > 4096 {
		return ipc.InvalidParameter{Parameter: "address", Reason: "it must begin with " + own}
	}
	service := managerapi.Service{Name: in.Name, Address: in.Address, Owner: caller.Name, Lazy: r.lazyProvider(in.Name) != ""}
	if err := r.claim(ctx, service); err != nil {
		return err
	}
	defer r.release(in.Name)
	if err := send(managerapi.AddOut{}); err != nil {
		return err
	}
	<-ctx.Done()
	return ctx.Err()
}

func (r *Registry) claim(ctx context.Context, service managerapi.Service) error {
	ctx, cancel := context.WithTimeout(ctx, handoverTime)
	defer cancel()
	var holder managerapi.Service
	err := r.changed.Until(ctx, func() (bool, error) {
		r.mu.Lock()
		defer r.mu.Unlock()
		var taken bool
		if holder, taken = r.services[service.Name]; !taken {
			r.services[service.Name] = service
		}
		return !taken, nil
	})
	if err != nil {
		return managerapi.NameTaken{Name: service.Name, Owner: holder.Owner}
	}
	r.changed.Notify()
	return nil
}

func (r *Registry) release(name string) {
	r.mu.Lock()
	delete(r.services, name)
	r.mu.Unlock()
	r.changed.Notify()
}

func (r *Registry) lookup(name string) (managerapi.Service, bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	service, ok := r.services[name]
	return service, ok
}

// Check implements [managerapi.Server].
func (r *Registry) Check(_ context.Context, in managerapi.CheckIn) (out managerapi.CheckOut, err error) {
	if service, ok := r.lookup(in.Name); ok {
		out.Service = &service
	}
	return out, nil
}

// Wait implements [managerapi.Server].
func (r *Registry) Wait(ctx context.Context, in managerapi.WaitIn) (managerapi.WaitOut, error) {
	if err := checkName(in.Name); err != nil {
		return managerapi.WaitOut{}, err
	}
	for {
		changed := r.changed.Next()
		if service, ok := r.lookup(in.Name); ok {
			return managerapi.WaitOut{Service: service}, nil
		}
		var again <-chan time.Time
		if provider := r.lazyProvider(in.Name); provider != "" {
			if err := r.activator.Activate(ctx, initapi.ActivateIn{Name: provider}); err != nil {
				return managerapi.WaitOut{}, err
			}
			again = time.After(activateEvery)
		}
		select {
		case <-changed:
		case <-again:
		case <-ctx.Done():
			return managerapi.WaitOut{}, ctx.Err()
		}
	}
}

func (r *Registry) lazyProvider(name string) string {
	if provider := r.policy().Provider(name); provider != nil && provider.Lazy {
		return provider.Name
	}
	return ""
}

// List implements [managerapi.Server].
func (r *Registry) List(context.Context) (managerapi.ListOut, error) {
	return managerapi.ListOut{Services: r.list()}, nil
}

// Watch implements [managerapi.Server].
func (r *Registry) Watch(ctx context.Context, send func(managerapi.WatchOut) error) error {
	return change.Stream(ctx, &r.changed, func() managerapi.WatchOut { return managerapi.WatchOut{Services: r.list()} }, send)
}

func (r *Registry) list() []managerapi.Service {
	all := map[string]managerapi.Service{}
	for _, program := range r.policy().Programs {
		for _, name := range program.Provides {
			if program.Lazy {
				all[name] = managerapi.Service{Name: name, Owner: program.Name, Lazy: true}
			}
		}
	}
	r.mu.Lock()
	maps.Copy(all, r.services)
	r.mu.Unlock()
	return slices.SortedFunc(maps.Values(all), func(a, b managerapi.Service) int { return strings.Compare(a.Name, b.Name) })
}

func checkName(name string) error {
	if !names.Dotted(name) {
		return ipc.InvalidParameter{Parameter: "name", Reason: "it must be " + names.DottedRule}
	}
	return nil
}

// GetInfo implements [resolverapi.Server].
func (r *Registry) GetInfo(context.Context) (resolverapi.GetInfoOut, error) {
	info := resolverapi.GetInfoOut{Vendor: "Rubus", Product: "servicemanager", Version: "1", URL: "https://github.com/rubus-os/rubus"}
	for _, service := range r.list() {
		info.Interfaces = append(info.Interfaces, service.Name)
	}
	return info, nil
}

// Resolve implements [resolverapi.Server].
func (r *Registry) Resolve(ctx context.Context, in resolverapi.ResolveIn) (resolverapi.ResolveOut, error) {
	if _, ok := r.lookup(in.Interface); !ok && r.lazyProvider(in.Interface) == "" {
		return resolverapi.ResolveOut{}, resolverapi.InterfaceNotFound(in)
	}
	ctx, cancel := context.WithTimeout(ctx, ipc.DefaultPatience)
	defer cancel()
	found, err := r.Wait(ctx, managerapi.WaitIn{Name: in.Interface})
	if errors.Is(err, context.DeadlineExceeded) {
		err = resolverapi.InterfaceNotFound(in)
	}
	return resolverapi.ResolveOut{Address: found.Service.Address}, err
}
