// Code generated from io.rubus.Ethernet.varlink. DO NOT EDIT.

// Package ethernetapi holds the stubs of the varlink interface io.rubus.Ethernet.
//
// Ethernet tells of the wired interfaces, and sets their addresses.
package ethernetapi

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"iter"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Name is the name of the interface.
const Name = "io.rubus.Ethernet"

//go:embed io.rubus.Ethernet.varlink
var idl string

var description = &ipc.Description{Name: Name, IDL: idl, Errors: []ipc.ErrorType{
	ipc.ErrorTypeOf[NoSuchInterface](),
	ipc.ErrorTypeOf[StorageFailed](),
}}

// How a link gets its addresses. With nothing set, that is DHCP and IPv6 autoconfiguration.
type Addressing struct {
	// Static addresses, such as 192.168.1.5/24. One of IPv4 takes the place of DHCP.
	Addresses []string `json:"addresses,omitzero"`
	// Routers, at most one for each IP version, in place of those that the network names.
	Gateways []string `json:"gateways,omitzero"`
	// Name servers, ahead of those that the network names.
	DNS []string `json:"dns,omitzero"`
	// Whether to pick an address in 169.254.0.0/16 in place of DHCP.
	LinkLocal bool `json:"link_local,omitzero"`
	// Whether to leave the link alone, for a program that sets it up itself.
	Unmanaged bool `json:"unmanaged,omitzero"`
}

// How far an interface has come.
type State string

// The values of State.
const (
	// It has no link.
	StateNoCable State = "no_cable"
	// It has a link, and no address yet.
	StateObtainingAddress State = "obtaining_address"
	// It has an address.
	StateConnected State = "connected"
	// It is left to another program.
	StateUnmanaged State = "unmanaged"
)

// Known reports whether v is a value that this release defines.
func (v State) Known() bool {
	switch v {
	case StateNoCable, StateObtainingAddress, StateConnected, StateUnmanaged:
		return true
	}
	return false
}

// A wired interface.
type Interface struct {
	// The kernel's name for it.
	Name string `json:"name"`
	// Its hardware address.
	MAC string `json:"mac"`
	// How far it has come.
	State State `json:"state"`
	// Its settings.
	Addressing Addressing `json:"addressing"`
	// Its addresses.
	Addresses []string `json:"addresses,omitzero"`
	// Why its settings are not in effect.
	Problem string `json:"problem,omitzero"`
}

// There is no wired interface of that name.
type NoSuchInterface struct {
	// The name.
	Name string `json:"name"`
}

// ErrorName implements [ipc.TypedError].
func (NoSuchInterface) ErrorName() string { return Name + ".NoSuchInterface" }

func (e NoSuchInterface) Error() string {
	return fmt.Sprintf("there is no wired interface of that name: name %q", e.Name)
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

// ListOut holds a reply of List.
type ListOut struct {
	// The interfaces, by name.
	Interfaces []Interface `json:"interfaces"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v ListOut) MarshalJSON() ([]byte, error) {
	type plain ListOut
	if v.Interfaces == nil {
		v.Interfaces = []Interface{}
	}
	return json.Marshal(plain(v))
}

// WatchOut holds a reply of Watch.
type WatchOut struct {
	// The interfaces, by name.
	Interfaces []Interface `json:"interfaces"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v WatchOut) MarshalJSON() ([]byte, error) {
	type plain WatchOut
	if v.Interfaces == nil {
		v.Interfaces = []Interface{}
	}
	return json.Marshal(plain(v))
}

// ConfigureIn holds the parameters of Configure.
type ConfigureIn struct {
	// Its name.
	Name string `json:"name"`
	// Its settings.
	Addressing Addressing `json:"addressing"`
}

// Server is what a service implements. A later release may add methods.
type Server interface {
	// Lists the interfaces.
	//
	// It needs the permission "network-state".
	List(ctx context.Context) (ListOut, error)
	// Streams the interfaces, at once and after every change.
	//
	// It needs the permission "network-state".
	Watch(ctx context.Context, send func(WatchOut) error) error
	// Changes and keeps the settings of an interface.
	//
	// It needs the permission "manage-network".
	Configure(ctx context.Context, in ConfigureIn) error
}

// Bind makes s ready to be published.
func Bind(s Server) ipc.Interface {
	return ipc.Interface{Description: description, Methods: map[string]ipc.Method{
		"List": ipc.Unary("network-state", func(ctx context.Context, _ struct{}) (ListOut, error) {
			return s.List(ctx)
		}),
		"Watch": ipc.Streaming("network-state", func(ctx context.Context, _ struct{}, send func(WatchOut) error) error {
			return s.Watch(ctx, send)
		}),
		"Configure": ipc.Unary("manage-network", func(ctx context.Context, in ConfigureIn) (struct{}, error) {
			return struct{}{}, s.Configure(ctx, in)
		}),
	}}
}

// Client calls the interface.
type Client struct{ conn *ipc.Client }

// NewClient returns a client that calls through conn.
func NewClient(conn *ipc.Client) Client { return Client{conn} }

// Lists the interfaces.
//
// It needs the permission "network-state".
func (c Client) List(ctx context.Context) (ListOut, error) {
	return ipc.Call[ListOut](ctx, c.conn, description, "List", struct{}{})
}

// Streams the interfaces, at once and after every change.
//
// It needs the permission "network-state".
func (c Client) Watch(ctx context.Context) iter.Seq2[WatchOut, error] {
	return ipc.Stream[WatchOut](ctx, c.conn, description, "Watch", struct{}{})
}

// Changes and keeps the settings of an interface.
//
// It needs the permission "manage-network".
func (c Client) Configure(ctx context.Context, in ConfigureIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "Configure", in)
	return err
}
