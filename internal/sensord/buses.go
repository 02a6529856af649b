package sensord

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"sync"

	"github.com/rubus-os/rubus/api/busdapi"
	"github.com/rubus-os/rubus/internal/claims"
	"github.com/rubus-os/rubus/pkg/hal/bus"
	"github.com/rubus-os/rubus/pkg/hal/sensor/chips"
)

// maxTransfer is the size of spidev's buffer.
const maxTransfer = 4096

// Buses implements io.rubus.BusDaemon.
type Buses struct {
	Board *Board
	Chips *chips.Source
	// Clock is nil if board.toml declares none.
	Clock *Clock

	held claims.Table[*holding]
}

// A holding's lock is held during a transfer, and conn is nil outside the call that holds it.
type holding struct {
	sync.Mutex
	conn bus.Conn
}

// List implements [busdapi.Server].
func (b *Buses) List(context.Context) (busdapi.ListOut, error) {
	return busdapi.ListOut{Buses: b.Board.List()}, nil
}

// Describe implements [busdapi.Server].
func (b *Buses) Describe(context.Context) (busdapi.DescribeOut, error) {
	return busdapi.DescribeOut{Buses: b.Board.describe()}, nil
}

// Scan implements [busdapi.Server].
func (b *Buses) Scan(ctx context.Context, in busdapi.ScanIn) (out busdapi.ScanOut, err error) {
	if !isI2C(in.Bus) {
		return out, busdapi.Refused{Reason: fmt.Sprintf("%.32s is not the name of an I²C bus, such as i2c1", in.Bus)}
	}
	if err := b.Board.problem(in.Bus); err != nil {
		return out, refusal(err)
	}
	findings, remark, err := b.Chips.Scan(ctx, in.Bus)
	if fault := b.Board.fault(in.Bus); fault != nil {
		remark = fmt.Sprintf("The bus is stuck: %v; check the wiring, and the resistors that pull both lines up.", fault)
	}
	for _, f := range findings {
		if b.Clock.isAt(bus.Place{Bus: in.Bus, Address: f.Address}) {
			f.What = "kept for " + b.Clock.owner()
		}
		out.Findings = append(out.Findings, busdapi.Finding{Address: int64(f.Address), What: f.What})
	}
	out.Remark = remark
	return out, refusal(err)
}

func deviceOf(d busdapi.Device) (bus.Device, error) {
	device := bus.Device{Place: bus.Place{Bus: d.Bus, Address: addressOf(d.Address)}, Hz: d.Hz, Mode: int(d.Mode)}
	return device, refusal(device.Check())
}

func refusal(err error) error {
	if taken, is := errors.AsType[chips.Taken](err); is {
		return busdapi.Busy(taken)
	} else if taken, is := errors.AsType[claims.Taken](err); is {
		return busdapi.Busy(taken)
	} else if err != nil {
		return busdapi.Refused{Reason: err.Error()}
	}
	return nil
}

// Hold implements [busdapi.Server].
func (b *Buses) Hold(ctx context.Context, in busdapi.HoldIn, send func(busdapi.HoldOut) error) error {
	device, err := deviceOf(in.Device)
	if err != nil {
		return err
	}
	if b.Clock.isAt(device.Place) {
		return busdapi.Busy{Owner: b.Clock.owner()}
	}
	h := &holding{}
	release, err := b.held.Take(ctx, device.String(), in.Owner, h)
	if err != nil {
		return refusal(err)
	}
	defer release()
	conn, hangUp, err := b.Chips.Hold(device, in.Owner)
	if err != nil {
		return refusal(err)
	}
	defer hangUp()
	h.use(conn)
	defer h.use(nil)
	return claims.Keep(ctx, send)
}

func (h *holding) use(conn bus.Conn) {
	h.Lock()
	defer h.Unlock()
	h.conn = conn
}

// Transfer implements [busdapi.Server].
func (b *Buses) Transfer(_ context.Context, in busdapi.TransferIn) (out busdapi.TransferOut, err error) {
	device, err := deviceOf(in.Device)
	if err != nil {
		return out, err
	}
	write, err := hex.DecodeString(in.Write)
	if device.OnSPI() {
		in.Read = int64(len(write))
	}
	if err != nil || len(write) > maxTransfer || in.Read < 0 || in.Read > maxTransfer || len(write)+int(in.Read) == 0 {
		return out, refusal(fmt.Errorf("a transfer writes bytes in hex, reads, or both: up to %d each way", maxTransfer))
	}
	h, err := b.held.Get(device.String(), in.Owner)
	if err != nil {
		return out, refusal(err)
	}
	h.Lock()
	defer h.Unlock()
	if h.conn == nil {
		return out, refusal(claims.NotHeld(device.String()))
	}
	read := make([]byte, in.Read)
	if err := h.conn.Tx(write, read); err != nil {
		return out, refusal(fmt.Errorf("%s does not answer: %w", device.Place, err))
	}
	return busdapi.TransferOut{Read: hex.EncodeToString(read)}, nil
}
