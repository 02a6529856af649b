package wifi

import (
	"context"
	"log/slog"
	"reflect"
	"time"

	"github.com/rubus-os/rubus/api/netdapi"
	"github.com/rubus-os/rubus/api/wifiapi"
	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/pkg/channel"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/system"
)

const (
	permission = "network-state"
	// signalStep is the change, in dB, that is worth a broadcast.
	signalStep = 5
)

// announce turns each status into its broadcasts.
func (s *service) announce(ctx context.Context) error {
	var last wifiapi.Status
	var strength int64
	return s.unsent.Drain(ctx, func(now wifiapi.Status, _ int64) error {
		tell := func(send func(context.Context, system.Message) error, action string) {
			if err := send(ctx, system.Message{Action: action, Extras: now, Permission: permission}); err != nil && ctx.Err() == nil {
				slog.Warn("cannot announce the state of Wi-Fi", "err", err)
			}
		}
		if now.State != last.State {
			tell(s.broadcasts.SendSticky, system.ActionWifiState)
		}
		if now.Connection != last.Connection || !reflect.DeepEqual(now.Link, last.Link) {
			tell(s.broadcasts.SendSticky, system.ActionWifiNetworkState)
		}
		if now.Signal == nil {
			strength = 0
		} else if change := now.Signal.Strength - strength; max(change, -change) >= signalStep {
			strength = now.Signal.Strength
			tell(s.broadcasts.Send, system.ActionWifiSignal)
		}
		last = now
		return nil
	})
}

func (s *service) trafficChannel() ipc.Interface {
	return wifiapi.TrafficChannel.NewServer(channel.Handlers[struct{}, struct{}, wifiapi.Traffic]{WhileConnected: s.pollTraffic}).Interface()
}

func (s *service) pollTraffic(ctx context.Context, push func(wifiapi.Traffic)) {
	var before netdapi.Counters
	var last wifiapi.Traffic
	for next := true; next; next = process.Sleep(ctx, time.Second) {
		out, _ := s.links.GetCounters(ctx) // while netd is away there is nothing to tell
		for _, c := range out.Counters {
			if c.Link != s.current().Interface {
				continue
			}
			now := wifiapi.Traffic{Received: c.Received - before.Received, Sent: c.Sent - before.Sent, ReceivedPackets: c.ReceivedPackets - before.ReceivedPackets, SentPackets: c.SentPackets - before.SentPackets}
			if idle := (wifiapi.Traffic{}); c.Epoch == before.Epoch && (now != idle || last != idle) {
				last = now
				push(now)
			}
			before = c
		}
	}
}
