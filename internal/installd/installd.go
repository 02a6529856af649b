// Package installd keeps the apps. It gives each its user and its place in the
// firewall, tells init how to run it, and takes back a version that keeps failing.
package installd

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"log/slog"
	"maps"
	"slices"
	"sync"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/api/installdapi"
	"github.com/rubus-os/rubus/internal/appconf"
	"github.com/rubus-os/rubus/internal/bootclock"
	"github.com/rubus-os/rubus/internal/change"
	"github.com/rubus-os/rubus/internal/durable"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/policy"
	"github.com/rubus-os/rubus/internal/textfile"
	"github.com/rubus-os/rubus/internal/upstream"
	"github.com/rubus-os/rubus/pkg/hal/storage"
)

const (
	maxApps = 256
)

// Init is the daemon's view of init.
type Init interface {
	SetApp(context.Context, initapi.SetAppIn) error
	RemoveApp(context.Context, initapi.RemoveAppIn) error
	WatchApps(context.Context) iter.Seq2[initapi.WatchAppsOut, error]
}

// Config is what the daemon runs on.
type Config struct {
	Root layout.Root
	Init Init
	// System has the processes of the image.
	System *policy.Policy
	Arch   string
	// Allow gives the network to those apps, and takes it from all others.
	Allow func(uids []int64) error
}

// Daemon implements io.rubus.InstallDaemon.
type Daemon struct {
	Config
	changed change.Signal
	clock   bootclock.Clock
	// receiving is held during an install, and changing while an app is being changed.
	receiving, changing sync.Mutex
	dormant             map[string]app
	lastUID             int64

	// Changing the map takes both locks.
	mu   sync.Mutex
	apps map[string]app
}

// New returns once init knows every app that can run.
func New(ctx context.Context, config Config) (*Daemon, error) {
	d := &Daemon{Config: config, clock: bootclock.New(), apps: map[string]app{}}
	d.load()
	known, err := upstream.First(ctx, d.Init.WatchApps)
	if err != nil {
		return nil, err
	}
	for _, run := range known.Apps {
		if _, still := d.apps[run.Name]; !still {
			err = errors.Join(err, d.Init.RemoveApp(ctx, initapi.RemoveAppIn{Name: run.Name}))
		}
	}
	firewall := d.Allow(d.online())
	for _, name := range slices.Sorted(maps.Keys(d.apps)) {
		d.define(ctx, d.apps[name], firewall)
	}
	return d, err
}

func (d *Daemon) isProcess(name string) bool {
	return slices.ContainsFunc(d.System.Programs, func(p policy.Program) bool { return p.Name == name && !p.Managed })
}

func (d *Daemon) online() (uids []int64) {
	for _, a := range d.apps {
		if slices.Contains(a.granted(), "network") {
			uids = append(uids, a.UID)
		}
	}
	return uids
}

// conflict reports what an app wants that another has.
func (d *Daemon) conflict(m appconf.Manifest) error {
	if d.isProcess(m.Name) {
		return fmt.Errorf("%s is the name of a process of the system", m.Name)
	}
	for _, name := range m.Provides {
		if p := d.System.Provider(name); p != nil && !p.Managed {
			return fmt.Errorf("%s provides %s", p.Name, name)
		}
		for _, other := range d.apps {
			if other.name != m.Name && other.problem == nil && slices.Contains(other.manifest.Provides, name) {
				return fmt.Errorf("%s provides %s", other.name, name)
			}
		}
	}
	return nil
}

func (d *Daemon) put(a app) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.apps[a.name] = a; a.Removed {
		delete(d.apps, a.name)
	}
}

// apply makes the system follow an app that has been saved. It needs d.changing.
func (d *Daemon) apply(ctx context.Context, a app) app {
	d.put(a)
	return d.define(context.WithoutCancel(ctx), a, d.Allow(d.online()))
}

// define tells init of an app, or that it cannot run. Without a firewall, one that may not use the network cannot.
func (d *Daemon) define(ctx context.Context, a app, firewall error) app {
	defer d.changed.Notify()
	m := a.manifest
	if a.problem == nil {
		a.problem = d.conflict(m)
	}
	if a.problem == nil && firewall != nil && !slices.Contains(a.granted(), "network") {
		a.problem = fmt.Errorf("it cannot be kept from the network: %w", firewall)
	}
	spec := initapi.App{
		Name: a.name, UID: a.UID, Command: a.command(), Permissions: a.granted(), Provides: m.Provides, Devices: m.Devices,
		MemoryLimit: m.MemoryLimit, Tasks: m.Limits.Tasks, Files: m.Limits.Files,
		CPUWeight: cmp.Or(a.Weight, m.Limits.CPUWeight), StartAtBoot: m.StartAtBoot,
	}
	if slices.Contains(spec.Permissions, "storage") {
		spec.Groups = []int64{storage.Group}
	}
	if a.problem == nil {
		a.problem = d.Init.SetApp(ctx, initapi.SetAppIn{App: spec})
	}
	if a.problem != nil {
		slog.Error("an app cannot run", "app", a.name, "err", a.problem)
		_ = d.Init.RemoveApp(ctx, initapi.RemoveAppIn{Name: a.name}) // init need not know it
	}
	d.put(a)
	return a
}

