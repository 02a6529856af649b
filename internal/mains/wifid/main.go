// Package wifid is the program wifid, which is the hardware daemon for Wi-Fi.
package wifid

import (
	"context"
	"os"

	"golang.org/x/sync/errgroup"

	"github.com/rubus-os/rubus/api/wifidapi"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/internal/wifid"
	"github.com/rubus-os/rubus/pkg/system"
)

// Main runs the program.
func Main() { process.Main(run) }

func run(ctx context.Context) error {
	root := layout.Current()
	files := wifid.ReadFiles(root)
	daemon := wifid.New(openDriver(root), files, root.Home(os.Getenv(layout.NameVariable)))
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return daemon.Run(ctx) })
	group.Go(func() error { return system.Connect().Serve(ctx, wifidapi.Bind(daemon)) })
	return group.Wait()
}
