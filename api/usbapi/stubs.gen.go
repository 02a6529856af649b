// Code generated from io.rubus.Usb.varlink. DO NOT EDIT.

// Package usbapi holds the stubs of the varlink interface io.rubus.Usb.
//
// Usb tells of the devices on USB.
package usbapi

import (
	"context"
	_ "embed"
	"encoding/json"
	"iter"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Name is the name of the interface.
const Name = "io.rubus.Usb"

//go:embed io.rubus.Usb.varlink
var idl string

var description = &ipc.Description{Name: Name, IDL: idl, Errors: []ipc.ErrorType{}}

// A USB device.
type Device struct {
	// Where it is plugged in, such as 1-1.2.
	Port string `json:"port"`
	// Its number on the bus, which is another each time that it is plugged in.
	Number int64 `json:"number"`
	// Its maker's number, as four hex digits.
	VendorID string `json:"vendor_id"`
	// Its own.
	ProductID string `json:"product_id"`
	// Its maker, as it says.
	Manufacturer string `json:"manufacturer,omitzero"`
	// Its name, as it says.
	Product string `json:"product,omitzero"`
	// Its serial number, as it says.
	Serial string `json:"serial,omitzero"`
	// Its speed, in Mbit/s.
	Speed float64 `json:"speed,omitzero"`
	// The kernel's drivers that have its parts, with commas between them.
	Driver string `json:"driver,omitzero"`
	// Whether it needs a driver, and the kernel has none for any part of it.
	NoDriver bool `json:"no_driver,omitzero"`
}

// ListOut holds a reply of List.
type ListOut struct {
	// The devices, by port.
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

// WatchOut holds a reply of Watch.
type WatchOut struct {
	// The devices, by port.
	Devices []Device `json:"devices"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v WatchOut) MarshalJSON() ([]byte, error) {
	type plain WatchOut
	if v.Devices == nil {
		v.Devices = []Device{}
	}
	return json.Marshal(plain(v))
}

// Server is what a service implements. A later release may add methods.
type Server interface {
	// Lists the devices.
	//
	// It needs the permission "usb".
	List(ctx context.Context) (ListOut, error)
	// Streams the devices, at once and after every change.
	//
	// It needs the permission "usb".
	Watch(ctx context.Context, send func(WatchOut) error) error
}

// Bind makes s ready to be published.
func Bind(s Server) ipc.Interface {
	return ipc.Interface{Description: description, Methods: map[string]ipc.Method{
		"List": ipc.Unary("usb", func(ctx context.Context, _ struct{}) (ListOut, error) {
			return s.List(ctx)
		}),
		"Watch": ipc.Streaming("usb", func(ctx context.Context, _ struct{}, send func(WatchOut) error) error {
			return s.Watch(ctx, send)
		}),
	}}
}

// Client calls the interface.
type Client struct{ conn *ipc.Client }

// NewClient returns a client that calls through conn.
func NewClient(conn *ipc.Client) Client { return Client{conn} }

// Lists the devices.
//
// It needs the permission "usb".
func (c Client) List(ctx context.Context) (ListOut, error) {
	return ipc.Call[ListOut](ctx, c.conn, description, "List", struct{}{})
}

// Streams the devices, at once and after every change.
//
// It needs the permission "usb".
func (c Client) Watch(ctx context.Context) iter.Seq2[WatchOut, error] {
	return ipc.Stream[WatchOut](ctx, c.conn, description, "Watch", struct{}{})
}
