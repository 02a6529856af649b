// Code generated from io.rubus.Greeting.varlink. DO NOT EDIT.

// Package greetingapi holds the stubs of the varlink interface io.rubus.Greeting.
//
// Greeting says hello. It is the example of a system service.
package greetingapi

import (
	"context"
	_ "embed"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Name is the name of the interface.
const Name = "io.rubus.Greeting"

//go:embed io.rubus.Greeting.varlink
var idl string

var description = &ipc.Description{Name: Name, IDL: idl, Errors: []ipc.ErrorType{}}

// GreetOut holds a reply of Greet.
type GreetOut struct {
	// The greeting.
	Text string `json:"text"`
}

// Server is what a service implements. A later release may add methods.
type Server interface {
	// Greets the caller by name.
	//
	// It needs the permission "status".
	Greet(ctx context.Context) (GreetOut, error)
}

// Bind makes s ready to be published.
func Bind(s Server) ipc.Interface {
	return ipc.Interface{Description: description, Methods: map[string]ipc.Method{
		"Greet": ipc.Unary("status", func(ctx context.Context, _ struct{}) (GreetOut, error) {
			return s.Greet(ctx)
		}),
	}}
}

// Client calls the interface.
type Client struct{ conn *ipc.Client }

// NewClient returns a client that calls through conn.
func NewClient(conn *ipc.Client) Client { return Client{conn} }

// Greets the caller by name.
//
// It needs the permission "status".
func (c Client) Greet(ctx context.Context) (GreetOut, error) {
	return ipc.Call[GreetOut](ctx, c.conn, description, "Greet", struct{}{})
}
