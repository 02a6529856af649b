// Package installd is the program installd, which keeps the apps.
package installd

import (
	"context"
	"runtime"

	"golang.org/x/sync/errgroup"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/api/installdapi"
	"github.com/rubus-os/rubus/internal/firewall"
	"github.com/rubus-os/rubus/internal/installd"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/policy"
	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/pkg/system"
)

// Main runs the program.
func Main() { process.Main(run) }

func run(ctx context.Context) error {
	root, sys := layout.Current(), system.Connect()
	image, err := policy.Load(root)
	if err != nil {
		return err
	}
	config := installd.Config{Root: root, Init: initapi.NewClient(sys.Service(initapi.Name)), System: image, Arch: runtime.GOARCH, Allow: firewall.Allow}
	if image.Simulated { // the network is the host's
		config.Allow = func([]int64) error { return nil }
	}
	daemon, err := installd.New(ctx, config)
	if err != nil {
		return err
	}
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return daemon.Judge(ctx) })
	group.Go(func() error { return sys.Serve(ctx, installdapi.Bind(daemon)) })
	return group.Wait()
}
