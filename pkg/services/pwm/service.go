// Package pwm is the service that gives out the PWM channels.
package pwm

import (
	"context"
	"iter"

	"github.com/rubus-os/rubus/api/boarddapi"
	"github.com/rubus-os/rubus/api/pwmapi"
	"github.com/rubus-os/rubus/internal/relay"
	"github.com/rubus-os/rubus/internal/upstream"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/services"
)

// daemonAPI is the service's view of boardd.
type daemonAPI interface {
	Watch(context.Context) iter.Seq2[boarddapi.WatchOut, error]
	DrivePWM(context.Context, boarddapi.DrivePWMIn) iter.Seq2[boarddapi.DrivePWMOut, error]
	SetPWM(context.Context, boarddapi.SetPWMIn) error
}

type service struct {
	services.Base
	relay.Holders
	daemon daemonAPI
}

// New returns the service.
func New(daemon daemonAPI) services.Service { return &service{daemon: daemon} }

func (s *service) Start(_ context.Context, host services.Host) error {
	return host.Publish(pwmapi.Bind(s))
}

func (s *service) List(ctx context.Context) (out pwmapi.ListOut, err error) {
	board, err := upstream.First(ctx, s.daemon.Watch)
	for _, one := range board.Hardware.PWM {
		out.Channels = append(out.Channels, pwmapi.Channel(one))
	}
	return out, err
}

func (s *service) Drive(ctx context.Context, in pwmapi.DriveIn, send func(pwmapi.DriveOut) error) error {
	held := s.daemon.DrivePWM(ctx, boarddapi.DrivePWMIn{Owner: ipc.CallerOf(ctx).Name, Wave: boarddapi.Wave(in.Wave)})
	return relay.Stream(ctx, pwmapi.Name, &s.Holders, "drives "+in.Wave.Channel, held, func(boarddapi.DrivePWMOut) error { return send(pwmapi.DriveOut{}) })
}

func (s *service) Set(ctx context.Context, in pwmapi.SetIn) error {
	return relay.Error(pwmapi.Name, s.daemon.SetPWM(ctx, boarddapi.SetPWMIn{Owner: ipc.CallerOf(ctx).Name, Wave: boarddapi.Wave(in.Wave)}))
}
