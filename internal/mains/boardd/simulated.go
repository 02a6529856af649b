//go:build rubussim

package boardd

import (
	"context"
	"path/filepath"
	"time"

	"github.com/rubus-os/rubus/api/simboardapi"
	"github.com/rubus-os/rubus/internal/boardconf"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/pkg/hal/board/boardsim"
	"github.com/rubus-os/rubus/pkg/hal/gpio"
	"github.com/rubus-os/rubus/pkg/hal/gpio/gpiosim"
	"github.com/rubus-os/rubus/pkg/ipc"
)

func connect(ctx context.Context, runDir string) (hardware, error) {
	board, err := boardsim.New(filepath.Join(runDir, "board"))
	if err != nil {
		return hardware{}, err
	}
	go board.NavigateBy(ctx, layout.Current().Path("receiver.nmea"))
	lines := gpiosim.New(header()...)
	return hardware{board: board.Board, lines: lines, watch: poll, ifaces: []ipc.Interface{simboardapi.Bind(hand{board, lines})}}, nil
}

// header has the owners that a Pi's kernel would tell of. The wires of the buses in software are sensord's own.
func header() []gpio.Line {
	lines := gpiosim.Pi("pinctrl-simulated")
	config, _ := boardconf.Load(layout.Current()) // run warns of a bad one
	for _, b := range config.Buses {
		for _, name := range append([]string{b.SDA, b.SCL, b.SCLK, b.MOSI, b.MISO}, b.CS...) {
			if line, err := gpio.Find(lines, config.Resolve(name)); err == nil && line.Consumer == "" {
				lines[line.Offset].Consumer = gpio.BusConsumer + b.Name
			}
		}
	}
	return lines
}

// poll stands for the kernel's events, which plain files do not have.
func poll(ctx context.Context, changed func(), _ ...string) error {
	for next := true; next; next = process.Sleep(ctx, 500*time.Millisecond) {
		changed()
	}
	return ctx.Err()
}

type hand struct {
	board *boardsim.Board
	lines *gpiosim.Driver
}

func (h hand) SetLevel(_ context.Context, in simboardapi.SetLevelIn) error {
	return h.lines.Put(in.Line, in.High)
}

func (h hand) GetLevel(_ context.Context, in simboardapi.GetLevelIn) (simboardapi.GetLevelOut, error) {
	high, err := h.lines.Measure(in.Line)
	return simboardapi.GetLevelOut{High: high}, err
}

func (h hand) Press(_ context.Context, in simboardapi.PressIn) error {
	if in.Code < 1 || in.Code > 0x2ff {
		return ipc.InvalidParameter{Parameter: "code", Reason: "it must be from 1 to 767"}
	}
	return h.board.Press(uint16(in.Code))
}
