// Code generated from io.rubus.BoardDaemon.varlink. DO NOT EDIT.

// Package boarddapi holds the stubs of the varlink interface io.rubus.BoardDaemon.
//
// BoardDaemon is boardd, which runs the board's pins, LEDs, keys and ports for the services of those
// names. What a call holds is let go when the call ends.
package boarddapi

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"iter"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Name is the name of the interface.
const Name = "io.rubus.BoardDaemon"

//go:embed io.rubus.BoardDaemon.varlink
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

// An LED.
type Light struct {
	// The kernel's name for it, such as ACT.
	Name string `json:"name"`
	// Whether it has levels between off and on.
	Dimmable bool `json:"dimmable,omitzero"`
	// Where it is plugged in, such as 1-1.2, if it is on USB.
	USBPort string `json:"usb_port,omitzero"`
}

// A device with keys or buttons.
type InputDevice struct {
	// Its node, such as event0.
	ID string `json:"id"`
	// What it calls itself, as may another.
	Name string `json:"name"`
	// Where it is plugged in, such as 1-1.2, if it is on USB.
	USBPort string `json:"usb_port,omitzero"`
}

// A USB device.
type USBDevice struct {
	// Where it is plugged in, such as 1-1.2.
	Port string `json:"port"`
	// Its number on the bus, which is another each time that it is plugged in.
	Number int64 `json:"number"`
	// Its maker's number, as four hex digits.
	VendorID string `json:"vendor_id"`
	// Its own.
	ProductID string `json:"product_id"`
	// Its maker, as it says.
	Manufacturer string `json:"manufacturer,omitzero"`
	// Its name, as it says.
	Product string `json:"product,omitzero"`
	// Its serial number, as it says.
	Serial string `json:"serial,omitzero"`
	// Its speed, in Mbit/s.
	Speed float64 `json:"speed,omitzero"`
	// The kernel's drivers that have its parts, with commas between them.
	Driver string `json:"driver,omitzero"`
	// Whether it needs a driver, and the kernel has none for any part of it.
	NoDriver bool `json:"no_driver,omitzero"`
}

// A serial port.
type Port struct {
	// The kernel's name for it, such as ttyUSB0.
	Name string `json:"name"`
	// Names that stay when the numbers change: serial0, usb-VENDOR:PRODUCT with and without -SERIAL, and
	// usb-PORT. One that two ports have opens neither.
	Aliases []string `json:"aliases,omitzero"`
	// Its driver.
	Driver string `json:"driver,omitzero"`
	// Whether the kernel's console is on it.
	Console bool `json:"console,omitzero"`
}

// What the board has.
type Hardware struct {
	// Whether it has GPIO lines.
	GPIO bool `json:"gpio,omitzero"`
	// Its PWM channels.
	PWM []Channel `json:"pwm,omitzero"`
	// Its LEDs.
	Lights []Light `json:"lights,omitzero"`
	// Its devices with keys.
	Input []InputDevice `json:"input,omitzero"`
	// Whether it has USB.
	USBHost bool `json:"usb_host,omitzero"`
	// What is plugged into that.
	USB []USBDevice `json:"usb,omitzero"`
	// Its serial ports.
	Serial []Port `json:"serial,omitzero"`
}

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

// What a PWM channel sends.
type Wave struct {
	// The channel, such as pwm0.1.
	Channel string `json:"channel"`
	// The length of one cycle, in nanoseconds: up to 10 s.
	PeriodNanos int64 `json:"period_ns"`
	// How much of that it is on.
	DutyNanos int64 `json:"duty_ns"`
}

// One step of a pattern.
type Step struct {
	// From 0, which is off, to 1.
	Level float64 `json:"level"`
	// How long it lasts, in milliseconds: from 10 to an hour. A pattern of one step needs none.
	TimeMillis int64 `json:"time_ms,omitzero"`
}

// A change of a key.
type Key struct {
	// The name of its device.
	Device string `json:"device"`
	// Its number in Linux, such as 116.
	Code int64 `json:"code"`
	// Its name, such as Power, Enter or A.
	Name string `json:"name"`
	// Whether it is pressed.
	Down bool `json:"down"`
	// Whether this only says that it is still held.
	Repeat bool `json:"repeat,omitzero"`
	// When it was read, in microseconds since boot.
	TimeMicros int64 `json:"time_us"`
	// The id of its device.
	DeviceID string `json:"device_id,omitzero"`
	// Where that is plugged in, if it is on USB.
	USBPort string `json:"usb_port,omitzero"`
}

