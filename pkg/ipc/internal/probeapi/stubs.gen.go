// Code generated from com.example.Probe.varlink. DO NOT EDIT.

// Package probeapi holds the stubs of the varlink interface com.example.Probe.
//
// Probe has one method of each kind, for the tests of package ipc.
package probeapi

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"iter"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Name is the name of the interface.
const Name = "com.example.Probe"

//go:embed com.example.Probe.varlink
var idl string

var description = &ipc.Description{Name: Name, IDL: idl, Errors: []ipc.ErrorType{
	ipc.ErrorTypeOf[Refused](),
}}

// The probe refuses. It always does.
type Refused struct {
	// Why.
	Reason string `json:"reason"`
}

// ErrorName implements [ipc.TypedError].
func (Refused) ErrorName() string { return Name + ".Refused" }

func (e Refused) Error() string {
	return fmt.Sprintf("the probe refuses: reason %q", e.Reason)
}

// EchoIn holds the parameters of Echo.
type EchoIn struct {
	// Any text.
	Text string `json:"text"`
	// Any JSON.
	Extra json.RawMessage `json:"extra,omitzero"`
}

// EchoOut holds a reply of Echo.
type EchoOut struct {
	// The same text.
	Text string `json:"text"`
	// The caller's uid.
	UID int64 `json:"uid"`
	// The caller's pid.
	PID int64 `json:"pid"`
	// Always empty.
	Nothing []string `json:"nothing"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v EchoOut) MarshalJSON() ([]byte, error) {
	type plain EchoOut
	if v.Nothing == nil {
		v.Nothing = []string{}
	}
	return json.Marshal(plain(v))
}

// DoIn holds the parameters of Do.
type DoIn struct {
	// One of: block, fail, refuse, panic, large.
	What string `json:"what"`
}

// DoOut holds a reply of Do.
type DoOut struct {
	// A large text, if that was asked for.
	Text string `json:"text,omitzero"`
}

// NoteIn holds the parameters of Note.
type NoteIn struct {
	// The number.
	N int64 `json:"n"`
}

// CountIn holds the parameters of Count.
type CountIn struct {
	// The last number.
	To int64 `json:"to"`
	// Whether to end after it.
	End bool `json:"end,omitzero"`
}

// CountOut holds a reply of Count.
type CountOut struct {
	// The next number.
	N int64 `json:"n"`
}

// CatIn holds the parameters of Cat.
type CatIn struct {
	ipc.Attachment
}

// CatOut holds a reply of Cat.
type CatOut struct {
	ipc.Attachment
}

// Server is what a service implements. A later release may add methods.
type Server interface {
	// Returns its text, and says who asked.
	Echo(ctx context.Context, in EchoIn) (EchoOut, error)
	// Does what it is told.
	//
	// It needs the permission "poke".
	Do(ctx context.Context, in DoIn) (DoOut, error)
	// Records a number.
	Note(ctx context.Context, in NoteIn) error
	// Counts from 1, then stays quiet or ends.
	Count(ctx context.Context, in CountIn, send func(CountOut) error) error
	// Returns a pipe that holds the content of the files it was given.
	Cat(ctx context.Context, in CatIn) (CatOut, error)
}

// Bind makes s ready to be published.
func Bind(s Server) ipc.Interface {
	return ipc.Interface{Description: description, Methods: map[string]ipc.Method{
		"Echo": ipc.Unary("anyone", s.Echo),
		"Do":   ipc.Unary("poke", s.Do),
		"Note": ipc.Unary("anyone", func(ctx context.Context, in NoteIn) (struct{}, error) {
			return struct{}{}, s.Note(ctx, in)
		}),
		"Count": ipc.Streaming("anyone", s.Count),
		"Cat":   ipc.Unary("anyone", s.Cat),
	}}
}

// Client calls the interface.
type Client struct{ conn *ipc.Client }

// NewClient returns a client that calls through conn.
func NewClient(conn *ipc.Client) Client { return Client{conn} }

// Returns its text, and says who asked.
func (c Client) Echo(ctx context.Context, in EchoIn) (EchoOut, error) {
	return ipc.Call[EchoOut](ctx, c.conn, description, "Echo", in)
}

// Does what it is told.
//
// It needs the permission "poke".
func (c Client) Do(ctx context.Context, in DoIn) (DoOut, error) {
	return ipc.Call[DoOut](ctx, c.conn, description, "Do", in)
}

// Records a number.
func (c Client) Note(ctx context.Context, in NoteIn) error {
	return ipc.Notify(ctx, c.conn, description, "Note", in)
}

// Counts from 1, then stays quiet or ends.
func (c Client) Count(ctx context.Context, in CountIn) iter.Seq2[CountOut, error] {
	return ipc.Stream[CountOut](ctx, c.conn, description, "Count", in)
}

// Returns a pipe that holds the content of the files it was given.
func (c Client) Cat(ctx context.Context, in CatIn) (CatOut, error) {
	return ipc.Call[CatOut](ctx, c.conn, description, "Cat", in)
}
