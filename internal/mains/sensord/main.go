// Package sensord is the program sensord, which is the hardware daemon for sensors, and for the buses that they are on.
package sensord

import (
	"context"
	"errors"
	"io/fs"
	"log/slog"

	"golang.org/x/sync/errgroup"

	"github.com/rubus-os/rubus/api/busdapi"
	"github.com/rubus-os/rubus/api/publisherapi"
	"github.com/rubus-os/rubus/api/sensordapi"
	"github.com/rubus-os/rubus/internal/boardconf"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/internal/sensord"
	"github.com/rubus-os/rubus/pkg/hal/bus"
	"github.com/rubus-os/rubus/pkg/hal/bus/softbus"
	"github.com/rubus-os/rubus/pkg/hal/gpio"
	"github.com/rubus-os/rubus/pkg/hal/sensor/chips"
	"github.com/rubus-os/rubus/pkg/hal/sensor/sysfs"
	"github.com/rubus-os/rubus/pkg/hal/sensor/w1"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/system"
)

// hardware is what the drivers run on.
type hardware struct {
	buses bus.Buses
	pins  gpio.Taker
	// compatible is what the device tree says that the board is.
	compatible   string
	sys, oneWire fs.FS
	// watch calls changed when the kernel's sensors may be others.
	watch func(ctx context.Context, changed func()) error
	// The simulator has chips that need declaring, and an interface of its own.
	declared []chips.Declared
	ifaces   []ipc.Interface
}

// Main runs the program.
func Main() { process.Main(run) }

func run(ctx context.Context) error {
	board, loadErr := boardconf.Load(layout.Current())
	if err := errors.Join(loadErr, sensord.Check(board)); err != nil {
		slog.Error("going on without what is wrong in board.toml", "err", err)
	}
	config, _ := sensord.Chips(board)
	clock, _ := sensord.ClockOf(board)
	h := connect(board)
	machine := sensord.Machine{Compatible: h.compatible, Settings: boardconf.LoadBootSettings(layout.Current())}
	buses := sensord.NewBoard(h.buses, h.pins, softbus.Spin, machine, board)
	config.Declared = append(config.Declared, h.declared...)
	wired, apps := chips.NewSource(ctx, buses, config), sensord.NewPublisher()
	daemon := sensord.New(board.Sensors, sysfs.New(h.sys), w1.New(h.oneWire), wired, apps)
	apps.Changed = daemon.Rescan

	shared := &sensord.Buses{Board: buses, Chips: wired, Clock: clock}
	h.ifaces = append(h.ifaces, sensordapi.Bind(daemon), publisherapi.Bind(apps), busdapi.Bind(shared))
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return h.watch(ctx, daemon.Rescan) })
	group.Go(func() error { return wired.Watch(ctx, daemon.Rescan) })
	group.Go(func() error { return system.Connect().Serve(ctx, h.ifaces...) })
	return group.Wait()
}
