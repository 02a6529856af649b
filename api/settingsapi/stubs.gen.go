// Code generated from io.rubus.Settings.varlink. DO NOT EDIT.

// Package settingsapi holds the stubs of the varlink interface io.rubus.Settings.
//
// Settings keeps typed keys that survive a power cut. Every program has a
// namespace of its own, which is the default. The namespace "system" can be read
// by anyone and written with the permission write-system-settings. Another
// program's namespace needs the permission manage-settings.
package settingsapi

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"iter"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Name is the name of the interface.
const Name = "io.rubus.Settings"

//go:embed io.rubus.Settings.varlink
var idl string

var description = &ipc.Description{Name: Name, IDL: idl, Errors: []ipc.ErrorType{
	ipc.ErrorTypeOf[TypeMismatch](),
	ipc.ErrorTypeOf[StorageFailed](),
}}

// A value. Exactly one field is set.
type Value struct {
	// True or false.
	Bool *bool `json:"bool,omitzero"`
	// A whole number.
	Int *int64 `json:"int,omitzero"`
	// A number.
	Float *float64 `json:"float,omitzero"`
	// Text.
	String *string `json:"string,omitzero"`
}

// The key holds a value of another type.
type TypeMismatch struct {
	// The key.
	Key string `json:"key"`
	// The type that it holds.
	Holds string `json:"holds"`
}

// ErrorName implements [ipc.TypedError].
func (TypeMismatch) ErrorName() string { return Name + ".TypeMismatch" }

func (e TypeMismatch) Error() string {
	return fmt.Sprintf("the key holds a value of another type: key %q, holds %q", e.Key, e.Holds)
}

// The settings cannot be read or saved.
type StorageFailed struct {
	// The cause.
	Reason string `json:"reason"`
}

// ErrorName implements [ipc.TypedError].
func (StorageFailed) ErrorName() string { return Name + ".StorageFailed" }

func (e StorageFailed) Error() string {
	return fmt.Sprintf("the settings cannot be read or saved: reason %q", e.Reason)
}

// GetIn holds the parameters of Get.
type GetIn struct {
	// The namespace; the caller's own if absent.
	Namespace string `json:"namespace,omitzero"`
	// The key.
	Key string `json:"key"`
}

// GetOut holds a reply of Get.
type GetOut struct {
	// Its value, if it has one.
	Value *Value `json:"value,omitzero"`
}

// PutIn holds the parameters of Put.
type PutIn struct {
	// The namespace; the caller's own if absent.
	Namespace string `json:"namespace,omitzero"`
	// The key.
	Key string `json:"key"`
	// Its new value.
	Value Value `json:"value"`
}

// ClearIn holds the parameters of Clear.
type ClearIn struct {
	// The namespace; the caller's own if absent.
	Namespace string `json:"namespace,omitzero"`
}

// DeleteIn holds the parameters of Delete.
type DeleteIn struct {
	// The namespace; the caller's own if absent.
	Namespace string `json:"namespace,omitzero"`
	// The key.
	Key string `json:"key"`
}

// ListIn holds the parameters of List.
type ListIn struct {
	// The namespace; the caller's own if absent.
	Namespace string `json:"namespace,omitzero"`
}

// ListOut holds a reply of List.
type ListOut struct {
	// The values by key.
	Values map[string]Value `json:"values"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v ListOut) MarshalJSON() ([]byte, error) {
	type plain ListOut
	if v.Values == nil {
		v.Values = map[string]Value{}
	}
	return json.Marshal(plain(v))
}

// ListNamespacesOut holds a reply of ListNamespaces.
type ListNamespacesOut struct {
	// Their names.
	Namespaces []string `json:"namespaces"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v ListNamespacesOut) MarshalJSON() ([]byte, error) {
	type plain ListNamespacesOut
	if v.Namespaces == nil {
		v.Namespaces = []string{}
	}
	return json.Marshal(plain(v))
}

// WatchIn holds the parameters of Watch.
type WatchIn struct {
	// The namespace; the caller's own if absent.
	Namespace string `json:"namespace,omitzero"`
	// The prefix; every key if absent.
	Prefix string `json:"prefix,omitzero"`
}