// A port, and its line settings.
type Settings struct {
	// Its name or an alias.
	Port string `json:"port"`
	// Its speed: from 50 to 4,000,000.
	Baud int64 `json:"baud"`
	// From 5 to 8, which is the default.
	DataBits int64 `json:"data_bits,omitzero"`
	// One of none, which is the default, even and odd.
	Parity string `json:"parity,omitzero"`
	// 1, which is the default, or 2.
	StopBits int64 `json:"stop_bits,omitzero"`
	// Whether RTS and CTS are used.
	FlowControl bool `json:"flow_control,omitzero"`
}

// A battery that the kernel knows.
type Supply struct {
	// The kernel's name for it.
	Name string `json:"name"`
	// The kernel's word, such as Charging.
	Status string `json:"status"`
	// How full it is, or -1.
	Percent int64 `json:"percent"`
	// Its voltage.
	Volts float64 `json:"volts,omitzero"`
	// Its current.
	Amperes float64 `json:"amperes,omitzero"`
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

// WatchOut holds a reply of Watch.
type WatchOut struct {
	// The hardware.
	Hardware Hardware `json:"hardware"`
}

// ListLinesOut holds a reply of ListLines.
type ListLinesOut struct {
	// The lines.
	Lines []Line `json:"lines"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v ListLinesOut) MarshalJSON() ([]byte, error) {
	type plain ListLinesOut
	if v.Lines == nil {
		v.Lines = []Line{}
	}
	return json.Marshal(plain(v))
}

// WatchLineIn holds the parameters of WatchLine.
type WatchLineIn struct {
	// The program that it is done for.
	Owner string `json:"owner"`
	// The line.
	Input Input `json:"input"`
}

// WatchLineOut holds a reply of WatchLine.
type WatchLineOut struct {
	// The level.
	Edge Edge `json:"edge"`
}

// DriveLineIn holds the parameters of DriveLine.
type DriveLineIn struct {
	// The program that it is done for.
	Owner string `json:"owner"`
	// The line.
	Output Output `json:"output"`
}

// DriveLineOut holds a reply of DriveLine.
type DriveLineOut struct {
}

// SetLineIn holds the parameters of SetLine.
type SetLineIn struct {
	// The program that it is done for.
	Owner string `json:"owner"`
	// The line: a name, an alias or an id.
	Line string `json:"line"`
	// Whether it is to be on.
	On bool `json:"on"`
}

// DrivePWMIn holds the parameters of DrivePWM.
type DrivePWMIn struct {
	// The program that it is done for.
	Owner string `json:"owner"`
	// What it sends.
	Wave Wave `json:"wave"`
}

// DrivePWMOut holds a reply of DrivePWM.
type DrivePWMOut struct {
}

// SetPWMIn holds the parameters of SetPWM.
type SetPWMIn struct {
	// The program that it is done for.
	Owner string `json:"owner"`
	// What it sends.
	Wave Wave `json:"wave"`
}

// ShowLightIn holds the parameters of ShowLight.
type ShowLightIn struct {
	// The program that it is done for.
	Owner string `json:"owner"`
	// The LED.
	Light string `json:"light"`
	// Up to 64 steps.
	Pattern []Step `json:"pattern"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v ShowLightIn) MarshalJSON() ([]byte, error) {
	type plain ShowLightIn
	if v.Pattern == nil {
		v.Pattern = []Step{}
	}
	return json.Marshal(plain(v))
}

// ShowLightOut holds a reply of ShowLight.
type ShowLightOut struct {
}

// HoldAttentionOut holds a reply of HoldAttention.
type HoldAttentionOut struct {
}

// ListenKeysOut holds a reply of ListenKeys.
type ListenKeysOut struct {
	// The change.
	Key *Key `json:"key,omitzero"`
	// How many before this one were dropped.
	Missed int64 `json:"missed,omitzero"`
}

// OpenSerialIn holds the parameters of OpenSerial.
type OpenSerialIn struct {
	// The program that it is done for.
	Owner string `json:"owner"`
	// The port.
	Settings Settings `json:"settings"`
}

// OpenSerialOut holds a reply of OpenSerial.
type OpenSerialOut struct {
	ipc.Attachment
}

// WatchPowerOut holds a reply of WatchPower.
type WatchPowerOut struct {
	// Whether the supply has dipped in the last 2 s.
	UnderVoltage bool `json:"under_voltage,omitzero"`
	// The processor's temperature, in whole °C.
	Temperature int64 `json:"temperature,omitzero"`
	// The batteries.
	Batteries []Supply `json:"batteries,omitzero"`
}

// HoldPerformanceOut holds a reply of HoldPerformance.
type HoldPerformanceOut struct {
}

// Server is what a service implements. A later release may add methods.
type Server interface {
	// Streams the hardware, at once and after every change.
	//
	// It needs the permission "board-hardware".
	Watch(ctx context.Context, send func(WatchOut) error) error
	// Lists the GPIO lines.
	//
	// It needs the permission "board-hardware".
	ListLines(ctx context.Context) (ListLinesOut, error)
	// Holds a line, and streams its level and then its edges.
	//
	// It needs the permission "board-hardware".
	WatchLine(ctx context.Context, in WatchLineIn, send func(WatchLineOut) error) error
	// Holds a line as an output. It replies once.
	//
	// It needs the permission "board-hardware".
	DriveLine(ctx context.Context, in DriveLineIn, send func(DriveLineOut) error) error
	// Switches a line that the owner drives.
	//
	// It needs the permission "board-hardware".
	SetLine(ctx context.Context, in SetLineIn) error
	// Holds a channel. It replies once.
	//
	// It needs the permission "board-hardware".
	DrivePWM(ctx context.Context, in DrivePWMIn, send func(DrivePWMOut) error) error
	// Changes a channel that the owner holds.
	//
	// It needs the permission "board-hardware".
	SetPWM(ctx context.Context, in SetPWMIn) error
	// Holds an LED, and repeats a pattern on it. It replies once.
	//
	// It needs the permission "board-hardware".
	ShowLight(ctx context.Context, in ShowLightIn, send func(ShowLightOut) error) error
	// Has the activity LED ask for a look, once the boot is over. It replies once.
	//
	// It needs the permission "board-hardware".
	HoldAttention(ctx context.Context, send func(HoldAttentionOut) error) error
	// Streams the keys of every device. The first reply is empty.
	//
	// It needs the permission "board-hardware".
	ListenKeys(ctx context.Context, send func(ListenKeysOut) error) error
	// Opens a port, which is taken for as long as the descriptor is open.
	//
	// It needs the permission "board-hardware".
	OpenSerial(ctx context.Context, in OpenSerialIn) (OpenSerialOut, error)
	// Streams the state of the supply, at once and after every change.
	//
	// It needs the permission "board-hardware".
	WatchPower(ctx context.Context, send func(WatchPowerOut) error) error
	// Keeps the processor at its full speed. It replies once.
	//
	// It needs the permission "board-hardware".
	HoldPerformance(ctx context.Context, send func(HoldPerformanceOut) error) error
}

// Bind makes s ready to be published.
func Bind(s Server) ipc.Interface {
	return ipc.Interface{Description: description, Methods: map[string]ipc.Method{
		"Watch": ipc.Streaming("board-hardware", func(ctx context.Context, _ struct{}, send func(WatchOut) error) error {
			return s.Watch(ctx, send)
		}),
		"ListLines": ipc.Unary("board-hardware", func(ctx context.Context, _ struct{}) (ListLinesOut, error) {
			return s.ListLines(ctx)
		}),
		"WatchLine": ipc.Streaming("board-hardware", s.WatchLine),
		"DriveLine": ipc.Streaming("board-hardware", s.DriveLine),
		"SetLine": ipc.Unary("board-hardware", func(ctx context.Context, in SetLineIn) (struct{}, error) {
			return struct{}{}, s.SetLine(ctx, in)
		}),
		"DrivePWM": ipc.Streaming("board-hardware", s.DrivePWM),
		"SetPWM": ipc.Unary("board-hardware", func(ctx context.Context, in SetPWMIn) (struct{}, error) {
			return struct{}{}, s.SetPWM(ctx, in)
		}),
		"ShowLight": ipc.Streaming("board-hardware", s.ShowLight),
		"HoldAttention": ipc.Streaming("board-hardware", func(ctx context.Context, _ struct{}, send func(HoldAttentionOut) error) error {
			return s.HoldAttention(ctx, send)
		}),
		"ListenKeys": ipc.Streaming("board-hardware", func(ctx context.Context, _ struct{}, send func(ListenKeysOut) error) error {
			return s.ListenKeys(ctx, send)
		}),
		"OpenSerial": ipc.Unary("board-hardware", s.OpenSerial),
		"WatchPower": ipc.Streaming("board-hardware", func(ctx context.Context, _ struct{}, send func(WatchPowerOut) error) error {
			return s.WatchPower(ctx, send)
		}),
		"HoldPerformance": ipc.Streaming("board-hardware", func(ctx context.Context, _ struct{}, send func(HoldPerformanceOut) error) error {
			return s.HoldPerformance(ctx, send)
		}),
	}}
}

// Client calls the interface.
type Client struct{ conn *ipc.Client }

// NewClient returns a client that calls through conn.
func NewClient(conn *ipc.Client) Client { return Client{conn} }

// Streams the hardware, at once and after every change.
//
// It needs the permission "board-hardware".
func (c Client) Watch(ctx context.Context) iter.Seq2[WatchOut, error] {
	return ipc.Stream[WatchOut](ctx, c.conn, description, "Watch", struct{}{})
}

// Lists the GPIO lines.
//
// It needs the permission "board-hardware".
func (c Client) ListLines(ctx context.Context) (ListLinesOut, error) {
	return ipc.Call[ListLinesOut](ctx, c.conn, description, "ListLines", struct{}{})
}

// Holds a line, and streams its level and then its edges.
//
// It needs the permission "board-hardware".
func (c Client) WatchLine(ctx context.Context, in WatchLineIn) iter.Seq2[WatchLineOut, error] {
	return ipc.Stream[WatchLineOut](ctx, c.conn, description, "WatchLine", in)
}

// Holds a line as an output. It replies once.
//
// It needs the permission "board-hardware".
func (c Client) DriveLine(ctx context.Context, in DriveLineIn) iter.Seq2[DriveLineOut, error] {
	return ipc.Stream[DriveLineOut](ctx, c.conn, description, "DriveLine", in)
}

// Switches a line that the owner drives.
//
// It needs the permission "board-hardware".
func (c Client) SetLine(ctx context.Context, in SetLineIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "SetLine", in)
	return err
}