func (a app) describe() installdapi.App {
	out := installdapi.App{
		Name: a.name, Version: a.manifest.Version, BuiltIn: a.builtIn, UID: a.UID, Granted: a.granted(),
		Revoked:     slices.DeleteFunc(slices.Clone(a.manifest.Permissions), func(name string) bool { return !slices.Contains(a.Revoked, name) }),
		StartAtBoot: a.manifest.StartAtBoot, CPUWeight: cmp.Or(a.Weight, a.manifest.Limits.CPUWeight),
	}
	if !a.builtIn {
		out.Digest, out.Key, out.OnTrial, out.RolledBack = a.Current, a.Key, a.Previous != "", a.RolledBack
	}
	for _, service := range a.manifest.Services {
		out.Services = append(out.Services, service.Name)
	}
	if a.problem != nil {
		out.Problem = a.problem.Error()
	}
	return out
}

// Watch implements [installdapi.Server].
func (d *Daemon) Watch(ctx context.Context, send func(installdapi.WatchOut) error) error {
	return change.Stream(ctx, &d.changed, func() installdapi.WatchOut {
		d.changing.Lock() // so that init knows whatever is listed
		defer d.changing.Unlock()
		out := installdapi.WatchOut{Arch: d.Arch}
		for _, name := range slices.Sorted(maps.Keys(d.apps)) {
			a := d.apps[name]
			entry := installdapi.Entry{App: a.describe(), WakeOn: a.manifest.WakeOn}
			for _, service := range a.manifest.Services {
				entry.Services = append(entry.Services, installdapi.Service(service))
			}
			out.Entries = append(out.Entries, entry)
		}
		return out
	}, send)
}

func (d *Daemon) get(name string) (app, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	a, known := d.apps[name]
	if !known {
		return a, installdapi.NoSuchApp{Name: name}
	}
	return a, nil
}

func refusal(err error) error {
	if _, known := errors.AsType[installdapi.NoSuchApp](err); known || err == nil {
		return err
	}
	return installdapi.Refused{Reason: err.Error()}
}

// edit stores a change of an app's state, and then applies it. A full disk does not hold the change up.
func (d *Daemon) edit(ctx context.Context, name string, change func(*app) error) error {
	d.changing.Lock()
	defer d.changing.Unlock()
	a, err := d.get(name)
	if err == nil {
		err = change(&a)
	}
	if err != nil {
		return refusal(err)
	}
	switch err = d.save(a); {
	case err == nil:
		d.apply(ctx, d.withManifest(a))
		d.sweep(a)
	case durable.Full(err):
		d.apply(ctx, d.withManifest(a))
		err = errors.New("it is done, but not saved, since /perm is full; make room, and do it again")
	}
	return refusal(err)
}

// SetPermission implements [installdapi.Server].
func (d *Daemon) SetPermission(ctx context.Context, in installdapi.SetPermissionIn) error {
	return d.edit(ctx, in.Name, func(a *app) error {
		if !slices.Contains(a.manifest.Permissions, in.Permission) {
			return fmt.Errorf("%s does not ask for %.128s%s, only for %v",
				a.name, in.Permission, textfile.Suggest(in.Permission, a.manifest.Permissions), a.manifest.Permissions)
		}
		if a.Revoked = slices.DeleteFunc(slices.Clone(a.Revoked), func(name string) bool { return name == in.Permission }); !in.Granted {
			a.Revoked = append(a.Revoked, in.Permission)
		}
		return nil
	})
}

// SetWeight implements [installdapi.Server].
func (d *Daemon) SetWeight(ctx context.Context, in installdapi.SetWeightIn) error {
	return d.edit(ctx, in.Name, func(a *app) error {
		if a.Weight = in.Weight; in.Weight < 0 || in.Weight > appconf.MaxWeight {
			return fmt.Errorf("a weight is from 1 to %d", appconf.MaxWeight)
		}
		return nil
	})
}
