// Package boardd is the program boardd, which is the hardware daemon for the board's pins, LEDs, keys, ports and supply.
package boardd

import (
	"context"
	"iter"
	"os"

	"golang.org/x/sync/errgroup"

	"github.com/rubus-os/rubus/api/boarddapi"
	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/internal/boardconf"
	"github.com/rubus-os/rubus/internal/boardd"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/internal/upstream"
	"github.com/rubus-os/rubus/pkg/hal/board"
	"github.com/rubus-os/rubus/pkg/hal/gpio"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/system"
)

// hardware is what the drivers run on.
type hardware struct {
	board board.Board
	lines gpio.Driver
	// watch calls changed at once, and when the kernel tells of one of the subsystems.
	watch func(ctx context.Context, changed func(), subsystems ...string) error
	// The simulator has an interface of its own.
	ifaces []ipc.Interface
}

// Main runs the program.
func Main() { process.Main(run) }

func run(ctx context.Context) error {
	root, sys := layout.Current(), system.Connect()
	runDir, pid1 := root.RunDir(os.Getenv(layout.NameVariable)), initapi.NewClient(sys.Service(initapi.Name))
	h, err := connect(ctx, runDir)
	if err != nil {
		return err
	}
	group, ctx := errgroup.WithContext(ctx)
	config, err := boardconf.Load(root)
	if err != nil { // rubus builds no such image, but gok does
		in := initapi.WarnIn{Warning: initapi.Warning{ID: "board-config", Summary: "board.toml is not used: " + err.Error(), Remedy: "Mend the file, and update the device."}}
		group.Go(func() error {
			return upstream.Keep(ctx, func(ctx context.Context) iter.Seq2[initapi.WarnOut, error] { return pid1.Warn(ctx, in) })
		})
	}
	daemon := boardd.New(h.board, h.lines, config, runDir)
	defer daemon.Close()
	group.Go(func() error { return h.watch(ctx, daemon.Rescan, "gpio", "pwm", "leds", "input", "usb", "tty") })
	group.Go(func() error { return h.watch(ctx, daemon.Remeasure, "hwmon", "power_supply") })
	group.Go(func() error { return daemon.Measure(ctx) })
	group.Go(func() error { return daemon.WarnOfUSB(ctx, pid1) })
	group.Go(func() error {
		return upstream.Follow(ctx, pid1.WatchHealth, func(health initapi.WatchHealthOut) error {
			daemon.ShowHealth(health)
			return nil
		})
	})
	group.Go(func() error { return sys.Serve(ctx, append(h.ifaces, boarddapi.Bind(daemon))...) })
	return group.Wait()
}
