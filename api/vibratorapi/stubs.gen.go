// Code generated from io.rubus.Vibrator.varlink. DO NOT EDIT.

// Package vibratorapi holds the stubs of the varlink interface io.rubus.Vibrator.
//
// Vibrator plays patterns on the motor or buzzer that board.toml names.
package vibratorapi

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Name is the name of the interface.
const Name = "io.rubus.Vibrator"

//go:embed io.rubus.Vibrator.varlink
var idl string

var description = &ipc.Description{Name: Name, IDL: idl, Errors: []ipc.ErrorType{
	ipc.ErrorTypeOf[Refused](),
	ipc.ErrorTypeOf[Busy](),
}}

// One step of a pattern.
type Step struct {
	// From 0, which is a pause, to 1. On a GPIO line, any above 0 is on.
	Level float64 `json:"level"`
	// How long it lasts, in milliseconds.
	TimeMillis int64 `json:"time_ms"`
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

// VibrateIn holds the parameters of Vibrate.
type VibrateIn struct {
	// Up to 256 steps, of a minute in all.
	Pattern []Step `json:"pattern"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v VibrateIn) MarshalJSON() ([]byte, error) {
	type plain VibrateIn
	if v.Pattern == nil {
		v.Pattern = []Step{}
	}
	return json.Marshal(plain(v))
}

// VibrateOut holds a reply of Vibrate.
type VibrateOut struct {
	// Whether another pattern took its place.
	CutShort bool `json:"cut_short,omitzero"`
}

// Server is what a service implements. A later release may add methods.
type Server interface {
	// Plays a pattern, in place of one that is playing, and returns at its end. It stops if the caller
	// hangs up.
	//
	// It needs the permission "vibrate".
	Vibrate(ctx context.Context, in VibrateIn) (VibrateOut, error)
}

// Bind makes s ready to be published.
func Bind(s Server) ipc.Interface {
	return ipc.Interface{Description: description, Methods: map[string]ipc.Method{
		"Vibrate": ipc.Unary("vibrate", s.Vibrate),
	}}
}

// Client calls the interface.
type Client struct{ conn *ipc.Client }

// NewClient returns a client that calls through conn.
func NewClient(conn *ipc.Client) Client { return Client{conn} }

// Plays a pattern, in place of one that is playing, and returns at its end. It stops if the caller
// hangs up.
//
// It needs the permission "vibrate".
func (c Client) Vibrate(ctx context.Context, in VibrateIn) (VibrateOut, error) {
	return ipc.Call[VibrateOut](ctx, c.conn, description, "Vibrate", in)
}
