// Package netd is the program netd, which is the hardware daemon for networks.
package netd

import (
	"context"
	"fmt"
	"os"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/rubus-os/rubus/api/netdapi"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/mdns"
	"github.com/rubus-os/rubus/internal/netd"
	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/pkg/system"
)

// Main runs the program.
func Main() { process.Main(run) }

func run(ctx context.Context) error {
	root, name := layout.Current(), os.Getenv(layout.NameVariable)
	hostname, err := os.ReadFile(root.Path(layout.Hostname))
	if err != nil {
		return err
	}
	config := netd.Config{Hostname: strings.TrimSpace(string(hostname)), Home: root.Home(name), RunDir: root.RunDir(name), Defaults: root.Path(layout.Addressing)}
	config.Page = pageOf(root)
	config.Stack, config.Clock = hardware(ctx, root)
	daemon := netd.New(config)
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return daemon.Run(ctx) })
	group.Go(func() error { return system.Connect().Serve(ctx, netdapi.Bind(daemon)) })
	return group.Wait()
}

// pageOf takes the image's port. A copy of that file on /perm is not seen.
func pageOf(root layout.Root) (page mdns.Page) {
	file := layout.HTTPPort
	if _, err := os.Stat(root.Path(layout.Certificate)); err == nil {
		file, page.TLS = layout.HTTPSPort, true
	}
	text, _ := os.ReadFile(root.Path(file)) // then nothing is offered
	_, _ = fmt.Sscan(string(text), &page.Port)
	return page
}
