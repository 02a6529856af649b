// Code generated from io.rubus.SensorPublisher.varlink. DO NOT EDIT.

// Package publisherapi holds the stubs of the varlink interface io.rubus.SensorPublisher.
//
// SensorPublisher makes an app the driver of a sensor, which others then see like any other.
package publisherapi

import (
	"context"
	_ "embed"
	"fmt"
	"iter"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Name is the name of the interface.
const Name = "io.rubus.SensorPublisher"

//go:embed io.rubus.SensorPublisher.varlink
var idl string

var description = &ipc.Description{Name: Name, IDL: idl, Errors: []ipc.ErrorType{
	ipc.ErrorTypeOf[Refused](),
}}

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

// PublishIn holds the parameters of Publish.
type PublishIn struct {
	// The end of its handle, app/PROGRAM/ID: up to 64 letters, digits, '-', '_' and '.'.
	ID string `json:"id"`
	// What it measures: a value of io.rubus.Sensor's Type.
	Type string `json:"type"`
	// A name for people: up to 128 bytes.
	Name string `json:"name,omitzero"`
	// The shortest time between readings, in microseconds: 1 ms or more.
	MinPeriodMicros int64 `json:"min_period_us,omitzero"`
	// Whether only a change is of interest.
	OnChange bool `json:"on_change,omitzero"`
}

// PublishOut holds a reply of Publish.
type PublishOut struct {
	// The time between readings that is wanted; 0 while nobody listens.
	PeriodMicros int64 `json:"period_us"`
}

// ReportIn holds the parameters of Report.
type ReportIn struct {
	// The sensor.
	ID string `json:"id"`
	// One value, or x, y and z.
	Values []float64 `json:"values,omitzero"`
	// Why there is none.
	Failure string `json:"failure,omitzero"`
}

// Server is what a service implements. A later release may add methods.
type Server interface {
	// Offers a sensor for as long as the call is open, and streams how often readings are wanted. A
	// program has up to 32.
	//
	// It needs the permission "publish-sensors".
	Publish(ctx context.Context, in PublishIn, send func(PublishOut) error) error
	// Gives a reading of a sensor that the caller offers, or says why there is none. A program gives up to
	// 2000 a second.
	//
	// It needs the permission "publish-sensors".
	Report(ctx context.Context, in ReportIn) error
}

// Bind makes s ready to be published.
func Bind(s Server) ipc.Interface {
	return ipc.Interface{Description: description, Methods: map[string]ipc.Method{
		"Publish": ipc.Streaming("publish-sensors", s.Publish),
		"Report": ipc.Unary("publish-sensors", func(ctx context.Context, in ReportIn) (struct{}, error) {
			return struct{}{}, s.Report(ctx, in)
		}),
	}}
}

// Client calls the interface.
type Client struct{ conn *ipc.Client }

// NewClient returns a client that calls through conn.
func NewClient(conn *ipc.Client) Client { return Client{conn} }

// Offers a sensor for as long as the call is open, and streams how often readings are wanted. A
// program has up to 32.
//
// It needs the permission "publish-sensors".
func (c Client) Publish(ctx context.Context, in PublishIn) iter.Seq2[PublishOut, error] {
	return ipc.Stream[PublishOut](ctx, c.conn, description, "Publish", in)
}

// Gives a reading of a sensor that the caller offers, or says why there is none. A program gives up to
// 2000 a second.
//
// It needs the permission "publish-sensors".
func (c Client) Report(ctx context.Context, in ReportIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "Report", in)
	return err
}
