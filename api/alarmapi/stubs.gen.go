// Code generated from io.rubus.Alarm.varlink. DO NOT EDIT.

// Package alarmapi holds the stubs of the varlink interface io.rubus.Alarm.
//
// Alarm wakes apps at a time.
package alarmapi

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Name is the name of the interface.
const Name = "io.rubus.Alarm"

//go:embed io.rubus.Alarm.varlink
var idl string

var description = &ipc.Description{Name: Name, IDL: idl, Errors: []ipc.ErrorType{
	ipc.ErrorTypeOf[NotAnApp](),
	ipc.ErrorTypeOf[StorageFailed](),
}}

// A time, or a series of them.
type Alarm struct {
	// Its name within the caller's: up to 64 letters, digits, '-', '_' and '.'. Another with the same is
	// replaced.
	Key string `json:"key"`
	// When, in microseconds since 1970. A time that has passed is now.
	AtMicros int64 `json:"at_us"`
	// Whether that counts from the boot, and so takes no notice of the clock's steps.
	SinceBoot bool `json:"since_boot,omitzero"`
	// The time between repeats: from a second, or a minute if it is persistent, to a year.
	RepeatMicros int64 `json:"repeat_us,omitzero"`
	// Whether it outlives a reboot. One since the boot cannot.
	Persistent bool `json:"persistent,omitzero"`
	// The details: up to 1 KiB.
	Extras json.RawMessage `json:"extras,omitzero"`
}

// Only an app, which has an app.toml, can be woken.
type NotAnApp struct {
}

// ErrorName implements [ipc.TypedError].
func (NotAnApp) ErrorName() string { return Name + ".NotAnApp" }

func (NotAnApp) Error() string { return "only an app, which has an app.toml, can be woken" }

// It cannot be stored, and nothing has changed.
type StorageFailed struct {
	// Why.
	Reason string `json:"reason"`
}

// ErrorName implements [ipc.TypedError].
func (StorageFailed) ErrorName() string { return Name + ".StorageFailed" }

func (e StorageFailed) Error() string {
	return fmt.Sprintf("it cannot be stored, and nothing has changed: reason %q", e.Reason)
}

// SetIn holds the parameters of Set.
type SetIn struct {
	// The alarm.
	Alarm Alarm `json:"alarm"`
}

// CancelIn holds the parameters of Cancel.
type CancelIn struct {
	// Its key.
	Key string `json:"key"`
}

// ListOut holds a reply of List.
type ListOut struct {
	// The alarms, by key.
	Alarms []Alarm `json:"alarms"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v ListOut) MarshalJSON() ([]byte, error) {
	type plain ListOut
	if v.Alarms == nil {
		v.Alarms = []Alarm{}
	}
	return json.Marshal(plain(v))
}

// Server is what a service implements. A later release may add methods.
type Server interface {
	// Sets an alarm. An app has up to 64.
	Set(ctx context.Context, in SetIn) error
	// Takes an alarm back, if there is one.
	Cancel(ctx context.Context, in CancelIn) error
	// Lists the caller's alarms, each with its next time.
	List(ctx context.Context) (ListOut, error)
}

// Bind makes s ready to be published.
func Bind(s Server) ipc.Interface {
	return ipc.Interface{Description: description, Methods: map[string]ipc.Method{
		"Set": ipc.Unary("anyone", func(ctx context.Context, in SetIn) (struct{}, error) {
			return struct{}{}, s.Set(ctx, in)
		}),
		"Cancel": ipc.Unary("anyone", func(ctx context.Context, in CancelIn) (struct{}, error) {
			return struct{}{}, s.Cancel(ctx, in)
		}),
		"List": ipc.Unary("anyone", func(ctx context.Context, _ struct{}) (ListOut, error) {
			return s.List(ctx)
		}),
	}}
}

// Client calls the interface.
type Client struct{ conn *ipc.Client }

// NewClient returns a client that calls through conn.
func NewClient(conn *ipc.Client) Client { return Client{conn} }

// Sets an alarm. An app has up to 64.
func (c Client) Set(ctx context.Context, in SetIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "Set", in)
	return err
}

// Takes an alarm back, if there is one.
func (c Client) Cancel(ctx context.Context, in CancelIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "Cancel", in)
	return err
}

// Lists the caller's alarms, each with its next time.
func (c Client) List(ctx context.Context) (ListOut, error) {
	return ipc.Call[ListOut](ctx, c.conn, description, "List", struct{}{})
}
