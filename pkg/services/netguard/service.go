// Package netguard is the service that undoes a change of the network's settings unless somebody can still reach the device.
package netguard

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"log/slog"
	"path/filepath"
	"reflect"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rubus-os/rubus/api/netdapi"
	"github.com/rubus-os/rubus/api/netguardapi"
	"github.com/rubus-os/rubus/api/notificationapi"
	"github.com/rubus-os/rubus/api/wifiapi"
	"github.com/rubus-os/rubus/internal/change"
	"github.com/rubus-os/rubus/internal/durable"
	"github.com/rubus-os/rubus/internal/upstream"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/services"
	"github.com/rubus-os/rubus/pkg/system"
)

const (
	defaultTimeout, maxTimeout = 2 * time.Minute, 30 * time.Minute
	retryTime                  = 10 * time.Second
	// callTime bounds what is done with the lock held.
	callTime = 20 * time.Second
	noteKey  = "network-undone"
)

// daemonAPI is the service's view of netd, which has the wired links' settings.
type daemonAPI interface {
	Watch(context.Context) iter.Seq2[netdapi.WatchOut, error]
	Configure(context.Context, netdapi.ConfigureIn) error
}

// wifiAPI is its view of the Wi-Fi service, which keeps its own checkpoint, since that has passwords.
type wifiAPI interface {
	GetStatus(context.Context) (wifiapi.GetStatusOut, error)
	Checkpoint(context.Context) error
	Resolve(context.Context, wifiapi.ResolveIn) error
	Join(context.Context, wifiapi.JoinIn) (wifiapi.JoinOut, error)
}

// featuresAPI tells what the board has.
type featuresAPI interface {
	HasFeature(ctx context.Context, name string) (bool, error)
}

// notifier tells people.
type notifier interface {
	Post(context.Context, system.Notification) error
}

// before is what to go back to.
type before struct {
	Wired map[string]netdapi.Addressing `json:"wired"`
	Wifi  bool                          `json:"wifi"`
	// Joined is the Wi-Fi network that the device was on.
	Joined int64 `json:"joined"`
}

type service struct {
	services.Base
	daemon   daemonAPI
	wifi     wifiAPI
	features featuresAPI
	notifier notifier
	host     services.Host
	pending  *durable.Value[*before]
	deadline atomic.Pointer[time.Time]
	changed  change.Signal
	mu       sync.Mutex
}

// New returns the service. A change that was pending when it last stopped gets the default time again.
func New(daemon daemonAPI, wifi wifiAPI, features featuresAPI, notifier notifier, home string) services.Service {
	s := &service{daemon: daemon, wifi: wifi, features: features, notifier: notifier, pending: durable.Open[*before](filepath.Join(home, "network-before.json"), 1)}
	s.allow(defaultTimeout)
	return s
}

func (s *service) allow(d time.Duration) {
	s.deadline.Store(new(time.Now().Add(d)))
	s.changed.Notify()
}

func (s *service) Start(_ context.Context, host services.Host) error {
	s.host = host
	host.Go(func(ctx context.Context) error {
		return s.changed.Schedule(ctx, func() time.Duration {
			s.mu.Lock()
			defer s.mu.Unlock()
			if left := time.Until(*s.deadline.Load()); s.pending.Get() == nil {
				return 0
			} else if left > 0 {
				return left
			}
			if err := s.undo(ctx); err != nil {
				slog.Error("cannot undo a change of the network", "err", err)
				return retryTime
			}
			_ = s.notifier.Post(ctx, system.Notification{ // the log has it too
				Key: noteKey, Level: notificationapi.LevelWarning, Title: "A change of the network was undone", Text: "Nobody reached the device in time to keep it.",
			})
			return 0
		})
	})
	return host.Publish(netguardapi.Bind(s))
}

func (s *service) store(b *before) error {
	return s.pending.Update(func(*before) (*before, error) { return b, nil }, func(err error) error { return netguardapi.StorageFailed{Reason: err.Error()} })
}

