// Package netd gives each link its addresses and routes, and the system its name
// servers. Which link traffic takes is the connectivity service's business.
package netd

import (
	"cmp"
	"context"
	"log/slog"
	"maps"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/rubus-os/rubus/api/netdapi"
	"github.com/rubus-os/rubus/internal/change"
	"github.com/rubus-os/rubus/internal/mdns"
	"github.com/rubus-os/rubus/internal/netconf"
	"github.com/rubus-os/rubus/pkg/hal/clock"
	"github.com/rubus-os/rubus/pkg/hal/network"
	"github.com/rubus-os/rubus/pkg/ipc"
)

// retryTime follows an error of the stack.
const retryTime = 5 * time.Second

// Config is what the daemon needs.
type Config struct {
	Stack    network.Stack
	Clock    clock.Clock
	Hostname string
	// Page is where the status page is, for mDNS.
	Page mdns.Page
	// Home is on /perm, and RunDir outlives the process but not the boot.
	Home, RunDir string
	// Defaults is the file with the image's settings.
	Defaults string
}

// Daemon implements io.rubus.NetworkManagement.
type Daemon struct {
	config   Config
	settings *settings
	changed  change.Signal
	// running ends with Run. It is the parent of what runs for each link.
	running context.Context
	stop    context.CancelFunc
	workers sync.WaitGroup

	mu        sync.Mutex
	links     map[int]*link
	preferred []string
	// earlier is what the run before this one has left, until the first look at the links.
	earlier    runState
	resolvConf string
	retry      *time.Timer
}

// New returns a daemon that has looked at the links once. Call Run.
func New(config Config) *Daemon {
	d := &Daemon{config: config, settings: loadSettings(config), links: map[int]*link{}, earlier: loadRunState(config.RunDir)}
	d.running, d.stop = context.WithCancel(context.Background())
	d.preferred = d.earlier.Preferred
	d.rescan()
	return d
}

// Run follows the links until ctx ends. They then keep their addresses, so a restart breaks no connection.
func (d *Daemon) Run(ctx context.Context) error {
	defer d.workers.Wait()
	defer d.locked(d.stop)
	return d.config.Stack.Watch(ctx, d.rescan)
}

func (d *Daemon) locked(do func()) {
	d.mu.Lock()
	defer d.mu.Unlock()
	do()
}

// rescan reads the links afresh, and brings them in line.
func (d *Daemon) rescan() {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.running.Err() != nil {
		return
	}
	present, err := d.config.Stack.Links()
	if err != nil {
		slog.Warn("cannot list the links", "err", err)
		d.retryLater()
		return
	}
	present = present[:min(len(present), netconf.MaxLinks)]
	for index, l := range d.links {
		if !slices.ContainsFunc(present, func(p network.Link) bool { return p.Index == index && p.Name == l.Name }) {
			slog.Info("a link has gone", "link", l.Name)
			l.detach()
			delete(d.links, index)
		}
	}
	for _, p := range present {
		if d.links[p.Index] == nil {
			slog.Info("a link has come", "link", p.Name, "mac", p.MAC.String())
			d.links[p.Index] = &link{Daemon: d}
		}
		d.links[p.Index].observe(p)
	}
	d.earlier = runState{}
	d.settle()
}

func (d *Daemon) retryLater() {
	if d.retry != nil {
		d.retry.Stop()
	}
	d.retry = time.AfterFunc(retryTime, d.rescan)
}

// settle applies whatever has changed. d.mu is held.
func (d *Daemon) settle() {
	ranked := d.ranked()
	for rank, l := range ranked {
		if l.apply(rank); l.problem != "" {
			d.retryLater()
		}
	}
	d.writeResolvConf(ranked)
	d.changed.Notify()
}

func (d *Daemon) ranked() []*link {
	place := func(l *link) int {
		if i := slices.Index(d.preferred, l.Name); i >= 0 {
			return i
		} else if l.Wireless {
			return len(d.preferred) + 1
		}
		return len(d.preferred)
	}
	return slices.SortedFunc(maps.Values(d.links), func(a, b *link) int { return cmp.Or(place(a)-place(b), cmp.Compare(a.Name, b.Name)) })
}

func (d *Daemon) named(name string) *link {
	for _, l := range d.links {
		if l.Name == name {
			return l
		}
	}
	return nil
}

// everyAddress returns those of all links.
func (d *Daemon) everyAddress() (addresses []netip.Addr) {
	for _, l := range d.links {
		for _, prefix := range l.Addresses {
			addresses = append(addresses, prefix.Addr())
		}
	}
	return addresses
}

// Watch implements [netdapi.Server].
func (d *Daemon) Watch(ctx context.Context, send func(netdapi.WatchOut) error) error {
	return change.Stream(ctx, &d.changed, func() (out netdapi.WatchOut) {
		d.mu.Lock()
		defer d.mu.Unlock()
		for _, l := range d.ranked() {
			out.Links = append(out.Links, l.describe())
		}
		return out
	}, send)
}

// Configure implements [netdapi.Server].
func (d *Daemon) Configure(_ context.Context, in netdapi.ConfigureIn) error {
	if err := netconf.CheckName(in.Link); err != nil {
		return ipc.InvalidParameter{Parameter: "link", Reason: err.Error()}
	}
	if _, err := netconf.Parse(in.Addressing); err != nil {
		return ipc.InvalidParameter{Parameter: "addressing", Reason: err.Error()}
	}
	defer d.rescan()
	slog.Info("a link is given settings", "link", in.Link, "addresses", in.Addressing.Addresses, "gateways", in.Addressing.Gateways)
	return d.settings.set(in.Link, in.Addressing)
}

// Prefer implements [netdapi.Server].
func (d *Daemon) Prefer(_ context.Context, in netdapi.PreferIn) error {
	if len(in.Links) > netconf.MaxLinks {
		return ipc.LimitExceeded{Limit: "links", Maximum: netconf.MaxLinks}
	}
	d.locked(func() {
		d.preferred = in.Links
		d.settle()
		d.saveRunState()
	})
	return nil
}

// GetCounters implements [netdapi.Server].
func (d *Daemon) GetCounters(context.Context) (out netdapi.GetCountersOut, err error) {
	links, err := d.config.Stack.Links()
	for _, l := range links {
		c := l.Counters
		out.Counters = append(out.Counters, netdapi.Counters{
			Link: l.Name, Epoch: c.Epoch, Received: c.Received, Sent: c.Sent, ReceivedPackets: c.ReceivedPackets, SentPackets: c.SentPackets,
		})
	}
	return out, failed(err)
}

func failed(err error) error {
	if err == nil {
		return nil
	}
	return netdapi.Failed{Reason: err.Error()}
}
