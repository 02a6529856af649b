// Code generated from io.rubus.Gpio.varlink. DO NOT EDIT.

// Package gpioapi holds the stubs of the varlink interface io.rubus.Gpio.
//
// Gpio gives out the board's GPIO lines. A line has one owner, for as long as its call is open.
// The service ends that call if the daemon below it restarts; make it again then.
package gpioapi

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"iter"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Name is the name of the interface.
const Name = "io.rubus.Gpio"

//go:embed io.rubus.Gpio.varlink
var idl string

var description = &ipc.Description{Name: Name, IDL: idl, Errors: []ipc.ErrorType{
	ipc.ErrorTypeOf[Refused](),
	ipc.ErrorTypeOf[Busy](),
}}

// A GPIO line.
type Line struct {
	// Its chip's label and its number there, such as pinctrl-rp1:17.
	ID string `json:"id"`
	// Its name on the board, such as GPIO17.
	Name string `json:"name,omitzero"`
	// Its names in board.toml.
	Aliases []string `json:"aliases,omitzero"`
	// The program or driver that has it.
	Owner string `json:"owner,omitzero"`
	// Whether it is driven.
	Output bool `json:"output,omitzero"`
}

// How a line is read.
type Input struct {
	// The line: a name, an alias or an id.
	Line string `json:"line"`
	// Its resistor: up, down or none. By default it stays as it is.
	Pull string `json:"pull,omitzero"`
	// Whether low counts as on.
	ActiveLow bool `json:"active_low,omitzero"`
	// How long a level must last to count, in microseconds: up to 10 s.
	DebounceMicros int64 `json:"debounce_us,omitzero"`
}

// How a line is driven.
type Output struct {
	// The line: a name, an alias or an id.
	Line string `json:"line"`
	// Whether it begins on.
	On bool `json:"on"`
	// Whether on is low.
	ActiveLow bool `json:"active_low,omitzero"`
	// What it becomes when it is let go: input, which is the default, off or on.
	Safe string `json:"safe,omitzero"`
}

// A line's level, from a moment on.
type Edge struct {
	// Whether it is on.
	On bool `json:"on"`
	// When, in microseconds since boot.
	TimeMicros int64 `json:"time_us"`
	// How many edges before this one were dropped.
	Missed int64 `json:"missed,omitzero"`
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
	// The lines.
	Lines []Line `json:"lines"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v ListOut) MarshalJSON() ([]byte, error) {
	type plain ListOut
	if v.Lines == nil {
		v.Lines = []Line{}
	}
	return json.Marshal(plain(v))
}

// WatchIn holds the parameters of Watch.
type WatchIn struct {
	// The line.
	Input Input `json:"input"`
}

// WatchOut holds a reply of Watch.
type WatchOut struct {
	// The level.
	Edge Edge `json:"edge"`
}

// DriveIn holds the parameters of Drive.
type DriveIn struct {
	// The line.
	Output Output `json:"output"`
}

// DriveOut holds a reply of Drive.
type DriveOut struct {
}

// SetIn holds the parameters of Set.
type SetIn struct {
	// The line: a name, an alias or an id.
	Line string `json:"line"`
	// Whether it is to be on.
	On bool `json:"on"`
}

// Server is what a service implements. A later release may add methods.
type Server interface {
	// Lists the lines.
	//
	// It needs the permission "gpio".
	List(ctx context.Context) (ListOut, error)
	// Takes a line as an input, and streams its level and then each edge.
	//
	// It needs the permission "gpio".
	Watch(ctx context.Context, in WatchIn, send func(WatchOut) error) error
	// Takes a line as an output, and replies once it has. When the call ends, the line becomes safe.
	//
	// It needs the permission "gpio".
	Drive(ctx context.Context, in DriveIn, send func(DriveOut) error) error
	// Switches a line that the caller drives.
	//
	// It needs the permission "gpio".
	Set(ctx context.Context, in SetIn) error
}

// Bind makes s ready to be published.
func Bind(s Server) ipc.Interface {
	return ipc.Interface{Description: description, Methods: map[string]ipc.Method{
		"List": ipc.Unary("gpio", func(ctx context.Context, _ struct{}) (ListOut, error) {
			return s.List(ctx)
		}),
		"Watch": ipc.Streaming("gpio", s.Watch),
		"Drive": ipc.Streaming("gpio", s.Drive),
		"Set": ipc.Unary("gpio", func(ctx context.Context, in SetIn) (struct{}, error) {
			return struct{}{}, s.Set(ctx, in)
		}),
	}}
}

// Client calls the interface.
type Client struct{ conn *ipc.Client }

// NewClient returns a client that calls through conn.
func NewClient(conn *ipc.Client) Client { return Client{conn} }

// Lists the lines.
//
// It needs the permission "gpio".
func (c Client) List(ctx context.Context) (ListOut, error) {
	return ipc.Call[ListOut](ctx, c.conn, description, "List", struct{}{})
}

// Takes a line as an input, and streams its level and then each edge.
//
// It needs the permission "gpio".
func (c Client) Watch(ctx context.Context, in WatchIn) iter.Seq2[WatchOut, error] {
	return ipc.Stream[WatchOut](ctx, c.conn, description, "Watch", in)
}

// Takes a line as an output, and replies once it has. When the call ends, the line becomes safe.
//
// It needs the permission "gpio".
func (c Client) Drive(ctx context.Context, in DriveIn) iter.Seq2[DriveOut, error] {
	return ipc.Stream[DriveOut](ctx, c.conn, description, "Drive", in)
}

// Switches a line that the caller drives.
//
// It needs the permission "gpio".
func (c Client) Set(ctx context.Context, in SetIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "Set", in)
	return err
}
