// Package connectivity is the service that checks each network, and sends traffic through the best.
package connectivity

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"iter"
	"log/slog"
	"net/url"
	"path/filepath"
	"reflect"
	"slices"
	"sync"

	"github.com/rubus-os/rubus/api/connectivityapi"
	"github.com/rubus-os/rubus/api/netdapi"
	"github.com/rubus-os/rubus/internal/change"
	"github.com/rubus-os/rubus/internal/durable"
	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/internal/upstream"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/services"
	"github.com/rubus-os/rubus/pkg/system"
)

const (
	settingsVersion = 1
	maxURL          = 2048
)

// daemonAPI is the service's view of netd.
type daemonAPI interface {
	Watch(context.Context) iter.Seq2[netdapi.WatchOut, error]
	Prefer(context.Context, netdapi.PreferIn) error
	AskGateway(context.Context, netdapi.AskGatewayIn) (netdapi.AskGatewayOut, error)
	Fetch(context.Context, netdapi.FetchIn) (netdapi.FetchOut, error)
}

// broadcaster sends broadcasts.
type broadcaster interface {
	SendSticky(context.Context, system.Message) error
}

// Probe finds out whether netd runs.
func Probe(daemon daemonAPI) func(ctx context.Context, set func(present bool)) error {
	return upstream.Probe(daemon.Watch, func(netdapi.WatchOut) bool { return true })
}

type settings struct {
	URL string `json:"url,omitempty"`
}

type service struct {
	services.Base
	daemon     daemonAPI
	broadcasts broadcaster
	home       string
	host       services.Host
	settings   *durable.Value[settings]
	// learnt is told of links and checks, and published of the status that follows from them.
	learnt, published change.Signal

	mu sync.Mutex
	// links is nil until netd has answered, and status until each network has had its first check.
	links  *[]netdapi.Link
	checks map[string]*check
	status *connectivityapi.Status
}

// New returns the service, which keeps its settings in home.
func New(daemon daemonAPI, broadcasts broadcaster, home string) services.Service {
	return &service{daemon: daemon, broadcasts: broadcasts, home: home, checks: map[string]*check{}}
}

func (s *service) Start(_ context.Context, host services.Host) error {
	s.host, s.settings = host, durable.Open[settings](filepath.Join(s.home, "connectivity.json"), settingsVersion)
	host.Go(func(ctx context.Context) error {
		return upstream.Follow(ctx, s.daemon.Watch, func(out netdapi.WatchOut) error {
			s.learn(func() { s.links = &out.Links })
			return nil
		})
	})
	host.Go(s.steer)
	return host.Publish(connectivityapi.Bind(s))
}

// learn changes what is known, and then has one check running for each network.
func (s *service) learn(change func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	defer s.learnt.Notify()
	if change(); s.links == nil {
		return
	}
	running := s.checks
	s.checks = map[string]*check{}
	for _, l := range *s.links {
		if len(l.Addresses) == 0 {
			continue
		}
		old, wanted := running[l.Name], subject{l.Name, l.Gateways, l.DNS, s.settings.Get().URL}
		if old != nil && reflect.DeepEqual(old.subject, wanted) {
			s.checks[l.Name] = old
			delete(running, l.Name)
		} else {
			s.checks[l.Name] = s.startCheck(wanted, old)
		}
	}
	for _, c := range running {
		c.stop()
	}
}

// ranks orders the networks by what their checks have found.
var ranks = []connectivityapi.Validation{
	connectivityapi.ValidationValidated, connectivityapi.ValidationNoInternet, connectivityapi.ValidationCaptivePortal,
	connectivityapi.ValidationPending, connectivityapi.ValidationGatewaySilent, connectivityapi.ValidationLocalOnly,
}

// judge returns the status, and the networks in netd's present order. At the start it
// waits for every check, so that a restart of the service moves no traffic.
func (s *service) judge() (status *connectivityapi.Status, present []string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.links == nil {
		return nil, nil
	}
	status = &connectivityapi.Status{ValidationURL: redacted(s.settings.Get().URL)}
	for _, l := range *s.links {
		c := s.checks[l.Name]
		if c == nil {
			continue
		}
		if c.validation == connectivityapi.ValidationPending && s.status == nil {
			return nil, nil
		}
		n := connectivityapi.Network{
			Interface: l.Name, Transport: connectivityapi.TransportEthernet, Validation: c.validation, Detail: c.detail, Portal: c.portal,
			Addresses: l.Addresses, Gateways: l.Gateways, DNS: l.DNS, LocalName: l.LocalName,
		}
		if n.Validation != connectivityapi.ValidationValidated {
			n.Detail = cmp.Or(n.Detail, l.Problem)
		}
		if l.Wireless {
			n.Transport = connectivityapi.TransportWifi
		}
		status.Networks, present = append(status.Networks, n), append(present, l.Name)
	}
	slices.SortStableFunc(status.Networks, func(a, b connectivityapi.Network) int {
		return cmp.Or(slices.Index(ranks, a.Validation)-slices.Index(ranks, b.Validation), cmp.Compare(a.Transport, b.Transport))
	})
	if len(status.Networks) > 0 {
		status.Networks[0].Default = true
	}
	return status, present
}

