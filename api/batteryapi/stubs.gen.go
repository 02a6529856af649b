// Code generated from io.rubus.Battery.varlink. DO NOT EDIT.

// Package batteryapi holds the stubs of the varlink interface io.rubus.Battery.
//
// Battery tells of the battery, from the kernel or from an INA219.
package batteryapi

import (
	"context"
	_ "embed"
	"iter"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Name is the name of the interface.
const Name = "io.rubus.Battery"

//go:embed io.rubus.Battery.varlink
var idl string

var description = &ipc.Description{Name: Name, IDL: idl, Errors: []ipc.ErrorType{}}

// Which way the charge goes.
type State string

// The values of State.
const (
	// That cannot be told.
	StateUnknown State = "unknown"
	// It is being charged.
	StateCharging State = "charging"
	// It feeds the device.
	StateDischarging State = "discharging"
	// Neither, as when it is full.
	StateIdle State = "idle"
)

// Known reports whether v is a value that this release defines.
func (v State) Known() bool {
	switch v {
	case StateUnknown, StateCharging, StateDischarging, StateIdle:
		return true
	}
	return false
}

// The state of the battery.
type Status struct {
	// Whether it can be read.
	Present bool `json:"present"`
	// Which way the charge goes.
	State State `json:"state"`
	// How full it is, or -1.
	Percent int64 `json:"percent"`
	// Whether it has fallen to 15 %, and is not yet back at 20 % or charging.
	Low bool `json:"low"`
	// Its voltage.
	Volts float64 `json:"volts,omitzero"`
	// Its current, which is above 0 while it charges.
	Amperes float64 `json:"amperes,omitzero"`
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

// Server is what a service implements. A later release may add methods.
type Server interface {
	// Returns the state.
	//
	// It needs the permission "battery".
	GetStatus(ctx context.Context) (GetStatusOut, error)
	// Streams the state, at once and after every change.
	//
	// It needs the permission "battery".
	Watch(ctx context.Context, send func(WatchOut) error) error
}

// Bind makes s ready to be published.
func Bind(s Server) ipc.Interface {
	return ipc.Interface{Description: description, Methods: map[string]ipc.Method{
		"GetStatus": ipc.Unary("battery", func(ctx context.Context, _ struct{}) (GetStatusOut, error) {
			return s.GetStatus(ctx)
		}),
		"Watch": ipc.Streaming("battery", func(ctx context.Context, _ struct{}, send func(WatchOut) error) error {
			return s.Watch(ctx, send)
		}),
	}}
}

// Client calls the interface.
type Client struct{ conn *ipc.Client }

// NewClient returns a client that calls through conn.
func NewClient(conn *ipc.Client) Client { return Client{conn} }

// Returns the state.
//
// It needs the permission "battery".
func (c Client) GetStatus(ctx context.Context) (GetStatusOut, error) {
	return ipc.Call[GetStatusOut](ctx, c.conn, description, "GetStatus", struct{}{})
}

// Streams the state, at once and after every change.
//
// It needs the permission "battery".
func (c Client) Watch(ctx context.Context) iter.Seq2[WatchOut, error] {
	return ipc.Stream[WatchOut](ctx, c.conn, description, "Watch", struct{}{})
}
