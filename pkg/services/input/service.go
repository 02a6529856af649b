// Package input is the service that tells of keys and buttons. It keeps none, since they may spell a password.
package input

import (
	"context"
	"iter"
	"sync"

	"github.com/rubus-os/rubus/api/boarddapi"
	"github.com/rubus-os/rubus/api/inputapi"
	"github.com/rubus-os/rubus/internal/fanout"
	"github.com/rubus-os/rubus/internal/relay"
	"github.com/rubus-os/rubus/internal/upstream"
	"github.com/rubus-os/rubus/pkg/services"
)

// daemonAPI is the service's view of boardd.
type daemonAPI interface {
	Watch(context.Context) iter.Seq2[boarddapi.WatchOut, error]
	ListenKeys(context.Context) iter.Seq2[boarddapi.ListenKeysOut, error]
}

type service struct {
	services.Base
	relay.Holders
	daemon    daemonAPI
	listeners fanout.Listeners[inputapi.ListenOut]
}

// New returns the service.
func New(daemon daemonAPI) services.Service { return &service{daemon: daemon} }

// Start publishes the service once the daemon's keys come, so that a listener which is told that it listens does.
func (s *service) Start(_ context.Context, host services.Host) error {
	publish := sync.OnceValue(func() error { return host.Publish(inputapi.Bind(s)) })
	host.Go(func(ctx context.Context) error {
		return upstream.Follow(ctx, s.daemon.ListenKeys, func(out boarddapi.ListenKeysOut) error {
			if out.Key != nil {
				s.listeners.Put(inputapi.ListenOut{Key: (*inputapi.Key)(out.Key), Missed: out.Missed})
			}
			return publish()
		})
	})
	return nil
}

func (s *service) List(ctx context.Context) (out inputapi.ListOut, err error) {
	board, err := upstream.First(ctx, s.daemon.Watch)
	for _, one := range board.Hardware.Input {
		out.Devices = append(out.Devices, inputapi.Device(one))
	}
	return out, err
}

func (s *service) Listen(ctx context.Context, send func(inputapi.ListenOut) error) error {
	remove, err := s.Add(ctx, "listens")
	if err != nil {
		return err
	}
	defer remove()
	return s.listeners.Listen(ctx, func(out inputapi.ListenOut, missed int64) error {
		out.Missed += missed
		return send(out)
	})
}
