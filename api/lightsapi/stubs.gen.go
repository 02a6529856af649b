// Code generated from io.rubus.Lights.varlink. DO NOT EDIT.

// Package lightsapi holds the stubs of the varlink interface io.rubus.Lights.
//
// Lights shows patterns on the board's LEDs. An LED has one owner, for as long as its call is open.
// The service ends that call if the daemon below it restarts; make it again then.
package lightsapi

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"iter"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Name is the name of the interface.
const Name = "io.rubus.Lights"

//go:embed io.rubus.Lights.varlink
var idl string

var description = &ipc.Description{Name: Name, IDL: idl, Errors: []ipc.ErrorType{
	ipc.ErrorTypeOf[Refused](),
	ipc.ErrorTypeOf[Busy](),
}}

// An LED.
type Light struct {
	// The kernel's name for it, such as ACT.
	Name string `json:"name"`
	// Whether it has levels between off and on.
	Dimmable bool `json:"dimmable,omitzero"`
	// Where it is plugged in, such as 1-1.2, if it is on USB.
	USBPort string `json:"usb_port,omitzero"`
}

// One step of a pattern.
type Step struct {
	// From 0, which is off, to 1.
	Level float64 `json:"level"`
	// How long it lasts, in milliseconds: from 10 to an hour. A pattern of one step needs none.
	TimeMillis int64 `json:"time_ms,omitzero"`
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

// Another has it.
type Busy struct {
	// The program or driver that has it.
	Owner string `json:"owner"`
}

// ErrorName implements [ipc.TypedError].
func (Busy) ErrorName() string { return Name + ".Busy" }

func (e Busy) Error() string {
	return fmt.Sprintf("another has it: owner %q", e.Owner)
}

// ListOut holds a reply of List.
type ListOut struct {
	// The LEDs.
	Lights []Light `json:"lights"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v ListOut) MarshalJSON() ([]byte, error) {
	type plain ListOut
	if v.Lights == nil {
		v.Lights = []Light{}
	}
	return json.Marshal(plain(v))
}

// ShowIn holds the parameters of Show.
type ShowIn struct {
	// The LED.
	Light string `json:"light"`
	// Up to 64 steps.
	Pattern []Step `json:"pattern"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v ShowIn) MarshalJSON() ([]byte, error) {
	type plain ShowIn
	if v.Pattern == nil {
		v.Pattern = []Step{}
	}
	return json.Marshal(plain(v))
}

// ShowOut holds a reply of Show.
type ShowOut struct {
}

// Server is what a service implements. A later release may add methods.
type Server interface {
	// Lists the LEDs.
	//
	// It needs the permission "lights".
	List(ctx context.Context) (ListOut, error)
	// Takes an LED, replies once it has, and repeats a pattern. When the call ends, the LED goes back to
	// what it showed.
	//
	// It needs the permission "lights".
	Show(ctx context.Context, in ShowIn, send func(ShowOut) error) error
}

// Bind makes s ready to be published.
func Bind(s Server) ipc.Interface {
	return ipc.Interface{Description: description, Methods: map[string]ipc.Method{
		"List": ipc.Unary("lights", func(ctx context.Context, _ struct{}) (ListOut, error) {
			return s.List(ctx)
		}),
		"Show": ipc.Streaming("lights", s.Show),
	}}
}

// Client calls the interface.
type Client struct{ conn *ipc.Client }

// NewClient returns a client that calls through conn.
func NewClient(conn *ipc.Client) Client { return Client{conn} }

// Lists the LEDs.
//
// It needs the permission "lights".
func (c Client) List(ctx context.Context) (ListOut, error) {
	return ipc.Call[ListOut](ctx, c.conn, description, "List", struct{}{})
}

// Takes an LED, replies once it has, and repeats a pattern. When the call ends, the LED goes back to
// what it showed.
//
// It needs the permission "lights".
func (c Client) Show(ctx context.Context, in ShowIn) iter.Seq2[ShowOut, error] {
	return ipc.Stream[ShowOut](ctx, c.conn, description, "Show", in)
}
