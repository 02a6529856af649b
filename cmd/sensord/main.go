// Command sensord is the hardware daemon for sensors.
package main

import (
	"context"

	"golang.org/x/sync/errgroup"

	"github.com/rubus-os/rubus/api/sensordapi"
	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/internal/sensord"
	"github.com/rubus-os/rubus/pkg/system"
)

func main() { process.Main(run) }

func run(ctx context.Context) error {
	daemon := sensord.New(sources()...)
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return watchHardware(ctx, daemon.Rescan) })
	group.Go(func() error { return system.Connect().Serve(ctx, sensordapi.Bind(daemon)) })
	return group.Wait()
}
