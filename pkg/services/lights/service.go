// Package lights is the service that shows patterns on the LEDs.
package lights

import (
	"context"
	"iter"

	"github.com/rubus-os/rubus/api/boarddapi"
	"github.com/rubus-os/rubus/api/lightsapi"
	"github.com/rubus-os/rubus/internal/relay"
	"github.com/rubus-os/rubus/internal/upstream"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/services"
)

// daemonAPI is the service's view of boardd.
type daemonAPI interface {
	Watch(context.Context) iter.Seq2[boarddapi.WatchOut, error]
	ShowLight(context.Context, boarddapi.ShowLightIn) iter.Seq2[boarddapi.ShowLightOut, error]
}

type service struct {
	services.Base
	relay.Holders
	daemon daemonAPI
}

// New returns the service.
func New(daemon daemonAPI) services.Service { return &service{daemon: daemon} }

func (s *service) Start(_ context.Context, host services.Host) error {
	return host.Publish(lightsapi.Bind(s))
}

func (s *service) List(ctx context.Context) (out lightsapi.ListOut, err error) {
	board, err := upstream.First(ctx, s.daemon.Watch)
	for _, one := range board.Hardware.Lights {
		out.Lights = append(out.Lights, lightsapi.Light(one))
	}
	return out, err
}

func (s *service) Show(ctx context.Context, in lightsapi.ShowIn, send func(lightsapi.ShowOut) error) error {
	show := boarddapi.ShowLightIn{Owner: ipc.CallerOf(ctx).Name, Light: in.Light}
	for _, step := range in.Pattern {
		show.Pattern = append(show.Pattern, boarddapi.Step(step))
	}
	return relay.Stream(ctx, lightsapi.Name, &s.Holders, "has "+in.Light, s.daemon.ShowLight(ctx, show), func(boarddapi.ShowLightOut) error { return send(lightsapi.ShowOut{}) })
}
