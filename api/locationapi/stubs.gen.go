// Code generated from io.rubus.Location.varlink. DO NOT EDIT.

// Package locationapi holds the stubs of the varlink interface io.rubus.Location.
//
// Location tells where the device is, from an NMEA receiver or from board.toml.
package locationapi

import (
	"context"
	_ "embed"
	"iter"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Name is the name of the interface.
const Name = "io.rubus.Location"

//go:embed io.rubus.Location.varlink
var idl string

var description = &ipc.Description{Name: Name, IDL: idl, Errors: []ipc.ErrorType{}}

// A place at a time.
type Position struct {
	// In degrees north.
	Latitude float64 `json:"latitude"`
	// In degrees east.
	Longitude float64 `json:"longitude"`
	// In metres above the sea.
	Altitude float64 `json:"altitude,omitzero"`
	// In m/s; absent while it stands still.
	Speed float64 `json:"speed,omitzero"`
	// In degrees from north.
	Bearing float64 `json:"bearing,omitzero"`
	// How many are in use.
	Satellites int64 `json:"satellites,omitzero"`
	// Whether it is the place that board.toml gives, and not the receiver's.
	Fixed bool `json:"fixed,omitzero"`
	// When it was known, in microseconds since boot.
	TimeMicros int64 `json:"time_us"`
	// The receiver's time, in microseconds since 1970.
	UTCMicros int64 `json:"utc_us,omitzero"`
}

// GetLastOut holds a reply of GetLast.
type GetLastOut struct {
	// The position, if there has been one.
	Position *Position `json:"position,omitzero"`
	// Why the receiver gives none.
	Problem string `json:"problem,omitzero"`
}

// ListenIn holds the parameters of Listen.
type ListenIn struct {
	// The least time between two, in microseconds: up to a day.
	PeriodMicros int64 `json:"period_us,omitzero"`
	// The least distance, in metres.
	Distance float64 `json:"distance,omitzero"`
}

// ListenOut holds a reply of Listen.
type ListenOut struct {
	// The position.
	Position Position `json:"position"`
}

// Server is what a service implements. A later release may add methods.
type Server interface {
	// Returns the latest position. The receiver is read only while somebody listens.
	//
	// It needs the permission "location".
	GetLast(ctx context.Context) (GetLastOut, error)
	// Streams positions: the first, and then each that is both that much later and that far from the last.
	//
	// It needs the permission "location".
	Listen(ctx context.Context, in ListenIn, send func(ListenOut) error) error
}

// Bind makes s ready to be published.
func Bind(s Server) ipc.Interface {
	return ipc.Interface{Description: description, Methods: map[string]ipc.Method{
		"GetLast": ipc.Unary("location", func(ctx context.Context, _ struct{}) (GetLastOut, error) {
			return s.GetLast(ctx)
		}),
		"Listen": ipc.Streaming("location", s.Listen),
	}}
}

// Client calls the interface.
type Client struct{ conn *ipc.Client }

// NewClient returns a client that calls through conn.
func NewClient(conn *ipc.Client) Client { return Client{conn} }

// Returns the latest position. The receiver is read only while somebody listens.
//
// It needs the permission "location".
func (c Client) GetLast(ctx context.Context) (GetLastOut, error) {
	return ipc.Call[GetLastOut](ctx, c.conn, description, "GetLast", struct{}{})
}

// Streams positions: the first, and then each that is both that much later and that far from the last.
//
// It needs the permission "location".
func (c Client) Listen(ctx context.Context, in ListenIn) iter.Seq2[ListenOut, error] {
	return ipc.Stream[ListenOut](ctx, c.conn, description, "Listen", in)
}
