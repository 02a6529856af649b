// Package nettest runs netd and wifid in a test, on simulated hardware and with
// no sockets, so that they can run on the fake time of testing/synctest.
package nettest

import (
	"context"
	"errors"
	"iter"
	"net/netip"
	"slices"
	"sync"
	"testing"

	"github.com/rubus-os/rubus/api/netdapi"
	"github.com/rubus-os/rubus/api/wifidapi"
	"github.com/rubus-os/rubus/internal/netd"
	"github.com/rubus-os/rubus/internal/wifid"
	"github.com/rubus-os/rubus/pkg/hal/clock/clocksim"
	"github.com/rubus-os/rubus/pkg/hal/network/networksim"
	"github.com/rubus-os/rubus/pkg/hal/wifi"
	"github.com/rubus-os/rubus/pkg/system"
)

// Stream turns a server's streaming method into what a client has.
func Stream[T any](ctx context.Context, serve func(context.Context, func(T) error) error) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		enough := errors.New("the loop has ended")
		err := serve(ctx, func(reply T) error {
			if !yield(reply, nil) {
				return enough
			}
			return nil
		})
		if err != nil && !errors.Is(err, enough) {
			yield(*new(T), err)
		}
	}
}

// Run runs work until the test ends, or until stop is called.
func Run(t testing.TB, work func(context.Context) error) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() {
		if err := work(ctx); ctx.Err() == nil {
			t.Errorf("it has ended: %v", err)
		}
	})
	stop = func() {
		cancel()
		running.Wait()
	}
	t.Cleanup(stop)
	return stop
}

// Router returns the router of 192.168.NET.0/24.
func Router(net byte) *networksim.Router {
	return &networksim.Router{Address: netip.PrefixFrom(netip.AddrFrom4([4]byte{192, 168, net, 1}), 24)}
}

// Netd is netd, with the methods of its client.
type Netd struct {
	*netd.Daemon
	Config netd.Config
	Stop   func()
}

// StartNetd starts netd with new directories.
func StartNetd(t testing.TB, stack *networksim.Stack) Netd {
	return Netd{Config: netd.Config{Stack: stack, Clock: clocksim.Clock{}, Hostname: "rubus", Home: t.TempDir(), RunDir: t.TempDir()}}.Again(t)
}

// Again starts another netd with the same Config.
func (n Netd) Again(t testing.TB) Netd {
	n.Daemon = netd.New(n.Config)
	n.Stop = Run(t, n.Run)
	return n
}

// Watch is as the client's.
func (n Netd) Watch(ctx context.Context) iter.Seq2[netdapi.WatchOut, error] {
	return Stream(ctx, n.Daemon.Watch)
}

// Link returns a link as it is now.
func (n Netd) Link(name string) netdapi.Link {
	for out, err := range n.Watch(context.Background()) {
		if i := slices.IndexFunc(out.Links, func(l netdapi.Link) bool { return l.Name == name }); i >= 0 && err == nil {
			return out.Links[i]
		}
		break
	}
	return netdapi.Link{}
}

// Wifid is wifid, with the methods of its client.
type Wifid struct {
	*wifid.Daemon
	Stop func()
}

// StartWifid starts wifid.
func StartWifid(t testing.TB, driver wifi.Driver, home string, files ...wifidapi.File) Wifid {
	daemon := wifid.New(driver, files, home)
	return Wifid{daemon, Run(t, daemon.Run)}
}

// Watch is as the client's.
func (w Wifid) Watch(ctx context.Context, in wifidapi.WatchIn) iter.Seq2[wifidapi.WatchOut, error] {
	return Stream(ctx, func(ctx context.Context, send func(wifidapi.WatchOut) error) error {
		return w.Daemon.Watch(ctx, in, send)
	})
}

// WatchScans is as the client's.
func (w Wifid) WatchScans(ctx context.Context) iter.Seq2[wifidapi.WatchScansOut, error] {
	return Stream(ctx, w.Daemon.WatchScans)
}

// Broadcasts keeps what a service sends.
type Broadcasts struct {
	mu   sync.Mutex
	sent []system.Message
}

// Send keeps a broadcast.
func (b *Broadcasts) Send(_ context.Context, message system.Message) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.sent = append(b.sent, message)
	return nil
}

// SendSticky keeps a broadcast.
func (b *Broadcasts) SendSticky(ctx context.Context, message system.Message) error {
	return b.Send(ctx, message)
}

// Take returns the extras of the broadcasts with an action, and forgets those.
func Take[Extras any](b *Broadcasts, action string) (extras []Extras) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.sent = slices.DeleteFunc(b.sent, func(m system.Message) bool {
		if m.Action == action {
			value, _ := m.Extras.(Extras) // some have none
			extras = append(extras, value)
		}
		return m.Action == action
	})
	return extras
}

// From is a stream that a test feeds by hand.
func From[T any](ctx context.Context, replies <-chan T) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		for {
			select {
			case reply := <-replies:
				if !yield(reply, nil) {
					return
				}
			case <-ctx.Done():
				return
			}
		}
	}
}
