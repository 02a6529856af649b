// Code generated from io.rubus.Power.varlink. DO NOT EDIT.

// Package powerapi holds the stubs of the varlink interface io.rubus.Power.
//
// Power reboots and switches off, keeps wake locks, and watches the supply and the heat.
package powerapi

import (
	"context"
	_ "embed"
	"encoding/json"
	"iter"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Name is the name of the interface.
const Name = "io.rubus.Power"

//go:embed io.rubus.Power.varlink
var idl string

var description = &ipc.Description{Name: Name, IDL: idl, Errors: []ipc.ErrorType{}}

// A wake lock.
type Lock struct {
	// The program that holds it.
	Owner string `json:"owner"`
	// What it is for.
	Name string `json:"name"`
}

// The state of the power.
type Status struct {
	// The wake locks. While there is one, idle work waits.
	Locks []Lock `json:"locks"`
	// Whether the supply has dipped in the last minute.
	UnderVoltage bool `json:"under_voltage"`
	// How often it has since this service started.
	Dips int64 `json:"dips"`
	// Whether the processor has reached 80 °C, and is not yet below 75.
	Hot bool `json:"hot"`
	// The processor's temperature, in whole °C.
	Temperature int64 `json:"temperature,omitzero"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v Status) MarshalJSON() ([]byte, error) {
	type plain Status
	if v.Locks == nil {
		v.Locks = []Lock{}
	}
	return json.Marshal(plain(v))
}

// GetStatusOut holds a reply of GetStatus.
type GetStatusOut struct {
	// The state.
	Status Status `json:"status"`
}

// WatchOut holds a reply of Watch.
type WatchOut struct {
	// The state.
	Status Status `json:"status"`
}

// HoldIn holds the parameters of Hold.
type HoldIn struct {
	// What it is for: up to 64 bytes.
	Name string `json:"name"`
}

// HoldOut holds a reply of Hold.
type HoldOut struct {
}

// LoadIn holds the parameters of Load.
type LoadIn struct {
	// For how long, in microseconds: up to 30 s.
	DurationMicros int64 `json:"duration_us"`
}

// RebootIn holds the parameters of Reboot.
type RebootIn struct {
	// Why, for the record that the next boot keeps.
	Reason string `json:"reason"`
}

// PowerOffIn holds the parameters of PowerOff.
type PowerOffIn struct {
	// Why, for the record that the next boot keeps.
	Reason string `json:"reason"`
}

// Server is what a service implements. A later release may add methods.
type Server interface {
	// Returns the state.
	//
	// It needs the permission "status".
	GetStatus(ctx context.Context) (GetStatusOut, error)
	// Streams the state, at once and after every change.
	//
	// It needs the permission "status".
	Watch(ctx context.Context, send func(WatchOut) error) error
	// Holds a wake lock, and replies once it does. That keeps the processor at its full speed.
	//
	// It needs the permission "wake-lock".
	Hold(ctx context.Context, in HoldIn, send func(HoldOut) error) error
	// Returns once no wake lock is held. Work that can wait calls it first.
	AwaitIdle(ctx context.Context) error
	// Keeps every core busy, and returns after that. A supply that is too weak then shows in the state.
	//
	// It needs the permission "power".
	Load(ctx context.Context, in LoadIn) error
	// Shuts down in order and boots again.
	//
	// It needs the permission "power".
	Reboot(ctx context.Context, in RebootIn) error
	// Shuts down in order and switches off.
	//
	// It needs the permission "power".
	PowerOff(ctx context.Context, in PowerOffIn) error
}

// Bind makes s ready to be published.
func Bind(s Server) ipc.Interface {
	return ipc.Interface{Description: description, Methods: map[string]ipc.Method{
		"GetStatus": ipc.Unary("status", func(ctx context.Context, _ struct{}) (GetStatusOut, error) {
			return s.GetStatus(ctx)
		}),
		"Watch": ipc.Streaming("status", func(ctx context.Context, _ struct{}, send func(WatchOut) error) error {
			return s.Watch(ctx, send)
		}),
		"Hold": ipc.Streaming("wake-lock", s.Hold),
		"AwaitIdle": ipc.Unary("anyone", func(ctx context.Context, _ struct{}) (struct{}, error) {
			return struct{}{}, s.AwaitIdle(ctx)
		}),
		"Load": ipc.Unary("power", func(ctx context.Context, in LoadIn) (struct{}, error) {
			return struct{}{}, s.Load(ctx, in)
		}),
		"Reboot": ipc.Unary("power", func(ctx context.Context, in RebootIn) (struct{}, error) {
			return struct{}{}, s.Reboot(ctx, in)
		}),
		"PowerOff": ipc.Unary("power", func(ctx context.Context, in PowerOffIn) (struct{}, error) {
			return struct{}{}, s.PowerOff(ctx, in)
		}),
	}}
}

// Client calls the interface.
type Client struct{ conn *ipc.Client }

// NewClient returns a client that calls through conn.
func NewClient(conn *ipc.Client) Client { return Client{conn} }

// Returns the state.
//
// It needs the permission "status".
func (c Client) GetStatus(ctx context.Context) (GetStatusOut, error) {
	return ipc.Call[GetStatusOut](ctx, c.conn, description, "GetStatus", struct{}{})
}

// Streams the state, at once and after every change.
//
// It needs the permission "status".
func (c Client) Watch(ctx context.Context) iter.Seq2[WatchOut, error] {
	return ipc.Stream[WatchOut](ctx, c.conn, description, "Watch", struct{}{})
}

// Holds a wake lock, and replies once it does. That keeps the processor at its full speed.
//
// It needs the permission "wake-lock".
func (c Client) Hold(ctx context.Context, in HoldIn) iter.Seq2[HoldOut, error] {
	return ipc.Stream[HoldOut](ctx, c.conn, description, "Hold", in)
}

// Returns once no wake lock is held. Work that can wait calls it first.
func (c Client) AwaitIdle(ctx context.Context) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "AwaitIdle", struct{}{})
	return err
}

// Keeps every core busy, and returns after that. A supply that is too weak then shows in the state.
//
// It needs the permission "power".
func (c Client) Load(ctx context.Context, in LoadIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "Load", in)
	return err
}

// Shuts down in order and boots again.
//
// It needs the permission "power".
func (c Client) Reboot(ctx context.Context, in RebootIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "Reboot", in)
	return err
}

// Shuts down in order and switches off.
//
// It needs the permission "power".
func (c Client) PowerOff(ctx context.Context, in PowerOffIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "PowerOff", in)
	return err
}
