// Code generated from com.example.Tally.varlink. DO NOT EDIT.

// Package tallyapi holds the stubs of the varlink interface com.example.Tally.
//
// Tally counts. It is the example of a bound service.
package tallyapi

import (
	"context"
	_ "embed"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Name is the name of the interface.
const Name = "com.example.Tally"

//go:embed com.example.Tally.varlink
var idl string

var description = &ipc.Description{Name: Name, IDL: idl, Errors: []ipc.ErrorType{}}

// AddOut holds a reply of Add.
type AddOut struct {
	// How many there are now.
	Total int64 `json:"total"`
}

// Server is what a service implements. A later release may add methods.
type Server interface {
	// Counts one more.
	//
	// It needs the permission "com.example.count".
	Add(ctx context.Context) (AddOut, error)
}

// Bind makes s ready to be published.
func Bind(s Server) ipc.Interface {
	return ipc.Interface{Description: description, Methods: map[string]ipc.Method{
		"Add": ipc.Unary("com.example.count", func(ctx context.Context, _ struct{}) (AddOut, error) {
			return s.Add(ctx)
		}),
	}}
}

// Client calls the interface.
type Client struct{ conn *ipc.Client }

// NewClient returns a client that calls through conn.
func NewClient(conn *ipc.Client) Client { return Client{conn} }

// Counts one more.
//
// It needs the permission "com.example.count".
func (c Client) Add(ctx context.Context) (AddOut, error) {
	return ipc.Call[AddOut](ctx, c.conn, description, "Add", struct{}{})
}
