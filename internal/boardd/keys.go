package boardd

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"syscall"

	"github.com/rubus-os/rubus/api/boarddapi"
	"github.com/rubus-os/rubus/internal/bootclock"
	"github.com/rubus-os/rubus/internal/fanout"
	"github.com/rubus-os/rubus/pkg/hal/board"
)

// keys reads every device all the time, so that none is missed between its arrival and a listener's.
type keys struct {
	board     board.Board
	listeners fanout.Listeners[boarddapi.ListenKeysOut]

	mu      sync.Mutex
	readers map[board.InputDevice]func()
}

func newKeys(b board.Board) *keys { return &keys{board: b, readers: map[board.InputDevice]func(){}} }

// follow returns once it listens to the devices, and to no others.
func (k *keys) follow(devices []board.InputDevice) {
	k.mu.Lock()
	defer k.mu.Unlock()
	for device, stop := range k.readers {
		if !slices.Contains(devices, device) {
			stop()
			delete(k.readers, device)
		}
	}
	for _, device := range devices {
		if k.readers[device] == nil {
			k.start(device)
		}
	}
}

func (k *keys) start(device board.InputDevice) {
	ctx, cancel := context.WithCancel(context.Background())
	opened, ended := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(ended)
		defer cancel()
		err := k.board.ReadKeys(ctx, device, func() { close(opened) }, func(key board.Key) {
			out := boarddapi.ListenKeysOut{Key: &boarddapi.Key{
				Device: device.Name, DeviceID: device.ID, USBPort: device.USBPort,
				Code: key.Code, Name: key.Name, Down: key.Down, Repeat: key.Repeat, TimeMicros: bootclock.Micros(),
			}}
			if key.AfterLoss {
				out.Missed = 1
			}
			k.listeners.Put(out)
		})
		if ctx.Err() == nil && !errors.Is(err, syscall.ENODEV) {
			slog.Warn("cannot read keys", "device", device.ID, "err", err)
		}
	}()
	select {
	case <-opened:
		k.readers[device] = func() {
			cancel()
			<-ended
		}
	case <-ended: // the next look tries again
	}
}

// ListenKeys implements [boarddapi.Server].
func (k *keys) ListenKeys(ctx context.Context, send func(boarddapi.ListenKeysOut) error) error {
	return k.listeners.Listen(ctx, func(out boarddapi.ListenKeysOut, missed int64) error {
		out.Missed += missed
		return send(out)
	})
}
