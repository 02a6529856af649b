// Package gpio is the service that gives out the GPIO lines.
package gpio

import (
	"context"
	"iter"

	"github.com/rubus-os/rubus/api/boarddapi"
	"github.com/rubus-os/rubus/api/gpioapi"
	"github.com/rubus-os/rubus/internal/relay"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/services"
)

// daemonAPI is the service's view of boardd.
type daemonAPI interface {
	ListLines(context.Context) (boarddapi.ListLinesOut, error)
	WatchLine(context.Context, boarddapi.WatchLineIn) iter.Seq2[boarddapi.WatchLineOut, error]
	DriveLine(context.Context, boarddapi.DriveLineIn) iter.Seq2[boarddapi.DriveLineOut, error]
	SetLine(context.Context, boarddapi.SetLineIn) error
}

type service struct {
	services.Base
	relay.Holders
	daemon daemonAPI
}

// New returns the service.
func New(daemon daemonAPI) services.Service { return &service{daemon: daemon} }

func (s *service) Start(_ context.Context, host services.Host) error {
	return host.Publish(gpioapi.Bind(s))
}

func (s *service) List(ctx context.Context) (out gpioapi.ListOut, err error) {
	all, err := s.daemon.ListLines(ctx)
	for _, line := range all.Lines {
		out.Lines = append(out.Lines, gpioapi.Line(line))
	}
	return out, err
}

func (s *service) Watch(ctx context.Context, in gpioapi.WatchIn, send func(gpioapi.WatchOut) error) error {
	edges := s.daemon.WatchLine(ctx, boarddapi.WatchLineIn{Owner: ipc.CallerOf(ctx).Name, Input: boarddapi.Input(in.Input)})
	return relay.Stream(ctx, gpioapi.Name, &s.Holders, "reads "+in.Input.Line, edges, func(out boarddapi.WatchLineOut) error {
		return send(gpioapi.WatchOut{Edge: gpioapi.Edge(out.Edge)})
	})
}

func (s *service) Drive(ctx context.Context, in gpioapi.DriveIn, send func(gpioapi.DriveOut) error) error {
	held := s.daemon.DriveLine(ctx, boarddapi.DriveLineIn{Owner: ipc.CallerOf(ctx).Name, Output: boarddapi.Output(in.Output)})
	return relay.Stream(ctx, gpioapi.Name, &s.Holders, "drives "+in.Output.Line, held, func(boarddapi.DriveLineOut) error { return send(gpioapi.DriveOut{}) })
}

func (s *service) Set(ctx context.Context, in gpioapi.SetIn) error {
	return relay.Error(gpioapi.Name, s.daemon.SetLine(ctx, boarddapi.SetLineIn{Owner: ipc.CallerOf(ctx).Name, Line: in.Line, On: in.On}))
}
