// Package packages is the service that installs apps, and tells of them.
package packages

import (
	"context"
	"fmt"
	"io"
	"iter"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/rubus-os/rubus/api/installdapi"
	"github.com/rubus-os/rubus/api/packageapi"
	"github.com/rubus-os/rubus/internal/change"
	"github.com/rubus-os/rubus/internal/plaintext"
	"github.com/rubus-os/rubus/internal/relay"
	"github.com/rubus-os/rubus/internal/upstream"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/services"
	"github.com/rubus-os/rubus/pkg/system"
)

// daemonAPI is the service's view of installd.
type daemonAPI interface {
	Watch(context.Context) iter.Seq2[installdapi.WatchOut, error]
	Install(context.Context, installdapi.InstallIn) (installdapi.InstallOut, error)
	Uninstall(context.Context, installdapi.UninstallIn) error
	SetPermission(context.Context, installdapi.SetPermissionIn) error
	Pull(context.Context, installdapi.PullIn) error
	Push(context.Context, installdapi.PushIn) error
}

// broadcaster sends broadcasts.
type broadcaster interface {
	Send(context.Context, system.Message) error
}

type service struct {
	services.Base
	daemon     daemonAPI
	broadcasts broadcaster
	forget     func(ctx context.Context, app string) error
	changed    change.Signal

	mu   sync.Mutex
	apps []packageapi.App
	// announced is the list as far as the broadcasts have told of it.
	announced []packageapi.App
}

// announceTime bounds the wait for an app's broadcast, which never comes if the app is replaced first.
const announceTime = 5 * time.Second

// New returns the service. It calls forget to remove what other services keep for an app that has been uninstalled.
func New(daemon daemonAPI, broadcasts broadcaster, forget func(ctx context.Context, app string) error) services.Service {
	return &service{daemon: daemon, broadcasts: broadcasts, forget: forget}
}

func appsOf(out installdapi.WatchOut) (apps []packageapi.App) {
	for _, entry := range out.Entries {
		apps = append(apps, packageapi.App(entry.App))
	}
	return apps
}

// Start publishes the service once there is a list.
func (s *service) Start(_ context.Context, host services.Host) error {
	host.Go(func(ctx context.Context) error {
		listed := false
		return upstream.Follow(ctx, s.daemon.Watch, func(out installdapi.WatchOut) error {
			before, now := s.list(), appsOf(out)
			s.mu.Lock()
			s.apps = now
			s.mu.Unlock()
			if s.changed.Notify(); listed {
				s.announce(ctx, before, now)
			}
			s.mu.Lock()
			s.announced = now
			s.mu.Unlock()
			if s.changed.Notify(); listed {
				return nil
			}
			listed = true
			return host.Publish(packageapi.Bind(s))
		})
	})
	return nil
}

func (s *service) announce(ctx context.Context, before, now []packageapi.App) {
	send := func(action string, app packageapi.App) {
		if err := s.broadcasts.Send(ctx, system.Message{Action: action, Extras: system.PackageEvent{Name: app.Name, Version: app.Version}}); err != nil {
			slog.Warn("cannot announce an app", "app", app.Name, "err", err)
		}
	}
	same := func(app packageapi.App) func(packageapi.App) bool {
		return func(other packageapi.App) bool { return other.Name == app.Name && other.UID == app.UID }
	}
	for _, app := range before {
		if !slices.ContainsFunc(now, same(app)) {
			send(system.ActionPackageRemoved, app)
		}
	}
	for _, app := range now {
		if i := slices.IndexFunc(before, same(app)); i < 0 {
			send(system.ActionPackageAdded, app)
		} else if before[i].Digest != app.Digest {
			send(system.ActionPackageReplaced, app)
		} else if !slices.Equal(before[i].Granted, app.Granted) {
			send(system.ActionPermissionsChanged, app)
		}
	}
}

func (s *service) list() []packageapi.App {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.apps
}

func (s *service) Dump(w io.Writer) {
	for _, a := range s.list() {
		fmt.Fprintf(w, "%s %s: uid %d, granted %v, revoked %v, on trial %v %s\n", a.Name, a.Version, a.UID, a.Granted, a.Revoked, a.OnTrial, plaintext.Line(a.Problem))
	}
}

// List asks the daemon, so that it has whatever a call has just done.
func (s *service) List(ctx context.Context) (packageapi.ListOut, error) {
	out, err := upstream.First(ctx, s.daemon.Watch)
	return packageapi.ListOut{Apps: appsOf(out), Arch: out.Arch}, err
}

func (s *service) Watch(ctx context.Context, send func(packageapi.WatchOut) error) error {
	return change.Stream(ctx, &s.changed, func() packageapi.WatchOut { return packageapi.WatchOut{Apps: s.list()} }, send)
}

func closeAll(attached ipc.Attachment) {
	for _, file := range attached.Files {
		_ = file.Close() // the daemon has its own
	}
}

func (s *service) Install(ctx context.Context, in packageapi.InstallIn) (packageapi.InstallOut, error) {
	defer closeAll(in.Attachment)
	out, err := s.daemon.Install(ctx, installdapi.InstallIn(in))
	if err == nil {
		s.awaitAnnounced(ctx, packageapi.App(out.App))
	}
	return packageapi.InstallOut{App: packageapi.App(out.App)}, relay.Error(packageapi.Name, err)
}

// awaitAnnounced puts an app's announcement ahead of whatever its installer broadcasts next, which can then wake it.
func (s *service) awaitAnnounced(ctx context.Context, app packageapi.App) {
	ctx, cancel := context.WithTimeout(ctx, announceTime)
	defer cancel()
	_ = s.changed.Until(ctx, func() (bool, error) { // the app is installed either way
		s.mu.Lock()
		defer s.mu.Unlock()
		isIt := func(a packageapi.App) bool { return a.Name == app.Name && a.Digest == app.Digest }
		return slices.ContainsFunc(s.announced, isIt), nil
	})
}

func (s *service) Uninstall(ctx context.Context, in packageapi.UninstallIn) error {
	ctx = context.WithoutCancel(ctx) // half of it would leave settings to the next app of that name
	if err := s.daemon.Uninstall(ctx, installdapi.UninstallIn(in)); err != nil {
		return relay.Error(packageapi.Name, err)
	}
	return s.forget(ctx, in.Name)
}

func (s *service) SetPermission(ctx context.Context, in packageapi.SetPermissionIn) error {
	return relay.Error(packageapi.Name, s.daemon.SetPermission(ctx, installdapi.SetPermissionIn(in)))
}

func (s *service) Pull(ctx context.Context, in packageapi.PullIn) error {
	defer closeAll(in.Attachment)
	return relay.Error(packageapi.Name, s.daemon.Pull(ctx, installdapi.PullIn(in)))
}

func (s *service) Push(ctx context.Context, in packageapi.PushIn) error {
	defer closeAll(in.Attachment)
	return relay.Error(packageapi.Name, s.daemon.Push(ctx, installdapi.PushIn(in)))
}
