package netd

import (
	"context"
	"errors"
	"hash/fnv"
	"log/slog"
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/rubus-os/rubus/internal/bootclock"
	"github.com/rubus-os/rubus/internal/dhcp"
	"github.com/rubus-os/rubus/internal/mdns"
	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/pkg/hal/network"
)

// An attachment is a link's time on one network, and what it has learnt there.
type attachment struct {
	since int64
	end   context.CancelFunc
	// doubt has the lease checked.
	doubt chan struct{}

	lease *dhcp.Lease
	// picked is the link-local address of IPv4.
	picked     netip.Prefix
	advertised advertised
	localName  string
}

func (l *link) attach() {
	slog.Info("a link is up", "link", l.Name)
	ctx, end := context.WithCancel(l.running)
	a := &attachment{since: bootclock.Micros(), end: end, doubt: make(chan struct{}, 1)}
	l.attachment = a
	stack, link, hostname := l.config.Stack, l.Link, l.config.Hostname

	switch {
	case l.static.LinkLocal:
		l.workers.Go(func() {
			if picked, ok := pickLinkLocal(ctx, stack, link); ok {
				l.update(ctx, func() { a.picked = picked })
			}
		})
	case !l.static.Static4():
		held, wish := l.earlier.leaseOf(link), l.wish
		a.lease = held
		client := &dhcp.Client{Stack: stack, Link: link, Hostname: hostname, Doubt: a.doubt, Changed: func(lease *dhcp.Lease) {
			l.update(ctx, func() { l.setLease(lease) })
		}}
		l.workers.Go(func() { client.Run(ctx, held, wish) })
	}
	l.workers.Go(func() {
		discoverRouters(ctx, stack, link, func(now advertised) { l.update(ctx, func() { a.advertised = now }) })
	})
	responder := &mdns.Responder{
		Stack: stack, Link: link, Hostname: hostname, Page: l.config.Page, Changed: &l.changed,
		Named: func(name string) { l.update(ctx, func() { a.localName = name }) },
		Addresses: func() (here []netip.Prefix, everywhere []netip.Addr) {
			l.locked(func() { here, everywhere = l.Addresses, l.everyAddress() })
			return here, everywhere
		},
	}
	l.workers.Go(func() { responder.Run(ctx) })
}

func (l *link) setLease(lease *dhcp.Lease) {
	if lease != nil && (l.lease == nil || l.lease.Address != lease.Address) {
		slog.Info("got a lease", "link", l.Name, "address", lease.Address, "from", lease.Server, "for", lease.Expiry)
		l.wish = lease.Address.Addr()
	}
	l.lease = lease
	l.saveRunState()
}

func (l *link) detach() {
	if l.attachment != nil {
		slog.Info("a link is down", "link", l.Name)
		l.end()
		l.attachment = nil
		l.saveRunState()
	}
}

// claimTime is how long another host gets to say that it has a link-local address.
const claimTime = 2500 * time.Millisecond

// pickLinkLocal finds a free address (RFC 3927). A link tries the same ones each time, and so tends to keep its own.
func pickLinkLocal(ctx context.Context, stack network.Stack, link network.Link) (picked netip.Prefix, ok bool) {
	seed := fnv.New64()
	seed.Write(link.MAC)
	random := rand.New(rand.NewPCG(seed.Sum64(), 0))
	for {
		address := netip.AddrFrom4([4]byte{169, 254, byte(1 + random.IntN(254)), byte(random.IntN(256))})
		asking, cancel := context.WithTimeout(ctx, claimTime)
		err := stack.Neighbor(asking, link, netip.Addr{}, address)
		cancel()
		if errors.Is(err, context.DeadlineExceeded) {
			return netip.PrefixFrom(address, 16), true
		}
		if !process.Sleep(ctx, time.Second) {
			return picked, false
		}
	}
}
