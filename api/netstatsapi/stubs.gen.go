// Code generated from io.rubus.NetworkStats.varlink. DO NOT EDIT.

// Package netstatsapi holds the stubs of the varlink interface io.rubus.NetworkStats.
//
// NetworkStats counts what each interface carries, over reboots.
package netstatsapi

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Name is the name of the interface.
const Name = "io.rubus.NetworkStats"

//go:embed io.rubus.NetworkStats.varlink
var idl string

var description = &ipc.Description{Name: Name, IDL: idl, Errors: []ipc.ErrorType{
	ipc.ErrorTypeOf[NoSuchInterface](),
	ipc.ErrorTypeOf[StorageFailed](),
}}

// An amount of traffic.
type Usage struct {
	// Bytes received.
	Received int64 `json:"received"`
	// Bytes sent.
	Sent int64 `json:"sent"`
	// Packets received.
	ReceivedPackets int64 `json:"received_packets"`
	// Packets sent.
	SentPackets int64 `json:"sent_packets"`
}

// What one interface has carried.
type Interface struct {
	// Its name.
	Name string `json:"name"`
	// When counting began, in microseconds since 1970.
	SinceMicros int64 `json:"since_us"`
	// All since then.
	Total Usage `json:"total"`
	// The latest 62 days with traffic, by their date in UTC, such as 2026-12-20.
	Days map[string]Usage `json:"days"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v Interface) MarshalJSON() ([]byte, error) {
	type plain Interface
	if v.Days == nil {
		v.Days = map[string]Usage{}
	}
	return json.Marshal(plain(v))
}

// Nothing has been counted under that name.
type NoSuchInterface struct {
	// The name.
	Name string `json:"name"`
}

// ErrorName implements [ipc.TypedError].
func (NoSuchInterface) ErrorName() string { return Name + ".NoSuchInterface" }

func (e NoSuchInterface) Error() string {
	return fmt.Sprintf("nothing has been counted under that name: name %q", e.Name)
}

// The change could not be stored.
type StorageFailed struct {
	// Why.
	Reason string `json:"reason"`
}

// ErrorName implements [ipc.TypedError].
func (StorageFailed) ErrorName() string { return Name + ".StorageFailed" }

func (e StorageFailed) Error() string {
	return fmt.Sprintf("the change could not be stored: reason %q", e.Reason)
}

// GetOut holds a reply of Get.
type GetOut struct {
	// The interfaces, by name, with those that are gone.
	Interfaces []Interface `json:"interfaces"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v GetOut) MarshalJSON() ([]byte, error) {
	type plain GetOut
	if v.Interfaces == nil {
		v.Interfaces = []Interface{}
	}
	return json.Marshal(plain(v))
}

// ResetIn holds the parameters of Reset.
type ResetIn struct {
	// Its name.
	Name string `json:"name"`
}

// Server is what a service implements. A later release may add methods.
type Server interface {
	// Returns the counts, up to this moment.
	//
	// It needs the permission "network-state".
	Get(ctx context.Context) (GetOut, error)
	// Starts the count of an interface over.
	//
	// It needs the permission "manage-network".
	Reset(ctx context.Context, in ResetIn) error
}

// Bind makes s ready to be published.
func Bind(s Server) ipc.Interface {
	return ipc.Interface{Description: description, Methods: map[string]ipc.Method{
		"Get": ipc.Unary("network-state", func(ctx context.Context, _ struct{}) (GetOut, error) {
			return s.Get(ctx)
		}),
		"Reset": ipc.Unary("manage-network", func(ctx context.Context, in ResetIn) (struct{}, error) {
			return struct{}{}, s.Reset(ctx, in)
		}),
	}}
}

// Client calls the interface.
type Client struct{ conn *ipc.Client }

// NewClient returns a client that calls through conn.
func NewClient(conn *ipc.Client) Client { return Client{conn} }

// Returns the counts, up to this moment.
//
// It needs the permission "network-state".
func (c Client) Get(ctx context.Context) (GetOut, error) {
	return ipc.Call[GetOut](ctx, c.conn, description, "Get", struct{}{})
}

// Starts the count of an interface over.
//
// It needs the permission "manage-network".
func (c Client) Reset(ctx context.Context, in ResetIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "Reset", in)
	return err
}
