// Code generated from io.rubus.SensorDaemon.varlink. DO NOT EDIT.

// Package sensordapi holds the stubs of the varlink interface io.rubus.SensorDaemon.
//
// SensorDaemon reads the sensor hardware for the sensor service. Apps use
// io.rubus.Sensor.
package sensordapi

import (
	"context"
	_ "embed"
	"encoding/json"
	"iter"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Name is the name of the interface.
const Name = "io.rubus.SensorDaemon"

//go:embed io.rubus.SensorDaemon.varlink
var idl string

var description = &ipc.Description{Name: Name, IDL: idl, Errors: []ipc.ErrorType{}}

// One quantity that the hardware measures.
type Sensor struct {
	// A name that stays the same across restarts.
	Handle string `json:"handle"`
	// What it measures: a value of io.rubus.Sensor's Type.
	Type string `json:"type"`
	// A name for people.
	Name string `json:"name"`
	// The driver that reads it.
	Driver string `json:"driver"`
	// The shortest time between readings, in microseconds.
	MinPeriodMicros int64 `json:"min_period_us"`
	// Whether it reports only when its value changes.
	OnChange bool `json:"on_change,omitzero"`
	// Why it cannot be read.
	Unavailable string `json:"unavailable,omitzero"`
}

// WatchOut holds a reply of Watch.
type WatchOut struct {
	// The sensors, by handle.
	Sensors []Sensor `json:"sensors"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v WatchOut) MarshalJSON() ([]byte, error) {
	type plain WatchOut
	if v.Sensors == nil {
		v.Sensors = []Sensor{}
	}
	return json.Marshal(plain(v))
}

// SampleIn holds the parameters of Sample.
type SampleIn struct {
	// The sensor.
	Handle string `json:"handle"`
	// The time between readings, in microseconds.
	PeriodMicros int64 `json:"period_us"`
}

// SampleOut holds a reply of Sample.
type SampleOut struct {
	// When the sensor was read, in microseconds since boot.
	TimeMicros int64 `json:"time_us"`
	// The reading; absent if the read failed.
	Values []float64 `json:"values,omitzero"`
	// Why the read failed.
	Failure string `json:"failure,omitzero"`
	// How many readings before this one were lost.
	Missed int64 `json:"missed,omitzero"`
}

// Server is what a service implements. A later release may add methods.
type Server interface {
	// Streams the sensors that are present, at once and after every change.
	//
	// It needs the permission "sensor-hardware".
	Watch(ctx context.Context, send func(WatchOut) error) error
	// Reads a sensor at once and then periodically, for as long as the call is open.
	//
	// It needs the permission "sensor-hardware".
	Sample(ctx context.Context, in SampleIn, send func(SampleOut) error) error
}

// Bind makes s ready to be published.
func Bind(s Server) ipc.Interface {
	return ipc.Interface{Description: description, Methods: map[string]ipc.Method{
		"Watch": ipc.Streaming("sensor-hardware", func(ctx context.Context, _ struct{}, send func(WatchOut) error) error {
			return s.Watch(ctx, send)
		}),
		"Sample": ipc.Streaming("sensor-hardware", s.Sample),
	}}
}

// Client calls the interface.
type Client struct{ conn *ipc.Client }

// NewClient returns a client that calls through conn.
func NewClient(conn *ipc.Client) Client { return Client{conn} }

// Streams the sensors that are present, at once and after every change.
//
// It needs the permission "sensor-hardware".
func (c Client) Watch(ctx context.Context) iter.Seq2[WatchOut, error] {
	return ipc.Stream[WatchOut](ctx, c.conn, description, "Watch", struct{}{})
}

// Reads a sensor at once and then periodically, for as long as the call is open.
//
// It needs the permission "sensor-hardware".
func (c Client) Sample(ctx context.Context, in SampleIn) iter.Seq2[SampleOut, error] {
	return ipc.Stream[SampleOut](ctx, c.conn, description, "Sample", in)
}
