// Code generated from io.rubus.Profile.varlink. DO NOT EDIT.

// Package profileapi holds the stubs of the varlink interface io.rubus.Profile.
//
// Profile is on the socket of every Go program that serves calls. It is not registered.
package profileapi

import (
	"context"
	_ "embed"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Name is the name of the interface.
const Name = "io.rubus.Profile"

//go:embed io.rubus.Profile.varlink
var idl string

var description = &ipc.Description{Name: Name, IDL: idl, Errors: []ipc.ErrorType{}}

// TakeIn holds the parameters of Take.
type TakeIn struct {
	// One of cpu, heap, allocs and goroutine; or stacks, which is text.
	Kind string `json:"kind"`
	// How long cpu samples: from 1 to 60, and 10 by default.
	Seconds int64 `json:"seconds,omitzero"`
}

// TakeOut holds a reply of Take.
type TakeOut struct {
	// The profile, in base64.
	Profile string `json:"profile"`
}

// Server is what a service implements. A later release may add methods.
type Server interface {
	// Returns a profile in pprof's format.
	//
	// It needs the permission "dump".
	Take(ctx context.Context, in TakeIn) (TakeOut, error)
}

// Bind makes s ready to be published.
func Bind(s Server) ipc.Interface {
	return ipc.Interface{Description: description, Methods: map[string]ipc.Method{
		"Take": ipc.Unary("dump", s.Take),
	}}
}

// Client calls the interface.
type Client struct{ conn *ipc.Client }

// NewClient returns a client that calls through conn.
func NewClient(conn *ipc.Client) Client { return Client{conn} }

// Returns a profile in pprof's format.
//
// It needs the permission "dump".
func (c Client) Take(ctx context.Context, in TakeIn) (TakeOut, error) {
	return ipc.Call[TakeOut](ctx, c.conn, description, "Take", in)
}
