//go:build rubussim

package boardd

import (
	"context"
	"path/filepath"
	"time"

	"github.com/rubus-os/rubus/api/simboardapi"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/pkg/hal/board/boardsim"
	"github.com/rubus-os/rubus/pkg/hal/gpio/gpiosim"
	"github.com/rubus-os/rubus/pkg/ipc"
)

func connect(ctx context.Context, runDir string) (hardware, error) {
	board, err := boardsim.New(filepath.Join(runDir, "board"))
	if err != nil {
		return hardware{}, err
	}
	go board.NavigateBy(ctx, layout.Current().Path("receiver.nmea"))
	lines := gpiosim.New(gpiosim.Header("pinctrl-simulated")...)
	return hardware{board: board.Board, lines: lines, watch: poll, ifaces: []ipc.Interface{simboardapi.Bind(hand{board, lines})}}, nil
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
