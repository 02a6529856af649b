// Code generated from io.rubus.Input.varlink. DO NOT EDIT.

// Package inputapi holds the stubs of the varlink interface io.rubus.Input.
//
// Input tells of keys and buttons.
package inputapi

import (
	"context"
	_ "embed"
	"encoding/json"
	"iter"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Name is the name of the interface.
const Name = "io.rubus.Input"

//go:embed io.rubus.Input.varlink
var idl string

var description = &ipc.Description{Name: Name, IDL: idl, Errors: []ipc.ErrorType{}}

// A device with keys or buttons.
type Device struct {
	// Its node, such as event0.
	ID string `json:"id"`
	// What it calls itself, as may another.
	Name string `json:"name"`
	// Where it is plugged in, such as 1-1.2, if it is on USB.
	USBPort string `json:"usb_port,omitzero"`
}

// A change of a key.
type Key struct {
	// The name of its device.
	Device string `json:"device"`
	// Its number in Linux, such as 116.
	Code int64 `json:"code"`
	// Its name, such as Power, Enter or A.
	Name string `json:"name"`
	// Whether it is pressed.
	Down bool `json:"down"`
	// Whether this only says that it is still held.
	Repeat bool `json:"repeat,omitzero"`
	// When it was read, in microseconds since boot.
	TimeMicros int64 `json:"time_us"`
	// The id of its device.
	DeviceID string `json:"device_id,omitzero"`
	// Where that is plugged in, if it is on USB.
	USBPort string `json:"usb_port,omitzero"`
}

// ListOut holds a reply of List.
type ListOut struct {
	// The devices.
	Devices []Device `json:"devices"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v ListOut) MarshalJSON() ([]byte, error) {
	type plain ListOut
	if v.Devices == nil {
		v.Devices = []Device{}
	}
	return json.Marshal(plain(v))
}

// ListenOut holds a reply of Listen.
type ListenOut struct {
	// The change.
	Key *Key `json:"key,omitzero"`
	// How many before this one were dropped because the listener was slow.
	Missed int64 `json:"missed,omitzero"`
}

// Server is what a service implements. A later release may add methods.
type Server interface {
	// Lists the devices.
	//
	// It needs the permission "input".
	List(ctx context.Context) (ListOut, error)
	// Streams the keys of every device, with those that are plugged in later. The first reply is empty,
	// and says that it listens.
	//
	// It needs the permission "input".
	Listen(ctx context.Context, send func(ListenOut) error) error
}

// Bind makes s ready to be published.
func Bind(s Server) ipc.Interface {
	return ipc.Interface{Description: description, Methods: map[string]ipc.Method{
		"List": ipc.Unary("input", func(ctx context.Context, _ struct{}) (ListOut, error) {
			return s.List(ctx)
		}),
		"Listen": ipc.Streaming("input", func(ctx context.Context, _ struct{}, send func(ListenOut) error) error {
			return s.Listen(ctx, send)
		}),
	}}
}

// Client calls the interface.
type Client struct{ conn *ipc.Client }

// NewClient returns a client that calls through conn.
func NewClient(conn *ipc.Client) Client { return Client{conn} }

// Lists the devices.
//
// It needs the permission "input".
func (c Client) List(ctx context.Context) (ListOut, error) {
	return ipc.Call[ListOut](ctx, c.conn, description, "List", struct{}{})
}

// Streams the keys of every device, with those that are plugged in later. The first reply is empty,
// and says that it listens.
//
// It needs the permission "input".
func (c Client) Listen(ctx context.Context) iter.Seq2[ListenOut, error] {
	return ipc.Stream[ListenOut](ctx, c.conn, description, "Listen", struct{}{})
}
