package netd

import (
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"time"

	"github.com/rubus-os/rubus/api/netdapi"
	"github.com/rubus-os/rubus/pkg/hal/network"
)

const (
	gatewayTime = 3 * time.Second
	fetchTime   = 10 * time.Second
	maxHeaders  = 16 << 10
)

// A way is what a probe needs to know of a link.
type way struct {
	network.Link
	gateways, dns []netip.Addr
	doubt         chan<- struct{}
}

func (d *Daemon) wayOf(name string) (way, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	l := d.named(name)
	if l == nil || l.attachment == nil {
		return way{}, netdapi.Failed{Reason: "the link is down"}
	}
	// A name server on this host is not reached through any link.
	dns := l.nameServers()
	if slices.ContainsFunc(dns, netip.Addr.IsLoopback) {
		dns = nil
	}
	return way{l.Link, l.gateways(), dns, l.doubt}, nil
}

// AskGateway implements [netdapi.Server]. It uses ARP and neighbour discovery, which no router can refuse as it can a ping.
func (d *Daemon) AskGateway(ctx context.Context, in netdapi.AskGatewayIn) (out netdapi.AskGatewayOut, err error) {
	w, err := d.wayOf(in.Link)
	if err != nil {
		return out, err
	}
	asking, cancel := context.WithTimeout(ctx, gatewayTime)
	defer cancel()
	results := make(chan error)
	for _, gateway := range w.gateways {
		var from netip.Addr
		if i := slices.IndexFunc(w.Addresses, func(p netip.Prefix) bool { return p.Addr().Is4() == gateway.Is4() }); i >= 0 {
			from = w.Addresses[i].Addr()
		}
		go func() { results <- d.config.Stack.Neighbor(asking, w.Link, from, gateway) }()
	}
	for range w.gateways {
		if <-results == nil {
			out.Answered = true
			cancel()
		}
	}
	if !out.Answered && len(w.gateways) > 0 && ctx.Err() == nil {
		select {
		case w.doubt <- struct{}{}:
		default:
		}
	}
	return out, nil
}

// Fetch implements [netdapi.Server].
func (d *Daemon) Fetch(ctx context.Context, in netdapi.FetchIn) (out netdapi.FetchOut, err error) {
	w, err := d.wayOf(in.Link)
	if err != nil {
		return out, err
	}
	ctx, cancel := context.WithTimeout(ctx, fetchTime)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, in.URL, nil)
	if err != nil {
		return out, failed(errors.Unwrap(err)) // without the URL, which may hold a secret
	}
	request.Header.Set("Cache-Control", "no-cache")
	transport := &http.Transport{DisableKeepAlives: true, DisableCompression: true, MaxResponseHeaderBytes: maxHeaders, DialContext: func(ctx context.Context, kind, address string) (net.Conn, error) {
		return d.config.Stack.Dial(ctx, w.Link, w.dns, kind, address)
	}}
	response, err := transport.RoundTrip(request)
	if err != nil {
		return out, failed(err)
	}
	defer response.Body.Close()
	n, _ := io.ReadFull(response.Body, make([]byte, 1)) // then it has none
	out = netdapi.FetchOut{Status: int64(response.StatusCode), HasBody: n > 0}
	if location, err := response.Location(); err == nil && isWeb(location) {
		out.Location = location.String()
	}
	return out, nil
}

func isWeb(u *url.URL) bool { return u.Scheme == "http" || u.Scheme == "https" }
