// Code generated from io.rubus.Time.varlink. DO NOT EDIT.

// Package timeapi holds the stubs of the varlink interface io.rubus.Time.
//
// Time keeps the clock right, and knows the time zone.
package timeapi

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"iter"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Name is the name of the interface.
const Name = "io.rubus.Time"

//go:embed io.rubus.Time.varlink
var idl string

var description = &ipc.Description{Name: Name, IDL: idl, Errors: []ipc.ErrorType{
	ipc.ErrorTypeOf[CannotSet](),
	ipc.ErrorTypeOf[StorageFailed](),
}}

// A real-time clock that board.toml declares, as it was last read.
type RealTimeClock struct {
	// Its driver and its place, such as "pcf8523 at i2c1-68", once it has answered.
	Name string `json:"name,omitzero"`
	// Whether it has a time that can be believed.
	Valid bool `json:"valid"`
	// How far it was ahead of the device's clock, in microseconds, give or take half a second.
	AheadMicros int64 `json:"ahead_us,omitzero"`
	// Whether the device's clock goes by it: no server or person has set that since.
	Used bool `json:"used"`
	// Whether it says that its battery is low.
	BatteryLow bool `json:"battery_low,omitzero"`
	// Why it cannot be read, believed or set.
	Problem string `json:"problem,omitzero"`
}

// The state of the clock.
type Status struct {
	// The time, in microseconds since 1970.
	NowMicros int64 `json:"now_us"`
	// Whether a time server has answered within a day, and since the clock was last set by hand.
	Synchronised bool `json:"synchronised"`
	// The server that answered last.
	Server string `json:"server,omitzero"`
	// When it did, in microseconds since boot.
	AnsweredMicros int64 `json:"answered_us,omitzero"`
	// How far the clock was behind it, in microseconds.
	OffsetMicros int64 `json:"offset_us,omitzero"`
	// Why the latest attempt has failed.
	Problem string `json:"problem,omitzero"`
	// Whether time servers are asked.
	Automatic bool `json:"automatic"`
	// The servers that are set; if none, those of DHCP and public ones are asked.
	Servers []string `json:"servers"`
	// The time zone, such as Europe/Berlin.
	Zone string `json:"zone"`
	// How far that is ahead of UTC now, in seconds.
	ZoneOffset int64 `json:"zone_offset"`
	// The real-time clock, if board.toml declares one.
	Rtc *RealTimeClock `json:"rtc,omitzero"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v Status) MarshalJSON() ([]byte, error) {
	type plain Status
	if v.Servers == nil {
		v.Servers = []string{}
	}
	return json.Marshal(plain(v))
}

// The clock could not be set.
type CannotSet struct {
	// Why.
	Reason string `json:"reason"`
}

// ErrorName implements [ipc.TypedError].
func (CannotSet) ErrorName() string { return Name + ".CannotSet" }

func (e CannotSet) Error() string {
	return fmt.Sprintf("the clock could not be set: reason %q", e.Reason)
}

// The change could not be stored.
type StorageFailed struct {
	// Why.
	Reason string `json:"reason"`
}

// ErrorName implements [ipc.TypedError].
func (StorageFailed) ErrorName() string { return Name + ".StorageFailed" }

func (e StorageFailed) Error() string {
	return fmt.Sprintf("the change could not be stored: reason %q", e.Reason)
}

// GetStatusOut holds a reply of GetStatus.
type GetStatusOut struct {
	// The state.
	Status Status `json:"status"`
}

// WatchZoneOut holds a reply of WatchZone.
type WatchZoneOut struct {
	// Its name.
	Zone string `json:"zone"`
	// Its rules from 1970 to 2100, as a TZif file in base64.
	Rules string `json:"rules"`
}

// SetZoneIn holds the parameters of SetZone.
type SetZoneIn struct {
	// Its name, such as Europe/Berlin.
	Zone string `json:"zone"`
}

// SetServersIn holds the parameters of SetServers.
type SetServersIn struct {
	// Whether time servers are asked at all.
	Automatic bool `json:"automatic"`
	// Up to 8 hosts, each with a port or without, in place of the usual ones.
	Servers []string `json:"servers,omitzero"`
}

// SetTimeIn holds the parameters of SetTime.
type SetTimeIn struct {
	// The time, in microseconds since 1970.
	NowMicros int64 `json:"now_us"`
}

// Server is what a service implements. A later release may add methods.
type Server interface {
	// Returns the state.
	GetStatus(ctx context.Context) (GetStatusOut, error)
	// Streams the time zone, at once and after every change.
	WatchZone(ctx context.Context, send func(WatchZoneOut) error) error
	// Sets and keeps the time zone.
	//
	// It needs the permission "set-time".
	SetZone(ctx context.Context, in SetZoneIn) error
	// Sets and keeps where the time comes from.
	//
	// It needs the permission "set-time".
	SetServers(ctx context.Context, in SetServersIn) error
	// Sets the clock by hand. A time server that answers later has the last word.
	//
	// It needs the permission "set-time".
	SetTime(ctx context.Context, in SetTimeIn) error
}

// Bind makes s ready to be published.
func Bind(s Server) ipc.Interface {
	return ipc.Interface{Description: description, Methods: map[string]ipc.Method{
		"GetStatus": ipc.Unary("anyone", func(ctx context.Context, _ struct{}) (GetStatusOut, error) {
			return s.GetStatus(ctx)
		}),
		"WatchZone": ipc.Streaming("anyone", func(ctx context.Context, _ struct{}, send func(WatchZoneOut) error) error {
			return s.WatchZone(ctx, send)
		}),
		"SetZone": ipc.Unary("set-time", func(ctx context.Context, in SetZoneIn) (struct{}, error) {
			return struct{}{}, s.SetZone(ctx, in)
		}),
		"SetServers": ipc.Unary("set-time", func(ctx context.Context, in SetServersIn) (struct{}, error) {
			return struct{}{}, s.SetServers(ctx, in)
		}),
		"SetTime": ipc.Unary("set-time", func(ctx context.Context, in SetTimeIn) (struct{}, error) {
			return struct{}{}, s.SetTime(ctx, in)
		}),
	}}
}

// Client calls the interface.
type Client struct{ conn *ipc.Client }

// NewClient returns a client that calls through conn.
func NewClient(conn *ipc.Client) Client { return Client{conn} }

// Returns the state.
func (c Client) GetStatus(ctx context.Context) (GetStatusOut, error) {
	return ipc.Call[GetStatusOut](ctx, c.conn, description, "GetStatus", struct{}{})
}

// Streams the time zone, at once and after every change.
func (c Client) WatchZone(ctx context.Context) iter.Seq2[WatchZoneOut, error] {
	return ipc.Stream[WatchZoneOut](ctx, c.conn, description, "WatchZone", struct{}{})
}

// Sets and keeps the time zone.
//
// It needs the permission "set-time".
func (c Client) SetZone(ctx context.Context, in SetZoneIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "SetZone", in)
	return err
}

// Sets and keeps where the time comes from.
//
// It needs the permission "set-time".
func (c Client) SetServers(ctx context.Context, in SetServersIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "SetServers", in)
	return err
}

// Sets the clock by hand. A time server that answers later has the last word.
//
// It needs the permission "set-time".
func (c Client) SetTime(ctx context.Context, in SetTimeIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "SetTime", in)
	return err
}
