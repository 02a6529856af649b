// Package bus is the service that gives apps the devices on I²C and SPI.
package bus

import (
	"context"
	"fmt"
	"iter"

	"github.com/rubus-os/rubus/api/busapi"
	"github.com/rubus-os/rubus/api/busdapi"
	"github.com/rubus-os/rubus/internal/relay"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/services"
)

// daemonAPI is the service's view of sensord.
type daemonAPI interface {
	List(context.Context) (busdapi.ListOut, error)
	Scan(context.Context, busdapi.ScanIn) (busdapi.ScanOut, error)
	Hold(context.Context, busdapi.HoldIn) iter.Seq2[busdapi.HoldOut, error]
	Transfer(context.Context, busdapi.TransferIn) (busdapi.TransferOut, error)
}

type service struct {
	services.Base
	relay.Holders
	daemon daemonAPI
}

// New returns the service.
func New(daemon daemonAPI) services.Service { return &service{daemon: daemon} }

func (s *service) Start(_ context.Context, host services.Host) error {
	return host.Publish(busapi.Bind(s))
}

func (s *service) List(ctx context.Context) (busapi.ListOut, error) {
	out, err := s.daemon.List(ctx)
	return busapi.ListOut(out), err
}

// describer is a part of daemonAPI that came later, so New cannot ask for it.
type describer interface {
	Describe(context.Context) (busdapi.DescribeOut, error)
}

func (s *service) Describe(ctx context.Context) (out busapi.DescribeOut, err error) {
	daemon, can := s.daemon.(describer)
	if !can {
		return out, busapi.Refused{Reason: "the daemon does not describe its buses"}
	}
	all, err := daemon.Describe(ctx)
	for _, state := range all.Buses {
		out.Buses = append(out.Buses, busapi.State(state))
	}
	return out, err
}

func (s *service) Scan(ctx context.Context, in busapi.ScanIn) (busapi.ScanOut, error) {
	scan, err := s.daemon.Scan(ctx, busdapi.ScanIn(in))
	out := busapi.ScanOut{Remark: scan.Remark}
	for _, finding := range scan.Findings {
		out.Findings = append(out.Findings, busapi.Finding(finding))
	}
	return out, relay.Error(busapi.Name, err)
}

func (s *service) Hold(ctx context.Context, in busapi.HoldIn, send func(busapi.HoldOut) error) error {
	held := s.daemon.Hold(ctx, busdapi.HoldIn{Owner: ipc.CallerOf(ctx).Name, Device: busdapi.Device(in.Device)})
	what := fmt.Sprintf("has 0x%02x on %s", in.Device.Address, in.Device.Bus)
	return relay.Stream(ctx, busapi.Name, &s.Holders, what, held, func(busdapi.HoldOut) error { return send(busapi.HoldOut{}) })
}

func (s *service) Transfer(ctx context.Context, in busapi.TransferIn) (busapi.TransferOut, error) {
	out, err := s.daemon.Transfer(ctx, busdapi.TransferIn{Owner: ipc.CallerOf(ctx).Name, Device: busdapi.Device(in.Device), Write: in.Write, Read: in.Read})
	return busapi.TransferOut(out), relay.Error(busapi.Name, err)
}
