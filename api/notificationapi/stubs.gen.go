// Code generated from io.rubus.Notification.varlink. DO NOT EDIT.

// Package notificationapi holds the stubs of the varlink interface io.rubus.Notification.
//
// Notification has what programs want a person to see, until a reboot. The page shows it, and the
// activity LED shows that there is a warning or an alert.
package notificationapi

import (
	"context"
	_ "embed"
	"encoding/json"
	"iter"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Name is the name of the interface.
const Name = "io.rubus.Notification"

//go:embed io.rubus.Notification.varlink
var idl string

var description = &ipc.Description{Name: Name, IDL: idl, Errors: []ipc.ErrorType{}}

// How much it matters.
type Level string

// The values of Level.
const (
	// It is good to know.
	LevelInfo Level = "info"
	// Somebody should look.
	LevelWarning Level = "warning"
	// Somebody must act.
	LevelAlert Level = "alert"
)

// Known reports whether v is a value that this release defines.
func (v Level) Known() bool {
	switch v {
	case LevelInfo, LevelWarning, LevelAlert:
		return true
	}
	return false
}

// One of them.
type Notification struct {
	// The program that posted it.
	Owner string `json:"owner"`
	// Its key.
	Key string `json:"key"`
	// How much it matters.
	Level Level `json:"level"`
	// One line.
	Title string `json:"title"`
	// More.
	Text string `json:"text,omitzero"`
	// When it was last changed, in microseconds since 1970.
	TimeMicros int64 `json:"time_us"`
}

// PostIn holds the parameters of Post.
type PostIn struct {
	// Its name within the caller's: up to 64 letters, digits, '-', '_' and '.'. Another with the same is
	// replaced.
	Key string `json:"key"`
	// How much it matters; info by default.
	Level Level `json:"level,omitzero"`
	// Up to 200 bytes.
	Title string `json:"title"`
	// Up to 1000 bytes.
	Text string `json:"text,omitzero"`
}

// CancelIn holds the parameters of Cancel.
type CancelIn struct {
	// Its key.
	Key string `json:"key"`
}

// DismissIn holds the parameters of Dismiss.
type DismissIn struct {
	// The program.
	Owner string `json:"owner"`
	// Its key; by default all of them.
	Key string `json:"key,omitzero"`
}

// ListOut holds a reply of List.
type ListOut struct {
	// The latest first.
	Notifications []Notification `json:"notifications"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v ListOut) MarshalJSON() ([]byte, error) {
	type plain ListOut
	if v.Notifications == nil {
		v.Notifications = []Notification{}
	}
	return json.Marshal(plain(v))
}

// WatchOut holds a reply of Watch.
type WatchOut struct {
	// The latest first.
	Notifications []Notification `json:"notifications"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v WatchOut) MarshalJSON() ([]byte, error) {
	type plain WatchOut
	if v.Notifications == nil {
		v.Notifications = []Notification{}
	}
	return json.Marshal(plain(v))
}

// Server is what a service implements. A later release may add methods.
type Server interface {
	// Posts or updates a notification. There are up to 128. A program has up to 16, and makes up to 10 changes a second after
	// the first 100.
	Post(ctx context.Context, in PostIn) error
	// Takes one back, if it is there.
	Cancel(ctx context.Context, in CancelIn) error
	// Takes away that of any program.
	//
	// It needs the permission "notifications".
	Dismiss(ctx context.Context, in DismissIn) error
	// Lists them all.
	//
	// It needs the permission "notifications".
	List(ctx context.Context) (ListOut, error)
	// Streams them all, at once and after every change.
	//
	// It needs the permission "notifications".
	Watch(ctx context.Context, send func(WatchOut) error) error
}

// Bind makes s ready to be published.
func Bind(s Server) ipc.Interface {
	return ipc.Interface{Description: description, Methods: map[string]ipc.Method{
		"Post": ipc.Unary("anyone", func(ctx context.Context, in PostIn) (struct{}, error) {
			return struct{}{}, s.Post(ctx, in)
		}),
		"Cancel": ipc.Unary("anyone", func(ctx context.Context, in CancelIn) (struct{}, error) {
			return struct{}{}, s.Cancel(ctx, in)
		}),
		"Dismiss": ipc.Unary("notifications", func(ctx context.Context, in DismissIn) (struct{}, error) {
			return struct{}{}, s.Dismiss(ctx, in)
		}),
		"List": ipc.Unary("notifications", func(ctx context.Context, _ struct{}) (ListOut, error) {
			return s.List(ctx)
		}),
		"Watch": ipc.Streaming("notifications", func(ctx context.Context, _ struct{}, send func(WatchOut) error) error {
			return s.Watch(ctx, send)
		}),
	}}
}

// Client calls the interface.
type Client struct{ conn *ipc.Client }

// NewClient returns a client that calls through conn.
func NewClient(conn *ipc.Client) Client { return Client{conn} }

// Posts or updates a notification. There are up to 128. A program has up to 16, and makes up to 10 changes a second after
// the first 100.
func (c Client) Post(ctx context.Context, in PostIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "Post", in)
	return err
}

// Takes one back, if it is there.
func (c Client) Cancel(ctx context.Context, in CancelIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "Cancel", in)
	return err
}

// Takes away that of any program.
//
// It needs the permission "notifications".
func (c Client) Dismiss(ctx context.Context, in DismissIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "Dismiss", in)
	return err
}

// Lists them all.
//
// It needs the permission "notifications".
func (c Client) List(ctx context.Context) (ListOut, error) {
	return ipc.Call[ListOut](ctx, c.conn, description, "List", struct{}{})
}

// Streams them all, at once and after every change.
//
// It needs the permission "notifications".
func (c Client) Watch(ctx context.Context) iter.Seq2[WatchOut, error] {
	return ipc.Stream[WatchOut](ctx, c.conn, description, "Watch", struct{}{})
}
