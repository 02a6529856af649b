// Code generated from io.rubus.Serial.varlink. DO NOT EDIT.

// Package serialapi holds the stubs of the varlink interface io.rubus.Serial.
//
// Serial opens the serial ports for apps.
package serialapi

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Name is the name of the interface.
const Name = "io.rubus.Serial"

//go:embed io.rubus.Serial.varlink
var idl string

var description = &ipc.Description{Name: Name, IDL: idl, Errors: []ipc.ErrorType{
	ipc.ErrorTypeOf[Refused](),
	ipc.ErrorTypeOf[Busy](),
}}

// A serial port.
type Port struct {
	// The kernel's name for it, such as ttyUSB0.
	Name string `json:"name"`
	// Names that stay when the numbers change: serial0, usb-VENDOR:PRODUCT with and without -SERIAL, and
	// usb-PORT. One that two ports have opens neither.
	Aliases []string `json:"aliases,omitzero"`
	// Its driver.
	Driver string `json:"driver,omitzero"`
	// Whether the kernel's console is on it.
	Console bool `json:"console,omitzero"`
}

// A port, and its line settings.
type Settings struct {
	// Its name or an alias.
	Port string `json:"port"`
	// Its speed: from 50 to 4,000,000.
	Baud int64 `json:"baud"`
	// From 5 to 8, which is the default.
	DataBits int64 `json:"data_bits,omitzero"`
	// One of none, which is the default, even and odd.
	Parity string `json:"parity,omitzero"`
	// 1, which is the default, or 2.
	StopBits int64 `json:"stop_bits,omitzero"`
	// Whether RTS and CTS are used.
	FlowControl bool `json:"flow_control,omitzero"`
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
	// The ports, by name.
	Ports []Port `json:"ports"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v ListOut) MarshalJSON() ([]byte, error) {
	type plain ListOut
	if v.Ports == nil {
		v.Ports = []Port{}
	}
	return json.Marshal(plain(v))
}

// OpenIn holds the parameters of Open.
type OpenIn struct {
	// The port.
	Settings Settings `json:"settings"`
}

// OpenOut holds a reply of Open.
type OpenOut struct {
	ipc.Attachment
}

// Server is what a service implements. A later release may add methods.
type Server interface {
	// Lists the ports.
	//
	// It needs the permission "serial".
	List(ctx context.Context) (ListOut, error)
	// Opens a port in raw mode, and passes its descriptor. Nobody else gets the port until that is closed.
	//
	// It needs the permission "serial".
	Open(ctx context.Context, in OpenIn) (OpenOut, error)
}

// Bind makes s ready to be published.
func Bind(s Server) ipc.Interface {
	return ipc.Interface{Description: description, Methods: map[string]ipc.Method{
		"List": ipc.Unary("serial", func(ctx context.Context, _ struct{}) (ListOut, error) {
			return s.List(ctx)
		}),
		"Open": ipc.Unary("serial", s.Open),
	}}
}

// Client calls the interface.
type Client struct{ conn *ipc.Client }

// NewClient returns a client that calls through conn.
func NewClient(conn *ipc.Client) Client { return Client{conn} }

// Lists the ports.
//
// It needs the permission "serial".
func (c Client) List(ctx context.Context) (ListOut, error) {
	return ipc.Call[ListOut](ctx, c.conn, description, "List", struct{}{})
}

// Opens a port in raw mode, and passes its descriptor. Nobody else gets the port until that is closed.
//
// It needs the permission "serial".
func (c Client) Open(ctx context.Context, in OpenIn) (OpenOut, error) {
	return ipc.Call[OpenOut](ctx, c.conn, description, "Open", in)
}
