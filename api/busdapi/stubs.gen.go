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

// The state of a bus.
type State struct {
	// Its name.
	Name string `json:"name"`
	// Its GPIO lines, if it is run in software.
	Lines []string `json:"lines,omitzero"`
	// Why it cannot be used, and what to do about it.
	Problem string `json:"problem,omitzero"`
	// What was wrong with its wires at the latest transfer, if it is run in software.
	Fault string `json:"fault,omitzero"`
	// Whether board.toml names it.
	Declared bool `json:"declared,omitzero"`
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

// DescribeOut holds a reply of Describe.
type DescribeOut struct {
	// Each of them.
	Buses []State `json:"buses"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v DescribeOut) MarshalJSON() ([]byte, error) {
	type plain DescribeOut
	if v.Buses == nil {
		v.Buses = []State{}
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

// ReadClockOut holds a reply of ReadClock.
type ReadClockOut struct {
	// Its driver and its place, such as "pcf8523 at i2c1-68".
	Name string `json:"name"`
	// How far it is ahead of the device's clock, in microseconds, give or take half a second.
	AheadMicros int64 `json:"ahead_us,omitzero"`
	// Why it has no time.
	Invalid string `json:"invalid,omitzero"`
	// Whether it says that its battery is low.
	BatteryLow bool `json:"battery_low,omitzero"`
}

// Server is what a service implements. A later release may add methods.
type Server interface {
	// Lists the buses.
	//
	// It needs the permission "sensor-hardware".
	List(ctx context.Context) (ListOut, error)
	// Describes the buses, and those that board.toml names and the board lacks.
	//
	// It needs the permission "sensor-hardware".
	Describe(ctx context.Context) (DescribeOut, error)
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
	// Reads the real-time clock that board.toml declares.
	//
	// It needs the permission "sensor-hardware".
	ReadClock(ctx context.Context) (ReadClockOut, error)
	// Sets that clock to the device's time, which takes up to a second.
	//
	// It needs the permission "sensor-hardware".
	SetClock(ctx context.Context) error
}

// Bind makes s ready to be published.
func Bind(s Server) ipc.Interface {
	return ipc.Interface{Description: description, Methods: map[string]ipc.Method{
		"List": ipc.Unary("sensor-hardware", func(ctx context.Context, _ struct{}) (ListOut, error) {
			return s.List(ctx)
		}),
		"Describe": ipc.Unary("sensor-hardware", func(ctx context.Context, _ struct{}) (DescribeOut, error) {
			return s.Describe(ctx)
		}),
		"Scan":     ipc.Unary("sensor-hardware", s.Scan),
		"Hold":     ipc.Streaming("sensor-hardware", s.Hold),
		"Transfer": ipc.Unary("sensor-hardware", s.Transfer),
		"ReadClock": ipc.Unary("sensor-hardware", func(ctx context.Context, _ struct{}) (ReadClockOut, error) {
			return s.ReadClock(ctx)
		}),
		"SetClock": ipc.Unary("sensor-hardware", func(ctx context.Context, _ struct{}) (struct{}, error) {
			return struct{}{}, s.SetClock(ctx)
		}),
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

// Describes the buses, and those that board.toml names and the board lacks.
//
// It needs the permission "sensor-hardware".
func (c Client) Describe(ctx context.Context) (DescribeOut, error) {
	return ipc.Call[DescribeOut](ctx, c.conn, description, "Describe", struct{}{})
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

// Reads the real-time clock that board.toml declares.
//
// It needs the permission "sensor-hardware".
func (c Client) ReadClock(ctx context.Context) (ReadClockOut, error) {
	return ipc.Call[ReadClockOut](ctx, c.conn, description, "ReadClock", struct{}{})
}

// Sets that clock to the device's time, which takes up to a second.
//
// It needs the permission "sensor-hardware".
func (c Client) SetClock(ctx context.Context) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "SetClock", struct{}{})
	return err
}