// WatchOut holds a reply of Watch.
type WatchOut struct {
	// The values by key.
	Values map[string]Value `json:"values"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v WatchOut) MarshalJSON() ([]byte, error) {
	type plain WatchOut
	if v.Values == nil {
		v.Values = map[string]Value{}
	}
	return json.Marshal(plain(v))
}

// Server is what a service implements. A later release may add methods.
type Server interface {
	// Returns the value of a key.
	Get(ctx context.Context, in GetIn) (GetOut, error)
	// Sets a key, and returns once the value is on the card. A key keeps its type
	// until it is deleted.
	Put(ctx context.Context, in PutIn) error
	// Deletes every key.
	Clear(ctx context.Context, in ClearIn) error
	// Deletes a key, if it exists.
	Delete(ctx context.Context, in DeleteIn) error
	// Returns every key of a namespace.
	List(ctx context.Context, in ListIn) (ListOut, error)
	// Lists the namespaces that have keys.
	//
	// It needs the permission "manage-settings".
	ListNamespaces(ctx context.Context) (ListNamespacesOut, error)
	// Streams the keys that begin with a prefix: all of them at once, and again after
	// every change. A slow observer skips to the latest values.
	Watch(ctx context.Context, in WatchIn, send func(WatchOut) error) error
}

// Bind makes s ready to be published.
func Bind(s Server) ipc.Interface {
	return ipc.Interface{Description: description, Methods: map[string]ipc.Method{
		"Get": ipc.Unary("anyone", s.Get),
		"Put": ipc.Unary("anyone", func(ctx context.Context, in PutIn) (struct{}, error) {
			return struct{}{}, s.Put(ctx, in)
		}),
		"Clear": ipc.Unary("anyone", func(ctx context.Context, in ClearIn) (struct{}, error) {
			return struct{}{}, s.Clear(ctx, in)
		}),
		"Delete": ipc.Unary("anyone", func(ctx context.Context, in DeleteIn) (struct{}, error) {
			return struct{}{}, s.Delete(ctx, in)
		}),
		"List": ipc.Unary("anyone", s.List),
		"ListNamespaces": ipc.Unary("manage-settings", func(ctx context.Context, _ struct{}) (ListNamespacesOut, error) {
			return s.ListNamespaces(ctx)
		}),
		"Watch": ipc.Streaming("anyone", s.Watch),
	}}
}

// Client calls the interface.
type Client struct{ conn *ipc.Client }

// NewClient returns a client that calls through conn.
func NewClient(conn *ipc.Client) Client { return Client{conn} }

// Returns the value of a key.
func (c Client) Get(ctx context.Context, in GetIn) (GetOut, error) {
	return ipc.Call[GetOut](ctx, c.conn, description, "Get", in)
}

// Sets a key, and returns once the value is on the card. A key keeps its type
// until it is deleted.
func (c Client) Put(ctx context.Context, in PutIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "Put", in)
	return err
}

// Deletes every key.
func (c Client) Clear(ctx context.Context, in ClearIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "Clear", in)
	return err
}

// Deletes a key, if it exists.
func (c Client) Delete(ctx context.Context, in DeleteIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "Delete", in)
	return err
}

// Returns every key of a namespace.
func (c Client) List(ctx context.Context, in ListIn) (ListOut, error) {
	return ipc.Call[ListOut](ctx, c.conn, description, "List", in)
}

// Lists the namespaces that have keys.
//
// It needs the permission "manage-settings".
func (c Client) ListNamespaces(ctx context.Context) (ListNamespacesOut, error) {
	return ipc.Call[ListNamespacesOut](ctx, c.conn, description, "ListNamespaces", struct{}{})
}

// Streams the keys that begin with a prefix: all of them at once, and again after
// every change. A slow observer skips to the latest values.
func (c Client) Watch(ctx context.Context, in WatchIn) iter.Seq2[WatchOut, error] {
	return ipc.Stream[WatchOut](ctx, c.conn, description, "Watch", in)
}
