// Code generated from io.rubus.Broadcast.varlink. DO NOT EDIT.

// Package broadcastapi holds the stubs of the varlink interface io.rubus.Broadcast.
//
// Broadcast carries events from one sender to any number of receivers. Actions
// that begin with "io.rubus." are the system's: sending one needs the permission
// send-system-broadcasts.
package broadcastapi

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"iter"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Name is the name of the interface.
const Name = "io.rubus.Broadcast"

//go:embed io.rubus.Broadcast.varlink
var idl string

var description = &ipc.Description{Name: Name, IDL: idl, Errors: []ipc.ErrorType{
	ipc.ErrorTypeOf[NoSuchTurn](),
	ipc.ErrorTypeOf[NotOwner](),
}}

// One broadcast, as a receiver gets it.
type Broadcast struct {
	// A number that grows with each broadcast of this boot.
	ID int64 `json:"id"`
	// What happened, such as com.example.DoorOpened.
	Action string `json:"action"`
	// The details.
	Extras json.RawMessage `json:"extras,omitzero"`
	// The program that sent it.
	Sender string `json:"sender"`
	// Whether it is kept for later receivers.
	Sticky bool `json:"sticky,omitzero"`
	// In an ordered broadcast, the result so far.
	Result json.RawMessage `json:"result,omitzero"`
	// In an ordered broadcast, what the receiver passes to Finish.
	Turn int64 `json:"turn,omitzero"`
}

// That turn is over, or was never the caller's.
type NoSuchTurn struct {
	// The turn that was named.
	Turn int64 `json:"turn"`
}

// ErrorName implements [ipc.TypedError].
func (NoSuchTurn) ErrorName() string { return Name + ".NoSuchTurn" }

func (e NoSuchTurn) Error() string {
	return fmt.Sprintf("that turn is over, or was never the caller's: turn %v", e.Turn)
}

// The sticky broadcast belongs to another program.
type NotOwner struct {
	// Its action.
	Action string `json:"action"`
	// The program that sent it.
	Owner string `json:"owner"`
}

// ErrorName implements [ipc.TypedError].
func (NotOwner) ErrorName() string { return Name + ".NotOwner" }

func (e NotOwner) Error() string {
	return fmt.Sprintf("the sticky broadcast belongs to another program: action %q, owner %q", e.Action, e.Owner)
}

// SendIn holds the parameters of Send.
type SendIn struct {
	// What happened.
	Action string `json:"action"`
	// The details.
	Extras json.RawMessage `json:"extras,omitzero"`
	// Whether to keep it, in place of the last with this action, for later receivers.
	Sticky bool `json:"sticky,omitzero"`
	// A permission that receivers must hold.
	Permission string `json:"permission,omitzero"`
}

// SendOrderedIn holds the parameters of SendOrdered.
type SendOrderedIn struct {
	// What happened.
	Action string `json:"action"`
	// The details.
	Extras json.RawMessage `json:"extras,omitzero"`
	// The result that the first receiver sees.
	Result json.RawMessage `json:"result,omitzero"`
	// A permission that receivers must hold.
	Permission string `json:"permission,omitzero"`
}

// SendOrderedOut holds a reply of SendOrdered.
type SendOrderedOut struct {
	// The result that the last receiver left.
	Result json.RawMessage `json:"result,omitzero"`
	// Whether a receiver aborted it.
	Aborted bool `json:"aborted,omitzero"`
}

// RemoveStickyIn holds the parameters of RemoveSticky.
type RemoveStickyIn struct {
	// Its action.
	Action string `json:"action"`
}

