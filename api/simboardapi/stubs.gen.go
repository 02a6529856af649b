// Code generated from rubus.sim.Board.varlink. DO NOT EDIT.

// Package simboardapi holds the stubs of the varlink interface rubus.sim.Board.
//
// Board is the hand that touches the simulated board. Only "rubus sim" has it.
package simboardapi

import (
	"context"
	_ "embed"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Name is the name of the interface.
const Name = "rubus.sim.Board"

//go:embed rubus.sim.Board.varlink
var idl string

var description = &ipc.Description{Name: Name, IDL: idl, Errors: []ipc.ErrorType{}}

// SetLevelIn holds the parameters of SetLevel.
type SetLevelIn struct {
	// The line's name, such as GPIO17.
	Line string `json:"line"`
	// Whether it is high.
	High bool `json:"high"`
}

// GetLevelIn holds the parameters of GetLevel.
type GetLevelIn struct {
	// The line's name, such as GPIO17.
	Line string `json:"line"`
}

// GetLevelOut holds a reply of GetLevel.
type GetLevelOut struct {
	// Whether it is high.
	High bool `json:"high"`
}

// PressIn holds the parameters of Press.
type PressIn struct {
	// Its number in Linux, such as 30 for A or 116 for the power button.
	Code int64 `json:"code"`
}

// Server is what a service implements. A later release may add methods.
type Server interface {
	// Puts a level on a line from outside.
	//
	// It needs the permission "gpio".
	SetLevel(ctx context.Context, in SetLevelIn) error
	// Measures a line.
	//
	// It needs the permission "gpio".
	GetLevel(ctx context.Context, in GetLevelIn) (GetLevelOut, error)
	// Presses a key, and lets it go.
	//
	// It needs the permission "power".
	Press(ctx context.Context, in PressIn) error
}

// Bind makes s ready to be published.
func Bind(s Server) ipc.Interface {
	return ipc.Interface{Description: description, Methods: map[string]ipc.Method{
		"SetLevel": ipc.Unary("gpio", func(ctx context.Context, in SetLevelIn) (struct{}, error) {
			return struct{}{}, s.SetLevel(ctx, in)
		}),
		"GetLevel": ipc.Unary("gpio", s.GetLevel),
		"Press": ipc.Unary("power", func(ctx context.Context, in PressIn) (struct{}, error) {
			return struct{}{}, s.Press(ctx, in)
		}),
	}}
}

// Client calls the interface.
type Client struct{ conn *ipc.Client }

// NewClient returns a client that calls through conn.
func NewClient(conn *ipc.Client) Client { return Client{conn} }

// Puts a level on a line from outside.
//
// It needs the permission "gpio".
func (c Client) SetLevel(ctx context.Context, in SetLevelIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "SetLevel", in)
	return err
}

// Measures a line.
//
// It needs the permission "gpio".
func (c Client) GetLevel(ctx context.Context, in GetLevelIn) (GetLevelOut, error) {
	return ipc.Call[GetLevelOut](ctx, c.conn, description, "GetLevel", in)
}

// Presses a key, and lets it go.
//
// It needs the permission "power".
func (c Client) Press(ctx context.Context, in PressIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "Press", in)
	return err
}
