// Package vold is the program vold, which is the hardware daemon for disks.
package vold

import (
	"context"

	"golang.org/x/sync/errgroup"

	"github.com/rubus-os/rubus/api/voldapi"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/internal/vold"
	"github.com/rubus-os/rubus/pkg/system"
)

// Main runs the program.
func Main() { process.Main(run) }

func run(ctx context.Context) error {
	root := layout.Current()
	disks, err := openDisks(root)
	if err != nil {
		return err
	}
	daemon := vold.New(root, disks)
	defer daemon.UnmountAll()
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return watchHardware(ctx, daemon.Rescan) })
	group.Go(func() error { return system.Connect().Serve(ctx, voldapi.Bind(daemon)) })
	return group.Wait()
}