func (s *service) wired(ctx context.Context) (map[string]netdapi.Addressing, error) {
	out, err := upstream.First(ctx, s.daemon.Watch)
	wired := map[string]netdapi.Addressing{}
	for _, link := range out.Links {
		if !link.Wireless {
			wired[link.Name] = link.Addressing
		}
	}
	return wired, err
}

func (s *service) Begin(ctx context.Context, in netguardapi.BeginIn) (err error) {
	if in.TimeoutMicros != 0 && (in.TimeoutMicros < 1e6 || in.TimeoutMicros > maxTimeout.Microseconds()) {
		return ipc.InvalidParameter{Parameter: "timeout_us", Reason: "it must be from 1 s to 30 minutes"}
	}
	ctx, cancel := context.WithTimeout(ctx, callTime)
	defer cancel()
	s.mu.Lock()
	defer s.mu.Unlock()
	defer s.allow(cmp.Or(time.Duration(in.TimeoutMicros)*time.Microsecond, defaultTimeout))
	if s.pending.Get() != nil {
		return nil
	}
	b := new(before)
	if b.Wired, err = s.wired(ctx); err != nil {
		return err
	}
	if b.Wifi, err = s.features.HasFeature(ctx, system.FeatureWifi); err != nil {
		return err
	} else if b.Wifi {
		out, err := s.wifi.GetStatus(ctx)
		if err := cmp.Or(err, s.wifi.Checkpoint(ctx)); err != nil {
			return err
		} else if out.Status.Connection == wifiapi.ConnectionConnected {
			b.Joined = out.Status.Link.ID
		}
	}
	return s.store(b)
}

func (s *service) Keep(ctx context.Context) (netguardapi.KeepOut, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	b := s.pending.Get()
	if err := s.store(nil); err != nil || b == nil {
		return netguardapi.KeepOut{}, err
	}
	if b.Wifi {
		_ = s.wifi.Resolve(ctx, wifiapi.ResolveIn{}) // the next checkpoint replaces one that is left
	}
	return netguardapi.KeepOut{WasPending: true}, nil
}

func (s *service) Undo(ctx context.Context) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.undo(context.WithoutCancel(ctx)) // it may cut the caller off
}

// undo does all that it can, and stays pending unless that was everything.
func (s *service) undo(ctx context.Context) error {
	b := s.pending.Get()
	if b == nil {
		return nil
	}
	slog.Warn("undoing a change of the network")
	ctx, cancel := context.WithTimeout(ctx, callTime)
	defer cancel()
	now, err := s.wired(ctx)
	for name, addressing := range b.Wired {
		if !reflect.DeepEqual(now[name], addressing) {
			err = errors.Join(err, s.daemon.Configure(ctx, netdapi.ConfigureIn{Link: name, Addressing: addressing}))
		}
	}
	if b.Wifi {
		err = errors.Join(err, s.wifi.Resolve(ctx, wifiapi.ResolveIn{Undo: true}))
	}
	if err != nil {
		return err
	}
	if b.Joined != 0 {
		s.host.Go(func(ctx context.Context) error {
			if out, err := s.wifi.GetStatus(ctx); err == nil && (out.Status.Link == nil || out.Status.Link.ID != b.Joined) {
				_, _ = s.wifi.Join(ctx, wifiapi.JoinIn{ID: b.Joined}) // otherwise it goes on to any saved network
			}
			return nil
		})
	}
	return s.store(nil)
}

func (s *service) GetStatus(context.Context) (out netguardapi.GetStatusOut, _ error) {
	if out.Pending = s.pending.Get() != nil; out.Pending {
		out.LeftMicros = max(time.Until(*s.deadline.Load()), 0).Microseconds()
	}
	return out, nil
}

func (s *service) Dump(w io.Writer) {
	if s.pending.Get() == nil {
		fmt.Fprintln(w, "no change is pending")
	} else {
		fmt.Fprintln(w, "a change is undone in", time.Until(*s.deadline.Load()).Round(time.Second))
	}
}
