// Code generated from io.rubus.BusDaemon.varlink. DO NOT EDIT.

// Package busdapi holds the stubs of the varlink interface io.rubus.BusDaemon.
//
// BusDaemon is the part of sensord that shares the buses between its drivers and the bus service.
package busdapi

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"iter"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Name is the name of the interface.
const Name = "io.rubus.BusDaemon"

//go:embed io.rubus.BusDaemon.varlink
var idl string

var description = &ipc.Description{Name: Name, IDL: idl, Errors: []ipc.ErrorType{
	ipc.ErrorTypeOf[Refused](),
	ipc.ErrorTypeOf[Busy](),
}}

// A place on a bus.
type Device struct {
	// The bus, such as i2c1 or spi0.0.
	Bus string `json:"bus"`
	// On I²C, the address of 7 bits.
	Address int64 `json:"address,omitzero"`
	// On SPI, the clock: 1 MHz by default.
	Hz int64 `json:"hz,omitzero"`
	// On SPI, the mode from 0 to 3.
	Mode int64 `json:"mode,omitzero"`
}

// What is at an address.
type Finding struct {
	// The address.
	Address int64 `json:"address"`
	// What it is, and who has it.
	What string `json:"what"`
}

// That cannot be done.
type Refused struct {
	// Why, and what to do about it.
	Reason string `json:"reason"`
}

// ErrorName implements [ipc.TypedError].
func (Refused) ErrorName() string { return Name + ".Refused" }

func (e Refused) Error() string {
	return fmt.Sprintf("that cannot be done: reason %q", e.Reason)
}

// Another has it.
type Busy struct {
	// The program or driver that has it.
	Owner string `json:"owner"`
}

// ErrorName implements [ipc.TypedError].
func (Busy) ErrorName() string { return Name + ".Busy" }

func (e Busy) Error() string {
	return fmt.Sprintf("another has it: owner %q", e.Owner)
}

// ListOut holds a reply of List.
type ListOut struct {
	// Their names.
	Buses []string `json:"buses"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v ListOut) MarshalJSON() ([]byte, error) {
	type plain ListOut
	if v.Buses == nil {
		v.Buses = []string{}
	}
	return json.Marshal(plain(v))
}

// ScanIn holds the parameters of Scan.
type ScanIn struct {
	// The bus.
	Bus string `json:"bus"`
}

// ScanOut holds a reply of Scan.
type ScanOut struct {
	// What answers, or is spoken for.
	Findings []Finding `json:"findings"`
	// What that suggests.
	Remark string `json:"remark,omitzero"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v ScanOut) MarshalJSON() ([]byte, error) {
	type plain ScanOut
	if v.Findings == nil {
		v.Findings = []Finding{}
	}
	return json.Marshal(plain(v))
}

// HoldIn holds the parameters of Hold.
type HoldIn struct {
	// The program that it is done for.
	Owner string `json:"owner"`
	// The place.
	Device Device `json:"device"`
}

// HoldOut holds a reply of Hold.
type HoldOut struct {
}

// TransferIn holds the parameters of Transfer.
type TransferIn struct {
	// The program that it is done for.
	Owner string `json:"owner"`
	// The place.
	Device Device `json:"device"`
	// What to send, in hex: up to 4096 bytes.
	Write string `json:"write,omitzero"`
	// On I²C, how many bytes to read after that: up to 4096. SPI reads as many as it sends.
	Read int64 `json:"read,omitzero"`
}

// TransferOut holds a reply of Transfer.
type TransferOut struct {
	// What was read, in hex.
	Read string `json:"read"`
}

// Server is what a service implements. A later release may add methods.
type Server interface {
	// Lists the buses.
	//
	// It needs the permission "sensor-hardware".
	List(ctx context.Context) (ListOut, error)
	// Looks at every address of an I²C bus. It writes only where a chip that Rubus can identify may be.
	//
	// It needs the permission "sensor-hardware".
	Scan(ctx context.Context, in ScanIn) (ScanOut, error)
	// Takes a place on a bus, and replies once it has.
	//
	// It needs the permission "sensor-hardware".
	Hold(ctx context.Context, in HoldIn, send func(HoldOut) error) error
	// Makes one transfer at a place that the owner holds.
	//
	// It needs the permission "sensor-hardware".
	Transfer(ctx context.Context, in TransferIn) (TransferOut, error)
}

// Bind makes s ready to be published.
func Bind(s Server) ipc.Interface {
	return ipc.Interface{Description: description, Methods: map[string]ipc.Method{
		"List": ipc.Unary("sensor-hardware", func(ctx context.Context, _ struct{}) (ListOut, error) {
			return s.List(ctx)
		}),
		"Scan":     ipc.Unary("sensor-hardware", s.Scan),
		"Hold":     ipc.Streaming("sensor-hardware", s.Hold),
		"Transfer": ipc.Unary("sensor-hardware", s.Transfer),
	}}
}

// Client calls the interface.
type Client struct{ conn *ipc.Client }

// NewClient returns a client that calls through conn.
func NewClient(conn *ipc.Client) Client { return Client{conn} }

// Lists the buses.
//
// It needs the permission "sensor-hardware".
func (c Client) List(ctx context.Context) (ListOut, error) {
	return ipc.Call[ListOut](ctx, c.conn, description, "List", struct{}{})
}

// Looks at every address of an I²C bus. It writes only where a chip that Rubus can identify may be.
//
// It needs the permission "sensor-hardware".
func (c Client) Scan(ctx context.Context, in ScanIn) (ScanOut, error) {
	return ipc.Call[ScanOut](ctx, c.conn, description, "Scan", in)
}

// Takes a place on a bus, and replies once it has.
//
// It needs the permission "sensor-hardware".
func (c Client) Hold(ctx context.Context, in HoldIn) iter.Seq2[HoldOut, error] {
	return ipc.Stream[HoldOut](ctx, c.conn, description, "Hold", in)
}

// Makes one transfer at a place that the owner holds.
//
// It needs the permission "sensor-hardware".
func (c Client) Transfer(ctx context.Context, in TransferIn) (TransferOut, error) {
	return ipc.Call[TransferOut](ctx, c.conn, description, "Transfer", in)
}
