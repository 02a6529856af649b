// Code generated from io.rubus.Sensor.varlink. DO NOT EDIT.

// Package sensorapi holds the stubs of the varlink interface io.rubus.Sensor.
//
// Sensor lists the device's sensors and streams their readings. It exists on a
// board with the feature "sensor".
package sensorapi

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"iter"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Name is the name of the interface.
const Name = "io.rubus.Sensor"

//go:embed io.rubus.Sensor.varlink
var idl string

var description = &ipc.Description{Name: Name, IDL: idl, Errors: []ipc.ErrorType{
	ipc.ErrorTypeOf[NoSuchSensor](),
}}

// What a sensor measures.
type Type string

// The values of Type.
const (
	// Acceleration along x, y and z, in m/s².
	TypeAccelerometer Type = "accelerometer"
	// The magnetic field along x, y and z, in µT.
	TypeMagneticField Type = "magnetic_field"
	// Rotation about x, y and z, in rad/s.
	TypeGyroscope Type = "gyroscope"
	// Air pressure, in hPa.
	TypePressure Type = "pressure"
	// Illuminance, in lux.
	TypeLight Type = "light"
	// Distance, in cm.
	TypeProximity Type = "proximity"
	// Relative humidity, in %.
	TypeHumidity Type = "humidity"
	// The temperature of the surroundings, in °C.
	TypeAmbientTemperature Type = "ambient_temperature"
	// The temperature of the processor, in °C.
	TypeSoCTemperature Type = "soc_temperature"
	// The temperature of another part of the device, in °C.
	TypeDeviceTemperature Type = "device_temperature"
	// Voltage, in V.
	TypeVoltage Type = "voltage"
	// Current, in A.
	TypeCurrent Type = "current"
)

// Known reports whether v is a value that this release defines.
func (v Type) Known() bool {
	switch v {
	case TypeAccelerometer, TypeMagneticField, TypeGyroscope, TypePressure, TypeLight, TypeProximity, TypeHumidity, TypeAmbientTemperature, TypeSoCTemperature, TypeDeviceTemperature, TypeVoltage, TypeCurrent:
		return true
	}
	return false
}

// How far a reading can be trusted.
type Accuracy string

// The values of Accuracy.
const (
	// The sensor needs calibration or time to settle.
	AccuracyLow Accuracy = "low"
	// The reading is as good as the sensor gives.
	AccuracyHigh Accuracy = "high"
)

// Known reports whether v is a value that this release defines.
func (v Accuracy) Known() bool {
	switch v {
	case AccuracyLow, AccuracyHigh:
		return true
	}
	return false
}

// One sensor.
type Sensor struct {
	// A name that stays the same across restarts.
	Handle string `json:"handle"`
	// What it measures.
	Type Type `json:"type"`
	// A name for people.
	Name string `json:"name"`
	// The driver that reads it.
	Driver string `json:"driver"`
	// The unit of its values.
	Unit string `json:"unit"`
	// The shortest time between readings, in microseconds.
	MinPeriodMicros int64 `json:"min_period_us"`
	// Whether it reports once at once, and then only when its value changes.
	OnChange bool `json:"on_change,omitzero"`
	// Why it gives no readings at present; absent while it works.
	Unavailable string `json:"unavailable,omitzero"`
}

