package main

import (
	"context"
	"fmt"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/rubus-os/rubus/api/wifiapi"
	"github.com/rubus-os/rubus/pkg/system"
)

var sys = system.Connect()

// listen is an app that prints what it hears of the networks and the time.
func listen(ctx context.Context, _ []string) error {
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error {
		for b, err := range sys.Broadcasts().Receive(ctx, system.ActionWifiNetworkState, system.ActionTimeChanged) {
			var status wifiapi.Status
			if err == nil {
				err = b.Extras(&status)
			}
			if err != nil {
				return err
			}
			if status.Link == nil {
				fmt.Println(b.Action, status.Connection)
			} else {
				fmt.Println(b.Action, status.Connection, status.Link.SSID, status.Link.Addresses)
			}
		}
		return nil
	})
	group.Go(func() error {
		for event, err := range sys.Connectivity().Events(ctx) {
			if err != nil {
				return err
			}
			fmt.Println("network", event.Network.Interface, event.Change, "default:", event.Network.Default)
		}
		return nil
	})
	return group.Wait()
}

// traffic ends once the traffic poller has told of a megabyte.
func traffic(ctx context.Context, _ []string) error {
	var received int64
	for second, err := range sys.Wifi().Traffic(ctx) {
		if received += second.Received; err != nil || received >= 1<<20 {
			return err
		}
	}
	return ctx.Err()
}

// zone prints a summer's noon in UTC as local time, and in the zone that the manager gives.
func zone(ctx context.Context, _ []string) error {
	location, err := sys.Time().Zone(ctx)
	if err != nil {
		return err
	}
	noon := time.Date(2031, time.July, 1, 12, 0, 0, 0, time.UTC)
	fmt.Print(noon.Local().Format("15:04 MST, "), noon.In(location).Format("15:04 "), location)
	return nil
}
