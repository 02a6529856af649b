// Code generated from io.rubus.Clipboard.varlink. DO NOT EDIT.

// Package clipboardapi holds the stubs of the varlink interface io.rubus.Clipboard.
//
// Clipboard holds one text for programs to pass on. It is in memory only.
package clipboardapi

import (
	"context"
	_ "embed"
	"iter"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Name is the name of the interface.
const Name = "io.rubus.Clipboard"

//go:embed io.rubus.Clipboard.varlink
var idl string

var description = &ipc.Description{Name: Name, IDL: idl, Errors: []ipc.ErrorType{}}

// What it holds.
type Clip struct {
	// The text.
	Text string `json:"text"`
	// What that is.
	Label string `json:"label,omitzero"`
	// The program that set it.
	Owner string `json:"owner,omitzero"`
}

// SetIn holds the parameters of Set.
type SetIn struct {
	// Up to 64 KiB.
	Text string `json:"text"`
	// Up to 128 bytes.
	Label string `json:"label,omitzero"`
}

// GetOut holds a reply of Get.
type GetOut struct {
	// It is empty at first.
	Clip Clip `json:"clip"`
}

// WatchOut holds a reply of Watch.
type WatchOut struct {
	// What it holds.
	Clip Clip `json:"clip"`
}

// Server is what a service implements. A later release may add methods.
type Server interface {
	// Replaces it.
	//
	// It needs the permission "clipboard".
	Set(ctx context.Context, in SetIn) error
	// Returns it.
	//
	// It needs the permission "clipboard".
	Get(ctx context.Context) (GetOut, error)
	// Streams it, at once and after every change.
	//
	// It needs the permission "clipboard".
	Watch(ctx context.Context, send func(WatchOut) error) error
}

// Bind makes s ready to be published.
func Bind(s Server) ipc.Interface {
	return ipc.Interface{Description: description, Methods: map[string]ipc.Method{
		"Set": ipc.Unary("clipboard", func(ctx context.Context, in SetIn) (struct{}, error) {
			return struct{}{}, s.Set(ctx, in)
		}),
		"Get": ipc.Unary("clipboard", func(ctx context.Context, _ struct{}) (GetOut, error) {
			return s.Get(ctx)
		}),
		"Watch": ipc.Streaming("clipboard", func(ctx context.Context, _ struct{}, send func(WatchOut) error) error {
			return s.Watch(ctx, send)
		}),
	}}
}

// Client calls the interface.
type Client struct{ conn *ipc.Client }

// NewClient returns a client that calls through conn.
func NewClient(conn *ipc.Client) Client { return Client{conn} }

// Replaces it.
//
// It needs the permission "clipboard".
func (c Client) Set(ctx context.Context, in SetIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "Set", in)
	return err
}

// Returns it.
//
// It needs the permission "clipboard".
func (c Client) Get(ctx context.Context) (GetOut, error) {
	return ipc.Call[GetOut](ctx, c.conn, description, "Get", struct{}{})
}

// Streams it, at once and after every change.
//
// It needs the permission "clipboard".
func (c Client) Watch(ctx context.Context) iter.Seq2[WatchOut, error] {
	return ipc.Stream[WatchOut](ctx, c.conn, description, "Watch", struct{}{})
}