// One reading.
type Event struct {
	// When the sensor was read, in microseconds since boot.
	TimeMicros int64 `json:"time_us"`
	// One value, or x, y and z.
	Values []float64 `json:"values"`
	// How far it can be trusted.
	Accuracy Accuracy `json:"accuracy"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v Event) MarshalJSON() ([]byte, error) {
	type plain Event
	if v.Values == nil {
		v.Values = []float64{}
	}
	return json.Marshal(plain(v))
}

// No sensor has that handle.
type NoSuchSensor struct {
	// The handle that was asked for.
	Handle string `json:"handle"`
}

// ErrorName implements [ipc.TypedError].
func (NoSuchSensor) ErrorName() string { return Name + ".NoSuchSensor" }

func (e NoSuchSensor) Error() string {
	return fmt.Sprintf("no sensor has that handle: handle %q", e.Handle)
}

// ListOut holds a reply of List.
type ListOut struct {
	// The sensors, by handle.
	Sensors []Sensor `json:"sensors"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v ListOut) MarshalJSON() ([]byte, error) {
	type plain ListOut
	if v.Sensors == nil {
		v.Sensors = []Sensor{}
	}
	return json.Marshal(plain(v))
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

// ListenIn holds the parameters of Listen.
type ListenIn struct {
	// The sensor.
	Handle string `json:"handle"`
	// The time between readings in microseconds; the fastest rate if absent.
	PeriodMicros int64 `json:"period_us,omitzero"`
	// Whether to wait for a sensor that is not there, in place of NoSuchSensor.
	Await bool `json:"await,omitzero"`
}

// ListenOut holds a reply of Listen.
type ListenOut struct {
	// The reading.
	Event Event `json:"event"`
	// How many readings before this one were dropped because the listener was slow.
	Missed int64 `json:"missed,omitzero"`
}

// ListenInBatchesIn holds the parameters of ListenInBatches.
type ListenInBatchesIn struct {
	// The sensor.
	Handle string `json:"handle"`
	// The time between readings in microseconds; the fastest rate if absent.
	PeriodMicros int64 `json:"period_us,omitzero"`
	// How long a reading may wait for others, in microseconds: up to an hour.
	LatencyMicros int64 `json:"latency_us"`
	// Whether to wait for a sensor that is not there, in place of NoSuchSensor.
	Await bool `json:"await,omitzero"`
}

// ListenInBatchesOut holds a reply of ListenInBatches.
type ListenInBatchesOut struct {
	// Up to 1000 readings, oldest first.
	Events []Event `json:"events"`
	// How many readings before these were dropped.
	Missed int64 `json:"missed,omitzero"`
	// Whether Flush has ended this batch, which may then be empty.
	Flushed bool `json:"flushed,omitzero"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v ListenInBatchesOut) MarshalJSON() ([]byte, error) {
	type plain ListenInBatchesOut
	if v.Events == nil {
		v.Events = []Event{}
	}
	return json.Marshal(plain(v))
}

// SurveyIn holds the parameters of Survey.
type SurveyIn struct {
	// The time between replies: from 100 ms to a day.
	PeriodMicros int64 `json:"period_us"`
}

// SurveyOut holds a reply of Survey.
type SurveyOut struct {
	// The sensors, by handle.
	Sensors []Sensor `json:"sensors"`
	// The latest reading of each that has one, by handle.
	Events map[string]Event `json:"events"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v SurveyOut) MarshalJSON() ([]byte, error) {
	type plain SurveyOut
	if v.Sensors == nil {
		v.Sensors = []Sensor{}
	}
	if v.Events == nil {
		v.Events = map[string]Event{}
	}
	return json.Marshal(plain(v))
}

// FlushIn holds the parameters of Flush.
type FlushIn struct {
	// The sensor.
	Handle string `json:"handle"`
}

// GetHistoryIn holds the parameters of GetHistory.
type GetHistoryIn struct {
	// The sensor.
	Handle string `json:"handle"`
}

// GetHistoryOut holds a reply of GetHistory.
type GetHistoryOut struct {
	// The readings, oldest first.
	Events []Event `json:"events"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v GetHistoryOut) MarshalJSON() ([]byte, error) {
	type plain GetHistoryOut
	if v.Events == nil {
		v.Events = []Event{}
	}
	return json.Marshal(plain(v))
}

// Server is what a service implements. A later release may add methods.
type Server interface {
	// Lists the sensors.
	//
	// It needs the permission "sensors".
	List(ctx context.Context) (ListOut, error)
	// Streams the list, at once and after every change.
	//
	// It needs the permission "sensors".
	Watch(ctx context.Context, send func(WatchOut) error) error
	// Streams a sensor's readings. A failed read gives no event, and the stream
	// resumes when the sensor does.
	//
	// It needs the permission "sensors".
	Listen(ctx context.Context, in ListenIn, send func(ListenOut) error) error
	// Is Listen for a listener that would rather wake seldom.
	//
	// It needs the permission "sensors".
	ListenInBatches(ctx context.Context, in ListenInBatchesIn, send func(ListenInBatchesOut) error) error
	// Listens to every sensor, with those that come later. It replies once each period, for charts and for
	// scrapers.
	//
	// It needs the permission "sensors".
	Survey(ctx context.Context, in SurveyIn, send func(SurveyOut) error) error
	// Ends the batches that the caller's listeners are waiting for.
	//
	// It needs the permission "sensors".
	Flush(ctx context.Context, in FlushIn) error
	// Returns one reading from each of the latest 600 seconds that have one. A sensor is read only while
	// somebody listens.
	//
	// It needs the permission "sensors".
	GetHistory(ctx context.Context, in GetHistoryIn) (GetHistoryOut, error)
}

// Bind makes s ready to be published.
func Bind(s Server) ipc.Interface {
	return ipc.Interface{Description: description, Methods: map[string]ipc.Method{
		"List": ipc.Unary("sensors", func(ctx context.Context, _ struct{}) (ListOut, error) {
			return s.List(ctx)
		}),
		"Watch": ipc.Streaming("sensors", func(ctx context.Context, _ struct{}, send func(WatchOut) error) error {
			return s.Watch(ctx, send)
		}),
		"Listen":          ipc.Streaming("sensors", s.Listen),
		"ListenInBatches": ipc.Streaming("sensors", s.ListenInBatches),
		"Survey":          ipc.Streaming("sensors", s.Survey),
		"Flush": ipc.Unary("sensors", func(ctx context.Context, in FlushIn) (struct{}, error) {
			return struct{}{}, s.Flush(ctx, in)
		}),
		"GetHistory": ipc.Unary("sensors", s.GetHistory),
	}}
}

// Client calls the interface.
type Client struct{ conn *ipc.Client }

// NewClient returns a client that calls through conn.
func NewClient(conn *ipc.Client) Client { return Client{conn} }

// Lists the sensors.
//
// It needs the permission "sensors".
func (c Client) List(ctx context.Context) (ListOut, error) {
	return ipc.Call[ListOut](ctx, c.conn, description, "List", struct{}{})
}

// Streams the list, at once and after every change.
//
// It needs the permission "sensors".
func (c Client) Watch(ctx context.Context) iter.Seq2[WatchOut, error] {
	return ipc.Stream[WatchOut](ctx, c.conn, description, "Watch", struct{}{})
}

// Streams a sensor's readings. A failed read gives no event, and the stream
// resumes when the sensor does.
//
// It needs the permission "sensors".
func (c Client) Listen(ctx context.Context, in ListenIn) iter.Seq2[ListenOut, error] {
	return ipc.Stream[ListenOut](ctx, c.conn, description, "Listen", in)
}

// Is Listen for a listener that would rather wake seldom.
//
// It needs the permission "sensors".
func (c Client) ListenInBatches(ctx context.Context, in ListenInBatchesIn) iter.Seq2[ListenInBatchesOut, error] {
	return ipc.Stream[ListenInBatchesOut](ctx, c.conn, description, "ListenInBatches", in)
}

// Listens to every sensor, with those that come later. It replies once each period, for charts and for
// scrapers.
//
// It needs the permission "sensors".
func (c Client) Survey(ctx context.Context, in SurveyIn) iter.Seq2[SurveyOut, error] {
	return ipc.Stream[SurveyOut](ctx, c.conn, description, "Survey", in)
}

// Ends the batches that the caller's listeners are waiting for.
//
// It needs the permission "sensors".
func (c Client) Flush(ctx context.Context, in FlushIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "Flush", in)
	return err
}

// Returns one reading from each of the latest 600 seconds that have one. A sensor is read only while
// somebody listens.
//
// It needs the permission "sensors".
func (c Client) GetHistory(ctx context.Context, in GetHistoryIn) (GetHistoryOut, error) {
	return ipc.Call[GetHistoryOut](ctx, c.conn, description, "GetHistory", in)
}
