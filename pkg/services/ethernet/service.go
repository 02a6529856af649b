// Package ethernet is the service that tells of the wired interfaces, and sets their addresses.
package ethernet

import (
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/rubus-os/rubus/api/ethernetapi"
	"github.com/rubus-os/rubus/api/netdapi"
	"github.com/rubus-os/rubus/internal/change"
	"github.com/rubus-os/rubus/internal/upstream"
	"github.com/rubus-os/rubus/pkg/services"
)

// daemonAPI is the service's view of netd, which keeps the settings so that they hold without the service.
type daemonAPI interface {
	Watch(context.Context) iter.Seq2[netdapi.WatchOut, error]
	Configure(context.Context, netdapi.ConfigureIn) error
}

// Probe finds out whether the board has a wired interface.
func Probe(daemon daemonAPI) func(ctx context.Context, set func(present bool)) error {
	return upstream.Probe(daemon.Watch, func(out netdapi.WatchOut) bool { return len(wired(out)) > 0 })
}

type service struct {
	services.Base
	daemon  daemonAPI
	changed change.Signal
	// current is nil until netd has answered.
	current atomic.Pointer[[]ethernetapi.Interface]
}

// New returns the service.
func New(daemon daemonAPI) services.Service { return &service{daemon: daemon} }

func (s *service) Start(_ context.Context, host services.Host) error {
	host.Go(func(ctx context.Context) error {
		return upstream.Follow(ctx, s.daemon.Watch, func(out netdapi.WatchOut) error {
			s.current.Store(new(wired(out)))
			s.changed.Notify()
			return nil
		})
	})
	return host.Publish(ethernetapi.Bind(s))
}

func wired(out netdapi.WatchOut) (list []ethernetapi.Interface) {
	for _, l := range out.Links {
		state := ethernetapi.StateConnected
		switch {
		case l.Wireless:
			continue
		case l.Addressing.Unmanaged:
			state = ethernetapi.StateUnmanaged
		case l.UpSinceMicros == 0:
			state = ethernetapi.StateNoCable
		case len(l.Addresses) == 0:
			state = ethernetapi.StateObtainingAddress
		}
		list = append(list, ethernetapi.Interface{Name: l.Name, MAC: l.MAC, State: state, Addressing: ethernetapi.Addressing(l.Addressing), Addresses: l.Addresses, Problem: l.Problem})
	}
	slices.SortFunc(list, func(a, b ethernetapi.Interface) int { return strings.Compare(a.Name, b.Name) })
	return list
}

func (s *service) Dump(w io.Writer) {
	if list := s.current.Load(); list != nil {
		for _, i := range *list {
			fmt.Fprintf(w, "%s (%s): %s %v %s\n", i.Name, i.MAC, i.State, i.Addresses, i.Problem)
		}
	}
}

// List asks netd, so that it shows a change that has just been made.
func (s *service) List(ctx context.Context) (ethernetapi.ListOut, error) {
	for out, err := range s.daemon.Watch(ctx) {
		return ethernetapi.ListOut{Interfaces: wired(out)}, err
	}
	return ethernetapi.ListOut{}, errors.New("netd has not answered")
}

func (s *service) Watch(ctx context.Context, send func(ethernetapi.WatchOut) error) error {
	return change.Stream(ctx, &s.changed, s.current.Load, func(list *[]ethernetapi.Interface) error {
		if list == nil {
			return nil
		}
		return send(ethernetapi.WatchOut{Interfaces: *list})
	})
}

func (s *service) Configure(ctx context.Context, in ethernetapi.ConfigureIn) error {
	now, err := s.List(ctx)
	if err != nil {
		return err
	}
	if !slices.ContainsFunc(now.Interfaces, func(i ethernetapi.Interface) bool { return i.Name == in.Name }) {
		return ethernetapi.NoSuchInterface{Name: in.Name}
	}
	err = s.daemon.Configure(context.WithoutCancel(ctx), netdapi.ConfigureIn{Link: in.Name, Addressing: netdapi.Addressing(in.Addressing)})
	if failed, ok := errors.AsType[netdapi.Failed](err); ok {
		return ethernetapi.StorageFailed(failed)
	}
	return err
}
