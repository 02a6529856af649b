package main

import (
	"context"
	"fmt"

	"golang.org/x/sync/errgroup"

	"github.com/rubus-os/rubus/api/gpioapi"
	"github.com/rubus-os/rubus/api/usbapi"
	"github.com/rubus-os/rubus/pkg/system"
)

// useBoard is an app that keeps the line "pump" on, and tells of keys, USB devices and positions. Any error ends it.
func useBoard(ctx context.Context) error {
	pump, err := sys.GPIO().Drive(ctx, gpioapi.Output{Line: "pump", On: true, Safe: "off"})
	if err != nil {
		return err
	}
	defer pump.Close()
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error {
		for key, err := range sys.Input().Listen(ctx) {
			if err != nil {
				return err
			}
			fmt.Println("key", key.Name, key.Down, "on", key.Device)
		}
		return nil
	})
	group.Go(func() error {
		for b, err := range sys.Broadcasts().Receive(ctx, system.ActionBootCompleted, system.ActionUSBAttached, system.ActionUSBDetached) {
			var device usbapi.Device
			if err == nil {
				err = b.Extras(&device)
			}
			if err != nil {
				return err
			}
			fmt.Println(b.Action, device.VendorID, device.Product)
		}
		return nil
	})
	group.Go(func() error {
		for p, err := range sys.Location().Listen(ctx, 0, 100) {
			if err != nil {
				return err
			}
			fmt.Printf("at %.4f %.4f, %.0f m\n", p.Latitude, p.Longitude, p.Altitude)
		}
		return nil
	})
	return group.Wait()
}