// steer moves the traffic first, and then says so.
func (s *service) steer(ctx context.Context) error {
	var preferred []string
	return s.learnt.Until(ctx, func() (bool, error) {
		status, present := s.judge()
		if status == nil {
			return false, nil
		}
		var order []string
		for _, n := range status.Networks {
			order = append(order, n.Interface)
		}
		// A link that comes later then starts behind these, and takes no traffic before its check.
		for !slices.Equal(order, present) || !slices.Equal(order, preferred) {
			if err := s.daemon.Prefer(ctx, netdapi.PreferIn{Links: order}); err == nil {
				preferred = order
				break
			} else if !ipc.Transient(err) || !process.Sleep(ctx, firstRetry) {
				return false, err
			}
		}
		s.publish(ctx, status)
		return false, nil
	})
}

func (s *service) publish(ctx context.Context, status *connectivityapi.Status) {
	before := s.current()
	if reflect.DeepEqual(before, status) {
		return
	}
	s.mu.Lock()
	s.status = status
	s.mu.Unlock()
	s.published.Notify()
	if before == nil || headline(before) != headline(status) {
		slog.Info("the default network is " + headline(status))
	}
	if err := s.broadcasts.SendSticky(ctx, system.Message{Action: system.ActionConnectivityChanged, Extras: status, Permission: "network-state"}); err != nil && ctx.Err() == nil {
		slog.Warn("cannot announce the networks", "err", err)
	}
}

func headline(status *connectivityapi.Status) string {
	if len(status.Networks) == 0 {
		return "none"
	}
	return fmt.Sprintf("%s (%s)", status.Networks[0].Interface, status.Networks[0].Validation)
}

func (s *service) current() *connectivityapi.Status {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.status
}

func (s *service) Dump(w io.Writer) {
	status := s.current()
	if status == nil {
		fmt.Fprintln(w, "the first checks are under way")
		return
	}
	fmt.Fprintln(w, "default:", headline(status))
	for _, n := range status.Networks {
		fmt.Fprintf(w, "%s: %s %v via %v, DNS %v %s\n", n.Interface, n.Validation, n.Addresses, n.Gateways, n.DNS, n.Detail)
	}
}

func (s *service) GetStatus(ctx context.Context) (out connectivityapi.GetStatusOut, err error) {
	if err = s.published.Until(ctx, func() (bool, error) { return s.current() != nil, nil }); err == nil {
		out.Status = *s.current()
	}
	return out, err
}

func (s *service) Watch(ctx context.Context, send func(connectivityapi.WatchOut) error) error {
	return change.Stream(ctx, &s.published, s.current, func(status *connectivityapi.Status) error {
		if status == nil {
			return nil
		}
		return send(connectivityapi.WatchOut{Status: *status})
	})
}

// redacted leaves out the query, where a token would be.
func redacted(address string) string {
	u, _ := url.Parse(address) // it was checked when it was set
	if u == nil {
		return ""
	}
	if u.RawQuery != "" {
		u.RawQuery = "..."
	}
	return u.String()
}

func (s *service) SetValidationURL(_ context.Context, in connectivityapi.SetValidationURLIn) error {
	u, err := url.Parse(in.URL)
	if in.URL != "" && (err != nil || len(in.URL) > maxURL || (u.Scheme != "http" && u.Scheme != "https") || u.Hostname() == "" || u.User != nil) {
		return ipc.InvalidParameter{Parameter: "url", Reason: fmt.Sprintf("it must be an http or https URL of up to %d bytes, with no user or password", maxURL)}
	}
	defer s.learn(func() {})
	return s.settings.Update(func(settings) (settings, error) { return settings{in.URL}, nil },
		func(err error) error { return connectivityapi.StorageFailed{Reason: err.Error()} })
}
