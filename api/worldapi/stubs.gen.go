// Code generated from rubus.sim.World.varlink. DO NOT EDIT.

// Package worldapi holds the stubs of the varlink interface rubus.sim.World.
//
// World is what the simulated chips measure. Only "rubus sim" and "rubus vm" have it.
package worldapi

import (
	"context"
	_ "embed"
	"encoding/json"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Name is the name of the interface.
const Name = "rubus.sim.World"

//go:embed rubus.sim.World.varlink
var idl string

var description = &ipc.Description{Name: Name, IDL: idl, Errors: []ipc.ErrorType{}}

// GetOut holds a reply of Get.
type GetOut struct {
	// The quantities, by name.
	Values map[string]float64 `json:"values"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v GetOut) MarshalJSON() ([]byte, error) {
	type plain GetOut
	if v.Values == nil {
		v.Values = map[string]float64{}
	}
	return json.Marshal(plain(v))
}

// SetIn holds the parameters of Set.
type SetIn struct {
	// The quantities, by name.
	Values map[string]float64 `json:"values"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v SetIn) MarshalJSON() ([]byte, error) {
	type plain SetIn
	if v.Values == nil {
		v.Values = map[string]float64{}
	}
	return json.Marshal(plain(v))
}

// Server is what a service implements. A later release may add methods.
type Server interface {
	// Returns the quantities.
	//
	// It needs the permission "sensors".
	Get(ctx context.Context) (GetOut, error)
	// Changes some quantities. They then stay as they are set.
	//
	// It needs the permission "publish-sensors".
	Set(ctx context.Context, in SetIn) error
}

// Bind makes s ready to be published.
func Bind(s Server) ipc.Interface {
	return ipc.Interface{Description: description, Methods: map[string]ipc.Method{
		"Get": ipc.Unary("sensors", func(ctx context.Context, _ struct{}) (GetOut, error) {
			return s.Get(ctx)
		}),
		"Set": ipc.Unary("publish-sensors", func(ctx context.Context, in SetIn) (struct{}, error) {
			return struct{}{}, s.Set(ctx, in)
		}),
	}}
}

// Client calls the interface.
type Client struct{ conn *ipc.Client }

// NewClient returns a client that calls through conn.
func NewClient(conn *ipc.Client) Client { return Client{conn} }

// Returns the quantities.
//
// It needs the permission "sensors".
func (c Client) Get(ctx context.Context) (GetOut, error) {
	return ipc.Call[GetOut](ctx, c.conn, description, "Get", struct{}{})
}

// Changes some quantities. They then stay as they are set.
//
// It needs the permission "publish-sensors".
func (c Client) Set(ctx context.Context, in SetIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "Set", in)
	return err
}
