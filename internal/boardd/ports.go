package boardd

import (
	"cmp"
	"context"
	"errors"
	"os"
	"strings"
	"sync"

	"github.com/rubus-os/rubus/api/boarddapi"
	"github.com/rubus-os/rubus/pkg/hal/board"
)

type ports struct {
	board board.Board

	mu sync.Mutex
	// owners has who opened each last. The kernel knows whether it is still open.
	owners map[string]string
}

// OpenSerial implements [boarddapi.Server].
func (p *ports) OpenSerial(ctx context.Context, in boarddapi.OpenSerialIn) (out boarddapi.OpenSerialOut, err error) {
	s := in.Settings
	port, err := pick("serial port", strings.TrimPrefix(s.Port, "/dev/"), p.board.Ports(), func(p board.Port) []string { return append([]string{p.Name}, p.Aliases...) })
	if err != nil {
		return out, refusal(err)
	} else if port.Console {
		return out, boarddapi.Refused{Reason: port.Name + " is the kernel's console; set SerialConsole to disabled in config.json"}
	}
	file, err := p.board.OpenPort(ctx, port, board.LineSettings{
		Baud: s.Baud, DataBits: cmp.Or(s.DataBits, 8), Parity: cmp.Or(s.Parity, "none"), StopBits: cmp.Or(s.StopBits, 1), FlowControl: s.FlowControl,
	})
	p.mu.Lock()
	defer p.mu.Unlock()
	if errors.Is(err, board.ErrPortTaken) {
		return out, boarddapi.Busy{Owner: cmp.Or(p.owners[port.Name], "another program")}
	} else if err != nil {
		return out, refusal(err)
	}
	p.owners[port.Name], out.Files = in.Owner, []*os.File{file}
	return out, nil
}
