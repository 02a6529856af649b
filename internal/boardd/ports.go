package boardd

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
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
	port, err := p.find(strings.TrimPrefix(s.Port, "/dev/"))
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

func namesOfPort(port board.Port) []string { return append([]string{port.Name}, port.Aliases...) }

// find returns the one port that has a name.
func (p *ports) find(name string) (board.Port, error) {
	all := p.board.Ports()
	var sharing []string
	for _, port := range all {
		if slices.Contains(port.Aliases, name) { // the last is by its place
			sharing = append(sharing, fmt.Sprintf("%s (%s)", port.Aliases[len(port.Aliases)-1], port.Name))
		}
	}
	if len(sharing) > 1 {
		return board.Port{}, fmt.Errorf("'%.64s' is ambiguous: %d serial ports have that name; name one by its USB port: %s",
			name, len(sharing), strings.Join(sharing, " or "))
	}
	port, err := pick("serial port", name, all, namesOfPort)
	onUSB := strings.HasPrefix(name, "usb-") || strings.HasPrefix(name, "ttyUSB") || strings.HasPrefix(name, "ttyACM")
	if err == nil || !onUSB {
		return port, err
	}
	plugged, _ := p.board.USB()
	for _, device := range plugged {
		if device.NoDriver && slices.Contains(device.Aliases(), name) {
			return port, fmt.Errorf("there is no serial port '%.64s': %s. %s", name, lacksDriver(device), serialRemedy)
		} else if device.NoDriver {
			err = fmt.Errorf("%w; %s", err, lacksDriver(device))
		}
	}
	return port, err
}
