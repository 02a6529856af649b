// Code generated from io.rubus.NetworkGuard.varlink. DO NOT EDIT.

// Package netguardapi holds the stubs of the varlink interface io.rubus.NetworkGuard.
//
// NetworkGuard undoes a change of the network's settings that cuts the device off. Call Begin, make
// the change, and then call Keep through the network.
package netguardapi

import (
	"context"
	_ "embed"
	"fmt"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Name is the name of the interface.
const Name = "io.rubus.NetworkGuard"

//go:embed io.rubus.NetworkGuard.varlink
var idl string

var description = &ipc.Description{Name: Name, IDL: idl, Errors: []ipc.ErrorType{
	ipc.ErrorTypeOf[StorageFailed](),
}}

// The settings cannot be noted.
type StorageFailed struct {
	// Why.
	Reason string `json:"reason"`
}

// ErrorName implements [ipc.TypedError].
func (StorageFailed) ErrorName() string { return Name + ".StorageFailed" }

func (e StorageFailed) Error() string {
	return fmt.Sprintf("the settings cannot be noted: reason %q", e.Reason)
}

// BeginIn holds the parameters of Begin.
type BeginIn struct {
	// From 1 s to 30 minutes; 2 minutes by default.
	TimeoutMicros int64 `json:"timeout_us,omitzero"`
}

// KeepOut holds a reply of Keep.
type KeepOut struct {
	// Whether one was; it may have been undone.
	WasPending bool `json:"was_pending"`
}

// GetStatusOut holds a reply of GetStatus.
type GetStatusOut struct {
	// Whether one is.
	Pending bool `json:"pending"`
	// How long until it is undone.
	LeftMicros int64 `json:"left_us,omitzero"`
}

// Server is what a service implements. A later release may add methods.
type Server interface {
	// Notes the settings of Ethernet and Wi-Fi, and goes back to them unless Keep comes in time, also
	// across a reboot. A second call only moves the time.
	//
	// It needs the permission "manage-network".
	Begin(ctx context.Context, in BeginIn) error
	// Keeps the settings as they are, if a change is pending.
	//
	// It needs the permission "manage-network".
	Keep(ctx context.Context) (KeepOut, error)
	// Goes back now, if a change is pending.
	//
	// It needs the permission "manage-network".
	Undo(ctx context.Context) error
	// Says whether a change is pending.
	//
	// It needs the permission "network-state".
	GetStatus(ctx context.Context) (GetStatusOut, error)
}

// Bind makes s ready to be published.
func Bind(s Server) ipc.Interface {
	return ipc.Interface{Description: description, Methods: map[string]ipc.Method{
		"Begin": ipc.Unary("manage-network", func(ctx context.Context, in BeginIn) (struct{}, error) {
			return struct{}{}, s.Begin(ctx, in)
		}),
		"Keep": ipc.Unary("manage-network", func(ctx context.Context, _ struct{}) (KeepOut, error) {
			return s.Keep(ctx)
		}),
		"Undo": ipc.Unary("manage-network", func(ctx context.Context, _ struct{}) (struct{}, error) {
			return struct{}{}, s.Undo(ctx)
		}),
		"GetStatus": ipc.Unary("network-state", func(ctx context.Context, _ struct{}) (GetStatusOut, error) {
			return s.GetStatus(ctx)
		}),
	}}
}

// Client calls the interface.
type Client struct{ conn *ipc.Client }

// NewClient returns a client that calls through conn.
func NewClient(conn *ipc.Client) Client { return Client{conn} }

// Notes the settings of Ethernet and Wi-Fi, and goes back to them unless Keep comes in time, also
// across a reboot. A second call only moves the time.
//
// It needs the permission "manage-network".
func (c Client) Begin(ctx context.Context, in BeginIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "Begin", in)
	return err
}

// Keeps the settings as they are, if a change is pending.
//
// It needs the permission "manage-network".
func (c Client) Keep(ctx context.Context) (KeepOut, error) {
	return ipc.Call[KeepOut](ctx, c.conn, description, "Keep", struct{}{})
}

// Goes back now, if a change is pending.
//
// It needs the permission "manage-network".
func (c Client) Undo(ctx context.Context) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "Undo", struct{}{})
	return err
}

// Says whether a change is pending.
//
// It needs the permission "network-state".
func (c Client) GetStatus(ctx context.Context) (GetStatusOut, error) {
	return ipc.Call[GetStatusOut](ctx, c.conn, description, "GetStatus", struct{}{})
}
