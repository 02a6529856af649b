// Package scheduling is the service that shares the processor out among the apps.
package scheduling

import (
	"context"
	"fmt"
	"iter"

	"github.com/rubus-os/rubus/api/installdapi"
	"github.com/rubus-os/rubus/api/schedulingapi"
	"github.com/rubus-os/rubus/internal/relay"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/services"
)

// daemonAPI is the service's view of installd.
type daemonAPI interface {
	SetWeight(context.Context, installdapi.SetWeightIn) error
	HoldRealtime(context.Context, installdapi.HoldRealtimeIn) iter.Seq2[installdapi.HoldRealtimeOut, error]
}

type service struct {
	services.Base
	relay.Holders
	daemon daemonAPI
}

// New returns the service.
func New(daemon daemonAPI) services.Service { return &service{daemon: daemon} }

func (s *service) Start(_ context.Context, host services.Host) error {
	return host.Publish(schedulingapi.Bind(s))
}

func (s *service) SetWeight(ctx context.Context, in schedulingapi.SetWeightIn) error {
	return relay.Error(schedulingapi.Name, s.daemon.SetWeight(ctx, installdapi.SetWeightIn(in)))
}

func (s *service) HoldRealtime(ctx context.Context, in schedulingapi.HoldRealtimeIn, send func(schedulingapi.HoldRealtimeOut) error) error {
	held := s.daemon.HoldRealtime(ctx, installdapi.HoldRealtimeIn{PID: int64(ipc.CallerOf(ctx).PID), Thread: in.Thread, Priority: in.Priority})
	return relay.Stream(ctx, schedulingapi.Name, &s.Holders, fmt.Sprintf("thread %d has priority %d", in.Thread, in.Priority), held,
		func(installdapi.HoldRealtimeOut) error { return send(schedulingapi.HoldRealtimeOut{}) })
}
