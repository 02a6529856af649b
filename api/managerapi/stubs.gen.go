// Code generated from io.rubus.ServiceManager.varlink. DO NOT EDIT.

// Package managerapi holds the stubs of the varlink interface io.rubus.ServiceManager.
//
// ServiceManager names services. Calls do not pass through it: a client asks
// for an address and then talks to the service.
package managerapi

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"iter"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Name is the name of the interface.
const Name = "io.rubus.ServiceManager"

//go:embed io.rubus.ServiceManager.varlink
var idl string

var description = &ipc.Description{Name: Name, IDL: idl, Errors: []ipc.ErrorType{
	ipc.ErrorTypeOf[NotEntitled](),
	ipc.ErrorTypeOf[NameTaken](),
}}

// One name.
type Service struct {
	// The interface's name.
	Name string `json:"name"`
	// Its varlink address; absent while a lazy service is not running.
	Address string `json:"address,omitzero"`
	// The program that provides it.
	Owner string `json:"owner"`
	// Whether a lookup starts it.
	Lazy bool `json:"lazy,omitzero"`
}

// The caller is not entitled to that name. Add it to "provides" in init.toml.
type NotEntitled struct {
	// The name that was refused.
	Name string `json:"name"`
}

// ErrorName implements [ipc.TypedError].
func (NotEntitled) ErrorName() string { return Name + ".NotEntitled" }

func (e NotEntitled) Error() string {
	return fmt.Sprintf("the caller is not entitled to that name: name %q", e.Name)
}

// Another live process holds that name.
type NameTaken struct {
	// The name that was refused.
	Name string `json:"name"`
	// The program that holds it.
	Owner string `json:"owner"`
}

// ErrorName implements [ipc.TypedError].
func (NameTaken) ErrorName() string { return Name + ".NameTaken" }

func (e NameTaken) Error() string {
	return fmt.Sprintf("another live process holds that name: name %q, owner %q", e.Name, e.Owner)
}

// AddIn holds the parameters of Add.
type AddIn struct {
	// The interface's name.
	Name string `json:"name"`
	// The varlink address of a socket in the caller's runtime directory.
	Address string `json:"address"`
}

// AddOut holds a reply of Add.
type AddOut struct {
}

// CheckIn holds the parameters of Check.
type CheckIn struct {
	// The interface's name.
	Name string `json:"name"`
}

// CheckOut holds a reply of Check.
type CheckOut struct {
	// The service, if it is registered.
	Service *Service `json:"service,omitzero"`
}

// WaitIn holds the parameters of Wait.
type WaitIn struct {
	// The interface's name.
	Name string `json:"name"`
}

// WaitOut holds a reply of Wait.
type WaitOut struct {
	// The service.
	Service Service `json:"service"`
}

// ListOut holds a reply of List.
type ListOut struct {
	// The services, by name.
	Services []Service `json:"services"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v ListOut) MarshalJSON() ([]byte, error) {
	type plain ListOut
	if v.Services == nil {
		v.Services = []Service{}
	}
	return json.Marshal(plain(v))
}

// WatchOut holds a reply of Watch.
type WatchOut struct {
	// The services, by name.
	Services []Service `json:"services"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v WatchOut) MarshalJSON() ([]byte, error) {
	type plain WatchOut
	if v.Services == nil {
		v.Services = []Service{}
	}
	return json.Marshal(plain(v))
}

// Server is what a service implements. A later release may add methods.
type Server interface {
	// Registers a name for as long as the call stays open. The one reply says that
	// the name is registered. The caller must be entitled to the name by "provides".
	Add(ctx context.Context, in AddIn, send func(AddOut) error) error
	// Looks a name up without waiting, and without starting a lazy service.
	Check(ctx context.Context, in CheckIn) (CheckOut, error)
	// Waits until a name is registered, and starts its service if that is lazy.
	Wait(ctx context.Context, in WaitIn) (WaitOut, error)
	// Lists the registered names and the lazy ones.
	List(ctx context.Context) (ListOut, error)
	// Streams the list, at once and after every change.
	Watch(ctx context.Context, send func(WatchOut) error) error
}

// Bind makes s ready to be published.
func Bind(s Server) ipc.Interface {
	return ipc.Interface{Description: description, Methods: map[string]ipc.Method{
		"Add":   ipc.Streaming("anyone", s.Add),
		"Check": ipc.Unary("anyone", s.Check),
		"Wait":  ipc.Unary("anyone", s.Wait),
		"List": ipc.Unary("anyone", func(ctx context.Context, _ struct{}) (ListOut, error) {
			return s.List(ctx)
		}),
		"Watch": ipc.Streaming("anyone", func(ctx context.Context, _ struct{}, send func(WatchOut) error) error {
			return s.Watch(ctx, send)
		}),
	}}
}

// Client calls the interface.
type Client struct{ conn *ipc.Client }

// NewClient returns a client that calls through conn.
func NewClient(conn *ipc.Client) Client { return Client{conn} }

// Registers a name for as long as the call stays open. The one reply says that
// the name is registered. The caller must be entitled to the name by "provides".
func (c Client) Add(ctx context.Context, in AddIn) iter.Seq2[AddOut, error] {
	return ipc.Stream[AddOut](ctx, c.conn, description, "Add", in)
}

// Looks a name up without waiting, and without starting a lazy service.
func (c Client) Check(ctx context.Context, in CheckIn) (CheckOut, error) {
	return ipc.Call[CheckOut](ctx, c.conn, description, "Check", in)
}

// Waits until a name is registered, and starts its service if that is lazy.
func (c Client) Wait(ctx context.Context, in WaitIn) (WaitOut, error) {
	return ipc.Call[WaitOut](ctx, c.conn, description, "Wait", in)
}

// Lists the registered names and the lazy ones.
func (c Client) List(ctx context.Context) (ListOut, error) {
	return ipc.Call[ListOut](ctx, c.conn, description, "List", struct{}{})
}

// Streams the list, at once and after every change.
func (c Client) Watch(ctx context.Context) iter.Seq2[WatchOut, error] {
	return ipc.Stream[WatchOut](ctx, c.conn, description, "Watch", struct{}{})
}
