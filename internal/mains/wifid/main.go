// Package wifid is the program wifid, which is the hardware daemon for Wi-Fi.
package wifid

import (
	"context"
	"log/slog"
	"os"

	"golang.org/x/sync/errgroup"

	"github.com/rubus-os/rubus/api/wifidapi"
	"github.com/rubus-os/rubus/internal/bootclock"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/internal/wifid"
	"github.com/rubus-os/rubus/pkg/hal/wifi"
	"github.com/rubus-os/rubus/pkg/system"
)

// Main runs the program.
func Main() { process.Main(run) }

// hardware is the driver, and how its loading went.
type hardware struct {
	driver     wifi.Driver
	reloadable func() bool
	problem    error
}

func run(ctx context.Context) error {
	root, name := layout.Current(), os.Getenv(layout.NameVariable)
	files := wifid.ReadFiles(root)
	hw := openDriver(root, wifid.TakeReloadWish(root.RunDir(name)))
	daemon := wifid.New(hw.driver, files, root.Home(name))
	if hw.problem != nil {
		slog.Error("loading the radio's driver", "err", hw.problem)
		daemon.NoteLoadProblem(hw.problem)
	}
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return daemon.Guard(ctx, root.RunDir(name), bootclock.New(), hw.reloadable) })
	group.Go(func() error { return daemon.Run(ctx) })
	group.Go(func() error { return system.Connect().Serve(ctx, wifidapi.Bind(daemon)) })
	return group.Wait()
}
