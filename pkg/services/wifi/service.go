// Package wifi is the service that keeps the device on the best of its saved networks.
package wifi

import (
	"context"
	"fmt"
	"io"
	"iter"
	"log/slog"
	"sync"

	"github.com/rubus-os/rubus/api/connectivityapi"
	"github.com/rubus-os/rubus/api/netdapi"
	"github.com/rubus-os/rubus/api/wifiapi"
	"github.com/rubus-os/rubus/api/wifidapi"
	"github.com/rubus-os/rubus/internal/change"
	"github.com/rubus-os/rubus/internal/upstream"
	"github.com/rubus-os/rubus/internal/warning"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/services"
	"github.com/rubus-os/rubus/pkg/system"
)

// daemonAPI is the service's view of wifid.
type daemonAPI interface {
	Watch(context.Context, wifidapi.WatchIn) iter.Seq2[wifidapi.WatchOut, error]
	GetFiles(context.Context) (wifidapi.GetFilesOut, error)
	Configure(context.Context, wifidapi.ConfigureIn) error
	Scan(context.Context, wifidapi.ScanIn) (wifidapi.ScanOut, error)
	Join(context.Context, wifidapi.JoinIn) error
	Leave(context.Context) error
	GetSignal(context.Context) (wifidapi.GetSignalOut, error)
}

// linksAPI is its view of netd.
type linksAPI interface {
	Watch(context.Context) iter.Seq2[netdapi.WatchOut, error]
	Configure(context.Context, netdapi.ConfigureIn) error
	GetCounters(context.Context) (netdapi.GetCountersOut, error)
}

// connectivityAPI tells it whether the gateway answers.
type connectivityAPI interface {
	Watch(context.Context) iter.Seq2[connectivityapi.WatchOut, error]
}

// broadcaster sends broadcasts.
type broadcaster interface {
	Send(context.Context, system.Message) error
	SendSticky(context.Context, system.Message) error
}

// Probe finds out whether the board has a radio.
func Probe(daemon daemonAPI) func(ctx context.Context, set func(present bool)) error {
	watch := func(ctx context.Context) iter.Seq2[wifidapi.WatchOut, error] {
		return daemon.Watch(ctx, wifidapi.WatchIn{})
	}
	return upstream.Probe(watch, func(out wifidapi.WatchOut) bool { return out.Radio != nil })
}

type service struct {
	services.Base
	daemon       daemonAPI
	links        linksAPI
	connectivity connectivityAPI
	broadcasts   broadcaster
	home         string
	// warnings is nil if none are posted.
	warnings warning.Board

	store   *store
	machine *machine
	changed change.Signal
	// unsent has each status in turn, so that no broadcast is skipped and none holds the machine up.
	unsent *ipc.Queue[wifiapi.Status]

	mu       sync.Mutex
	status   wifiapi.Status
	failures map[int64]*wifiapi.Failure // by network
}

// New returns the service, which keeps its networks in home.
func New(daemon daemonAPI, links linksAPI, connectivity connectivityAPI, broadcasts broadcaster, home string) services.Service {
	return NewWarning(daemon, links, connectivity, broadcasts, home, nil)
}

// NewWarning is [New] for a service that also warns, in the device's status, of settings that it cannot use.
func NewWarning(daemon daemonAPI, links linksAPI, connectivity connectivityAPI, broadcasts broadcaster, home string,
	warnings warning.Board,
) services.Service {
	return &service{
		daemon: daemon, links: links, connectivity: connectivity, broadcasts: broadcasts, home: home, warnings: warnings,
		unsent: ipc.NewQueue[wifiapi.Status](), failures: map[int64]*wifiapi.Failure{},
	}
}

func (s *service) Start(ctx context.Context, host services.Host) error {
	s.store = openStore(s.home)
	s.machine = newMachine(ctx, s, host)
	host.Go(s.machine.Run)
	host.Go(func(ctx context.Context) error {
		return upstream.Follow(ctx, s.steer, func(out wifidapi.WatchOut) error { return s.machine.Send(radioChanged(out)) })
	})
	host.Go(func(ctx context.Context) error {
		return upstream.Follow(ctx, s.links.Watch, func(out netdapi.WatchOut) error { return s.machine.Send(linksChanged(out)) })
	})
	host.Go(func(ctx context.Context) error {
		return upstream.Follow(ctx, s.connectivity.Watch, func(out connectivityapi.WatchOut) error { return s.machine.Send(networksChecked(out.Status)) })
	})
	host.Go(s.announce)
	if s.warnings != nil {
		host.Go(func(ctx context.Context) error { return warning.Follow(ctx, s.warnings, &s.changed, s.store.warning) })
	}
	if err := host.Publish(s.trafficChannel()); err != nil {
		return err
	}
	return host.Publish(wifiapi.Bind(s))
}

// steer follows wifid. When that goes, so does the radio.
func (s *service) steer(ctx context.Context) iter.Seq2[wifidapi.WatchOut, error] {
	return func(yield func(wifidapi.WatchOut, error) bool) {
		answered := false
		for out, err := range s.daemon.Watch(ctx, wifidapi.WatchIn{Steering: true}) {
			if err != nil && answered && ctx.Err() == nil && !yield(daemonAway, nil) {
				return
			}
			if answered = true; !yield(out, err) {
				return
			}
		}
	}
}

func (s *service) current() wifiapi.Status {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.status
}

func (s *service) publish(status wifiapi.Status) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.status = status
	s.unsent.Put(status)
	s.changed.Notify()
}

// noteFailure keeps a network's latest failure, or with nil forgets it. It logs only what is new.
func (s *service) noteFailure(id int64, failure *wifiapi.Failure) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if failure != nil && isNews(failure, s.failures[id]) {
		slog.Warn("Wi-Fi has failed", "ssid", failure.SSID, "reason", failure.Reason, "detail", failure.Detail)
	}
	s.failures[id] = failure
	for id := range s.failures {
		if _, saved := s.store.Get().find(id); !saved {
			delete(s.failures, id)
		}
	}
}

// isNews passes over the nearest name, which comes and goes with the neighbours' signals.
func isNews(now, last *wifiapi.Failure) bool {
	return last == nil || last.Reason != now.Reason || (now.Reason != wifiapi.ReasonNotFound && *last != *now)
}

func (s *service) Dump(w io.Writer) {
	status := s.current()
	fmt.Fprintf(w, "%s, %s; interface %q; region %q; power save %v\n", status.State, status.Connection, status.Interface, status.Region, status.PowerSave)
	if r := status.Radio; r != nil {
		fmt.Fprintf(w, "driver %q %q; firmware %q; %d reloads; the chip has a handshake: %v; the last that worked: %q\n",
			r.Driver, r.Version, r.Firmware, r.Reloads, r.ChipHandshake, status.Handshake)
	}
	if l := status.Link; l != nil {
		fmt.Fprintf(w, "link: %q at %s on %d MHz, %v; handshake %q\n",
			l.SSID, l.BSSID, l.Frequency, l.Addresses, l.Handshake)
	}
	for _, problem := range status.Problems {
		fmt.Fprintln(w, "problem:", problem)
	}
	for _, n := range s.saved() {
		fmt.Fprintf(w, "network %d: %q, %s, priority %d, enabled %v", n.ID, n.SSID, n.Security, n.Priority, n.Enabled)
		if n.Failure != nil {
			fmt.Fprintf(w, "; %s: %s", n.Failure.Reason, n.Failure.Detail)
		}
		fmt.Fprintln(w)
	}
	s.machine.Dump(w)
}