// ReceiveIn holds the parameters of Receive.
type ReceiveIn struct {
	// The actions of interest.
	Actions []string `json:"actions"`
	// The place in ordered broadcasts, from -1000 (last) to 1000 (first).
	Priority int64 `json:"priority,omitzero"`
	// The id of the last broadcast received, so that a sticky one is not repeated.
	After int64 `json:"after,omitzero"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v ReceiveIn) MarshalJSON() ([]byte, error) {
	type plain ReceiveIn
	if v.Actions == nil {
		v.Actions = []string{}
	}
	return json.Marshal(plain(v))
}

// ReceiveOut holds a reply of Receive.
type ReceiveOut struct {
	// The broadcast.
	Broadcast *Broadcast `json:"broadcast,omitzero"`
	// How many broadcasts before this one were dropped because the receiver was slow.
	Missed int64 `json:"missed,omitzero"`
}

// FinishIn holds the parameters of Finish.
type FinishIn struct {
	// The turn that came with the broadcast.
	Turn int64 `json:"turn"`
	// A new result; unchanged if absent.
	Result json.RawMessage `json:"result,omitzero"`
	// Whether to keep the broadcast from the remaining receivers.
	Abort bool `json:"abort,omitzero"`
}

// RelayIn holds the parameters of Relay.
type RelayIn struct {
	// Leaves out the sticky broadcasts up to this id.
	After int64 `json:"after,omitzero"`
}

// RelayOut holds a reply of Relay.
type RelayOut struct {
	// The broadcast.
	Broadcast Broadcast `json:"broadcast"`
	// What a receiver needs.
	Permission string `json:"permission,omitzero"`
}

// Server is what a service implements. A later release may add methods.
type Server interface {
	// Sends a broadcast, and returns without waiting for the receivers.
	Send(ctx context.Context, in SendIn) error
	// Sends a broadcast to one receiver after the other, highest priority first.
	// Each has 10 s to change the result or abort.
	SendOrdered(ctx context.Context, in SendOrderedIn) (SendOrderedOut, error)
	// Forgets a sticky broadcast that the caller sent.
	RemoveSticky(ctx context.Context, in RemoveStickyIn) error
	// Streams broadcasts. The first reply is empty and says that the subscription
	// stands; the kept sticky broadcasts follow.
	Receive(ctx context.Context, in ReceiveIn, send func(ReceiveOut) error) error
	// Ends the caller's turn in an ordered broadcast.
	Finish(ctx context.Context, in FinishIn) error
	// Streams every broadcast but the ordered ones, beginning with the sticky ones, for the service that
	// wakes apps.
	//
	// It needs the permission "wake-apps".
	Relay(ctx context.Context, in RelayIn, send func(RelayOut) error) error
}

// Bind makes s ready to be published.
func Bind(s Server) ipc.Interface {
	return ipc.Interface{Description: description, Methods: map[string]ipc.Method{
		"Send": ipc.Unary("anyone", func(ctx context.Context, in SendIn) (struct{}, error) {
			return struct{}{}, s.Send(ctx, in)
		}),
		"SendOrdered": ipc.Unary("anyone", s.SendOrdered),
		"RemoveSticky": ipc.Unary("anyone", func(ctx context.Context, in RemoveStickyIn) (struct{}, error) {
			return struct{}{}, s.RemoveSticky(ctx, in)
		}),
		"Receive": ipc.Streaming("anyone", s.Receive),
		"Finish": ipc.Unary("anyone", func(ctx context.Context, in FinishIn) (struct{}, error) {
			return struct{}{}, s.Finish(ctx, in)
		}),
		"Relay": ipc.Streaming("wake-apps", s.Relay),
	}}
}

// Client calls the interface.
type Client struct{ conn *ipc.Client }

// NewClient returns a client that calls through conn.
func NewClient(conn *ipc.Client) Client { return Client{conn} }

// Sends a broadcast, and returns without waiting for the receivers.
func (c Client) Send(ctx context.Context, in SendIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "Send", in)
	return err
}

// Sends a broadcast to one receiver after the other, highest priority first.
// Each has 10 s to change the result or abort.
func (c Client) SendOrdered(ctx context.Context, in SendOrderedIn) (SendOrderedOut, error) {
	return ipc.Call[SendOrderedOut](ctx, c.conn, description, "SendOrdered", in)
}

// Forgets a sticky broadcast that the caller sent.
func (c Client) RemoveSticky(ctx context.Context, in RemoveStickyIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "RemoveSticky", in)
	return err
}

// Streams broadcasts. The first reply is empty and says that the subscription
// stands; the kept sticky broadcasts follow.
func (c Client) Receive(ctx context.Context, in ReceiveIn) iter.Seq2[ReceiveOut, error] {
	return ipc.Stream[ReceiveOut](ctx, c.conn, description, "Receive", in)
}

// Ends the caller's turn in an ordered broadcast.
func (c Client) Finish(ctx context.Context, in FinishIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "Finish", in)
	return err
}

// Streams every broadcast but the ordered ones, beginning with the sticky ones, for the service that
// wakes apps.
//
// It needs the permission "wake-apps".
func (c Client) Relay(ctx context.Context, in RelayIn) iter.Seq2[RelayOut, error] {
	return ipc.Stream[RelayOut](ctx, c.conn, description, "Relay", in)
}
