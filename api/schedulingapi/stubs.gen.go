// Code generated from io.rubus.SchedulingPolicy.varlink. DO NOT EDIT.

// Package schedulingapi holds the stubs of the varlink interface io.rubus.SchedulingPolicy.
//
// SchedulingPolicy shares the processor out among the apps.
package schedulingapi

import (
	"context"
	_ "embed"
	"fmt"
	"iter"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Name is the name of the interface.
const Name = "io.rubus.SchedulingPolicy"

//go:embed io.rubus.SchedulingPolicy.varlink
var idl string

var description = &ipc.Description{Name: Name, IDL: idl, Errors: []ipc.ErrorType{
	ipc.ErrorTypeOf[NoSuchApp](),
	ipc.ErrorTypeOf[Refused](),
}}

// No app has that name.
type NoSuchApp struct {
	// The name that was asked for.
	Name string `json:"name"`
}

// ErrorName implements [ipc.TypedError].
func (NoSuchApp) ErrorName() string { return Name + ".NoSuchApp" }

func (e NoSuchApp) Error() string {
	return fmt.Sprintf("no app has that name: name %q", e.Name)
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

// SetWeightIn holds the parameters of SetWeight.
type SetWeightIn struct {
	// The app's name.
	Name string `json:"name"`
	// From 1 to 10000; 0 is that of its manifest.
	Weight int64 `json:"weight"`
}

// HoldRealtimeIn holds the parameters of HoldRealtime.
type HoldRealtimeIn struct {
	// Its id in the kernel.
	Thread int64 `json:"thread"`
	// From 1 to 49, which is below the kernel's interrupts.
	Priority int64 `json:"priority"`
}

// HoldRealtimeOut holds a reply of HoldRealtime.
type HoldRealtimeOut struct {
}

// Server is what a service implements. A later release may add methods.
type Server interface {
	// Sets an app's share of the processor, at once and for good.
	//
	// It needs the permission "manage-apps".
	SetWeight(ctx context.Context, in SetWeightIn) error
	// Gives a thread of the caller real-time priority while the call is open. It replies once.
	//
	// It needs the permission "realtime".
	HoldRealtime(ctx context.Context, in HoldRealtimeIn, send func(HoldRealtimeOut) error) error
}

// Bind makes s ready to be published.
func Bind(s Server) ipc.Interface {
	return ipc.Interface{Description: description, Methods: map[string]ipc.Method{
		"SetWeight": ipc.Unary("manage-apps", func(ctx context.Context, in SetWeightIn) (struct{}, error) {
			return struct{}{}, s.SetWeight(ctx, in)
		}),
		"HoldRealtime": ipc.Streaming("realtime", s.HoldRealtime),
	}}
}

// Client calls the interface.
type Client struct{ conn *ipc.Client }

// NewClient returns a client that calls through conn.
func NewClient(conn *ipc.Client) Client { return Client{conn} }

// Sets an app's share of the processor, at once and for good.
//
// It needs the permission "manage-apps".
func (c Client) SetWeight(ctx context.Context, in SetWeightIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "SetWeight", in)
	return err
}

// Gives a thread of the caller real-time priority while the call is open. It replies once.
//
// It needs the permission "realtime".
func (c Client) HoldRealtime(ctx context.Context, in HoldRealtimeIn) iter.Seq2[HoldRealtimeOut, error] {
	return ipc.Stream[HoldRealtimeOut](ctx, c.conn, description, "HoldRealtime", in)
}
