// Code generated from org.varlink.resolver.varlink. DO NOT EDIT.

// Package resolverapi holds the stubs of the varlink interface org.varlink.resolver.
//
// The standard varlink resolver, through which clients in any language find
// services. It listens at /run/org.varlink.resolver.
package resolverapi

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Name is the name of the interface.
const Name = "org.varlink.resolver"

//go:embed org.varlink.resolver.varlink
var idl string

var description = &ipc.Description{Name: Name, IDL: idl, Errors: []ipc.ErrorType{
	ipc.ErrorTypeOf[InterfaceNotFound](),
}}

// No service provides that interface.
type InterfaceNotFound struct {
	// The name that was asked for.
	Interface string `json:"interface"`
}

// ErrorName implements [ipc.TypedError].
func (InterfaceNotFound) ErrorName() string { return Name + ".InterfaceNotFound" }

func (e InterfaceNotFound) Error() string {
	return fmt.Sprintf("no service provides that interface: interface %q", e.Interface)
}

// GetInfoOut holds a reply of GetInfo.
type GetInfoOut struct {
	// Who makes the system.
	Vendor string `json:"vendor"`
	// The resolver's name.
	Product string `json:"product"`
	// The resolver's version.
	Version string `json:"version"`
	// Where to learn more.
	URL string `json:"url"`
	// The names of the interfaces.
	Interfaces []string `json:"interfaces"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v GetInfoOut) MarshalJSON() ([]byte, error) {
	type plain GetInfoOut
	if v.Interfaces == nil {
		v.Interfaces = []string{}
	}
	return json.Marshal(plain(v))
}

// ResolveIn holds the parameters of Resolve.
type ResolveIn struct {
	// The interface's name.
	Interface string `json:"interface"`
}

// ResolveOut holds a reply of Resolve.
type ResolveOut struct {
	// Its varlink address.
	Address string `json:"address"`
}

// Server is what a service implements. A later release may add methods.
type Server interface {
	// Describes the system and lists the interfaces that can be resolved.
	GetInfo(ctx context.Context) (GetInfoOut, error)
	// Returns the address of an interface. It waits only for a lazy service to start.
	Resolve(ctx context.Context, in ResolveIn) (ResolveOut, error)
}

// Bind makes s ready to be published.
func Bind(s Server) ipc.Interface {
	return ipc.Interface{Description: description, Methods: map[string]ipc.Method{
		"GetInfo": ipc.Unary("anyone", func(ctx context.Context, _ struct{}) (GetInfoOut, error) {
			return s.GetInfo(ctx)
		}),
		"Resolve": ipc.Unary("anyone", s.Resolve),
	}}
}

// Client calls the interface.
type Client struct{ conn *ipc.Client }

// NewClient returns a client that calls through conn.
func NewClient(conn *ipc.Client) Client { return Client{conn} }

// Describes the system and lists the interfaces that can be resolved.
func (c Client) GetInfo(ctx context.Context) (GetInfoOut, error) {
	return ipc.Call[GetInfoOut](ctx, c.conn, description, "GetInfo", struct{}{})
}

// Returns the address of an interface. It waits only for a lazy service to start.
func (c Client) Resolve(ctx context.Context, in ResolveIn) (ResolveOut, error) {
	return ipc.Call[ResolveOut](ctx, c.conn, description, "Resolve", in)
}
