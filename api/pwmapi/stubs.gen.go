// Code generated from io.rubus.Pwm.varlink. DO NOT EDIT.

// Package pwmapi holds the stubs of the varlink interface io.rubus.Pwm.
//
// Pwm gives out the board's PWM channels. A channel has one owner, for as long as its call is open.
// The service ends that call if the daemon below it restarts; make it again then.
package pwmapi

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"iter"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Name is the name of the interface.
const Name = "io.rubus.Pwm"

//go:embed io.rubus.Pwm.varlink
var idl string

var description = &ipc.Description{Name: Name, IDL: idl, Errors: []ipc.ErrorType{
	ipc.ErrorTypeOf[Refused](),
	ipc.ErrorTypeOf[Busy](),
}}

// A PWM channel.
type Channel struct {
	// Its chip's number and its own, such as pwm0.1.
	Name string `json:"name"`
	// The hardware that it belongs to.
	Device string `json:"device"`
}

// What a PWM channel sends.
type Wave struct {
	// The channel, such as pwm0.1.
	Channel string `json:"channel"`
	// The length of one cycle, in nanoseconds: up to 10 s.
	PeriodNanos int64 `json:"period_ns"`
	// How much of that it is on.
	DutyNanos int64 `json:"duty_ns"`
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
	// The channels.
	Channels []Channel `json:"channels"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v ListOut) MarshalJSON() ([]byte, error) {
	type plain ListOut
	if v.Channels == nil {
		v.Channels = []Channel{}
	}
	return json.Marshal(plain(v))
}

// DriveIn holds the parameters of Drive.
type DriveIn struct {
	// What it sends.
	Wave Wave `json:"wave"`
}

// DriveOut holds a reply of Drive.
type DriveOut struct {
}

// SetIn holds the parameters of Set.
type SetIn struct {
	// What it sends.
	Wave Wave `json:"wave"`
}

// Server is what a service implements. A later release may add methods.
type Server interface {
	// Lists the channels.
	//
	// It needs the permission "pwm".
	List(ctx context.Context) (ListOut, error)
	// Takes a channel, and replies once it has. When the call ends, the channel is switched off.
	//
	// It needs the permission "pwm".
	Drive(ctx context.Context, in DriveIn, send func(DriveOut) error) error
	// Changes a channel that the caller drives.
	//
	// It needs the permission "pwm".
	Set(ctx context.Context, in SetIn) error
}

// Bind makes s ready to be published.
func Bind(s Server) ipc.Interface {
	return ipc.Interface{Description: description, Methods: map[string]ipc.Method{
		"List": ipc.Unary("pwm", func(ctx context.Context, _ struct{}) (ListOut, error) {
			return s.List(ctx)
		}),
		"Drive": ipc.Streaming("pwm", s.Drive),
		"Set": ipc.Unary("pwm", func(ctx context.Context, in SetIn) (struct{}, error) {
			return struct{}{}, s.Set(ctx, in)
		}),
	}}
}

// Client calls the interface.
type Client struct{ conn *ipc.Client }

// NewClient returns a client that calls through conn.
func NewClient(conn *ipc.Client) Client { return Client{conn} }

// Lists the channels.
//
// It needs the permission "pwm".
func (c Client) List(ctx context.Context) (ListOut, error) {
	return ipc.Call[ListOut](ctx, c.conn, description, "List", struct{}{})
}

// Takes a channel, and replies once it has. When the call ends, the channel is switched off.
//
// It needs the permission "pwm".
func (c Client) Drive(ctx context.Context, in DriveIn) iter.Seq2[DriveOut, error] {
	return ipc.Stream[DriveOut](ctx, c.conn, description, "Drive", in)
}

// Changes a channel that the caller drives.
//
// It needs the permission "pwm".
func (c Client) Set(ctx context.Context, in SetIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "Set", in)
	return err
}
