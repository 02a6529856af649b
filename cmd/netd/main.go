// Command netd is the hardware daemon for networks.
package main

import (
	"context"
	"os"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/rubus-os/rubus/api/netdapi"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/netd"
	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/pkg/system"
)

func main() { process.Main(run) }

func run(ctx context.Context) error {
	root, name := layout.Current(), os.Getenv(layout.NameVariable)
	hostname, err := os.ReadFile(root.Path(layout.Hostname))
	if err != nil {
		return err
	}
	config := netd.Config{Hostname: strings.TrimSpace(string(hostname)), Home: root.Home(name), RunDir: root.RunDir(name), Defaults: root.Path(layout.Addressing)}
	config.Stack, config.Clock = hardware(ctx, root)
	daemon := netd.New(config)
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return daemon.Run(ctx) })
	group.Go(func() error { return system.Connect().Serve(ctx, netdapi.Bind(daemon)) })
	return group.Wait()
}