// Holds a channel. It replies once.
//
// It needs the permission "board-hardware".
func (c Client) DrivePWM(ctx context.Context, in DrivePWMIn) iter.Seq2[DrivePWMOut, error] {
	return ipc.Stream[DrivePWMOut](ctx, c.conn, description, "DrivePWM", in)
}

// Changes a channel that the owner holds.
//
// It needs the permission "board-hardware".
func (c Client) SetPWM(ctx context.Context, in SetPWMIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "SetPWM", in)
	return err
}

// Holds an LED, and repeats a pattern on it. It replies once.
//
// It needs the permission "board-hardware".
func (c Client) ShowLight(ctx context.Context, in ShowLightIn) iter.Seq2[ShowLightOut, error] {
	return ipc.Stream[ShowLightOut](ctx, c.conn, description, "ShowLight", in)
}

// Has the activity LED ask for a look, once the boot is over. It replies once.
//
// It needs the permission "board-hardware".
func (c Client) HoldAttention(ctx context.Context) iter.Seq2[HoldAttentionOut, error] {
	return ipc.Stream[HoldAttentionOut](ctx, c.conn, description, "HoldAttention", struct{}{})
}

// Streams the keys of every device. The first reply is empty.
//
// It needs the permission "board-hardware".
func (c Client) ListenKeys(ctx context.Context) iter.Seq2[ListenKeysOut, error] {
	return ipc.Stream[ListenKeysOut](ctx, c.conn, description, "ListenKeys", struct{}{})
}

// Opens a port, which is taken for as long as the descriptor is open.
//
// It needs the permission "board-hardware".
func (c Client) OpenSerial(ctx context.Context, in OpenSerialIn) (OpenSerialOut, error) {
	return ipc.Call[OpenSerialOut](ctx, c.conn, description, "OpenSerial", in)
}

// Streams the state of the supply, at once and after every change.
//
// It needs the permission "board-hardware".
func (c Client) WatchPower(ctx context.Context) iter.Seq2[WatchPowerOut, error] {
	return ipc.Stream[WatchPowerOut](ctx, c.conn, description, "WatchPower", struct{}{})
}

// Keeps the processor at its full speed. It replies once.
//
// It needs the permission "board-hardware".
func (c Client) HoldPerformance(ctx context.Context) iter.Seq2[HoldPerformanceOut, error] {
	return ipc.Stream[HoldPerformanceOut](ctx, c.conn, description, "HoldPerformance", struct{}{})
}
