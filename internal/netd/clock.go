package netd

import (
	"context"
	"net"
	"time"

	"github.com/beevik/ntp"

	"github.com/rubus-os/rubus/api/netdapi"
	"github.com/rubus-os/rubus/pkg/hal/network"
)

const (
	lookupTime = 10 * time.Second
	answerTime = 2 * time.Second
)

// QueryTime implements [netdapi.Server].
func (d *Daemon) QueryTime(ctx context.Context, in netdapi.QueryTimeIn) (out netdapi.QueryTimeOut, err error) {
	ctx, cancel := context.WithTimeout(ctx, lookupTime)
	defer cancel()
	response, err := ntp.QueryWithOptions(in.Server, ntp.QueryOptions{Timeout: answerTime, Dialer: func(_, address string) (net.Conn, error) {
		return d.config.Stack.Dial(ctx, network.Link{}, nil, "udp", address)
	}})
	if err == nil {
		out.OffsetMicros, err = response.ClockOffset.Microseconds(), response.Validate()
	}
	return out, failed(err)
}

// AdjustClock implements [netdapi.Server].
func (d *Daemon) AdjustClock(_ context.Context, in netdapi.AdjustClockIn) error {
	adjust := d.config.Clock.Step
	if in.Gradually {
		adjust = d.config.Clock.Slew
	}
	err := adjust(time.Duration(in.OffsetMicros) * time.Microsecond)
	if err == nil && in.Synchronised {
		err = d.config.Clock.Vouch()
	}
	return failed(err)
}
