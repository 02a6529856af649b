// Package mount is the service that mounts USB disks as they are plugged in, and
// tells apps of them.
package mount

import (
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"log/slog"
	"maps"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/rubus-os/rubus/api/mountapi"
	"github.com/rubus-os/rubus/api/voldapi"
	"github.com/rubus-os/rubus/internal/change"
	"github.com/rubus-os/rubus/internal/durable"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/services"
	"github.com/rubus-os/rubus/pkg/system"
)

const (
	permission   = "storage"
	stateVersion = 1
)

// daemonAPI is the service's view of vold.
type daemonAPI interface {
	Watch(context.Context) iter.Seq2[voldapi.WatchOut, error]
	Mount(context.Context, voldapi.MountIn) (voldapi.MountOut, error)
	Unmount(context.Context, voldapi.UnmountIn) error
	Format(context.Context, voldapi.FormatIn) (voldapi.FormatOut, error)
}

// broadcaster sends broadcasts.
type broadcaster interface {
	Send(context.Context, system.Message) error
	SendOrdered(ctx context.Context, message system.Message, result any) (aborted bool, err error)
}

type volumes = map[string]mountapi.Volume // by id

type service struct {
	services.Base
	daemon     daemonAPI
	broadcasts broadcaster
	// stateFile keeps what apps have been told, so that a restart of systemserver
	// repeats nothing, misses nothing, and does not mount an ejected disk.
	stateFile string
	changed   change.Signal

	// acting is held while a volume changes. Readers take current, which is never
	// changed in place, so a long format holds up no reader and no dump.
	acting  sync.Mutex
	current atomic.Pointer[volumes]
}

// New returns the service. runDir should outlive the process but not the boot.
func New(daemon daemonAPI, broadcasts broadcaster, runDir string) services.Service {
	return &service{daemon: daemon, broadcasts: broadcasts, stateFile: filepath.Join(runDir, "volumes.json")}
}

func (s *service) Start(_ context.Context, host services.Host) error {
	known, _ := durable.Load[volumes](s.stateFile, stateVersion) // without it, every volume is new
	s.current.Store(&known)
	host.Go(func(ctx context.Context) error {
		for _, err := range ipc.Resubscribe(ctx, func() iter.Seq2[voldapi.WatchOut, error] { return s.daemon.Watch(ctx) }) {
			if err != nil {
				return err
			}
			s.reconcile(ctx)
		}
		return nil
	})
	return host.Publish(mountapi.Bind(s))
}

func (s *service) Dump(w io.Writer) {
	list := s.list()
	fmt.Fprintln(w, len(list), "volumes")
	for _, v := range list {
		fmt.Fprintf(w, "%s %s %q (%s): %s %s%s\n", v.ID, v.Kind, v.Label, v.UUID, v.State, v.Path, v.Problem)
	}
}

func (s *service) list() (list []mountapi.Volume) {
	current := *s.current.Load()
	for _, id := range slices.Sorted(maps.Keys(current)) {
		list = append(list, current[id])
	}
	return list
}

func (s *service) List(context.Context) (mountapi.ListOut, error) {
	return mountapi.ListOut{Volumes: s.list()}, nil
}

func (s *service) Watch(ctx context.Context, send func(mountapi.WatchOut) error) error {
	return change.Stream(ctx, &s.changed, func() mountapi.WatchOut { return mountapi.WatchOut{Volumes: s.list()} }, send)
}

// reconcile reads the volumes afresh, since the event that led here may be older than the last eject.
func (s *service) reconcile(ctx context.Context) {
	s.acting.Lock()
	defer s.acting.Unlock()
	var present []voldapi.Volume
	for out, err := range s.daemon.Watch(ctx) {
		if err != nil {
			return // when vold is back, it sends another event
		}
		present = out.Volumes
		break
	}
	for _, v := range s.list() {
		if !slices.ContainsFunc(present, func(p voldapi.Volume) bool { return p.ID == v.ID }) {
			s.set(ctx, v, system.ActionVolumeRemoved)
		}
	}
	for _, p := range present {
		v, known := (*s.current.Load())[p.ID]
		// A restart of vold unmounts what nobody is using.
		lost := v.State == mountapi.StateMounted && p.Path == ""
		if !known || lost || v.State == mountapi.StateChecking || v.Kind != p.Kind || v.UUID != p.UUID {
			_, _ = s.mount(ctx, describe(p)) // the volume's state has the outcome
		}
	}
}

func describe(v voldapi.Volume) mountapi.Volume {
	return mountapi.Volume{ID: v.ID, State: mountapi.StateChecking, Model: v.Model, Size: v.Size, Kind: v.Kind, UUID: v.UUID, Label: v.Label}
}

func (s *service) mount(ctx context.Context, v mountapi.Volume) (mountapi.Volume, error) {
	out, err := s.daemon.Mount(ctx, voldapi.MountIn{ID: v.ID})
	action := ""
	v.State, v.Path, v.Problem = mountapi.StateChecking, out.Path, ""
	if refused, ok := errors.AsType[voldapi.Refused](err); ok {
		v.State, v.Problem = mountapi.StateUnmountable, refused.Reason
	} else if err == nil {
		v.State, action = mountapi.StateMounted, system.ActionVolumeMounted
	}
	s.set(ctx, v, action)
	return v, relay(err)
}

// set records a volume's state, and announces it if there is an action.
func (s *service) set(ctx context.Context, v mountapi.Volume, action string) {
	next := volumes{}
	maps.Copy(next, *s.current.Load())
	if next[v.ID] = v; action == system.ActionVolumeRemoved {
		delete(next, v.ID)
	}
	s.current.Store(&next)
	s.changed.Notify()
	slog.Info("volume", "id", v.ID, "uuid", v.UUID, "state", v.State, "event", action, "problem", v.Problem)
	err := durable.Save(s.stateFile, stateVersion, next)
	if action != "" {
		err = errors.Join(err, s.broadcasts.Send(context.WithoutCancel(ctx), system.Message{Action: action, Extras: v, Permission: permission}))
	}
	if err != nil {
		slog.Warn("cannot announce a volume", "err", err)
	}
}

// relay turns vold's refusal into this interface's.
func relay(err error) error {
	if refused, ok := errors.AsType[voldapi.Refused](err); ok {
		return mountapi.Refused(refused)
	}
	return err
}
