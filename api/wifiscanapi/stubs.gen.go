// Code generated from io.rubus.WifiScanning.varlink. DO NOT EDIT.

// Package wifiscanapi holds the stubs of the varlink interface io.rubus.WifiScanning.
//
// WifiScanning looks for Wi-Fi networks. All callers share the same scans, and
// one follows another after no less than 5 s.
package wifiscanapi

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"iter"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Name is the name of the interface.
const Name = "io.rubus.WifiScanning"

//go:embed io.rubus.WifiScanning.varlink
var idl string

var description = &ipc.Description{Name: Name, IDL: idl, Errors: []ipc.ErrorType{
	ipc.ErrorTypeOf[ScanFailed](),
}}

// An access point, or a cell of an ad-hoc network.
type AccessPoint struct {
	// The network's name, with each byte that is not UTF-8 as \xNN. It is empty if the network is hidden.
	SSID string `json:"ssid"`
	// The name's exact bytes.
	SSIDHex string `json:"ssid_hex"`
	// Its hardware address.
	BSSID string `json:"bssid"`
	// Its frequency, in MHz.
	Frequency int64 `json:"frequency"`
	// Its signal, in dBm.
	Signal int64 `json:"signal"`
	// One of open, psk (WPA2), sae (WPA3), psk_sae, wep, wpa, enterprise and other.
	Security string `json:"security"`
	// Whether this radio can join it.
	Supported bool `json:"supported"`
	// Whether the network is ad hoc.
	Adhoc bool `json:"adhoc,omitzero"`
}

// What one scan has heard.
type Result struct {
	// When it ended, in microseconds since boot.
	TimeMicros int64 `json:"time_us"`
	// Up to 256 access points, strongest first.
	AccessPoints []AccessPoint `json:"access_points"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v Result) MarshalJSON() ([]byte, error) {
	type plain Result
	if v.AccessPoints == nil {
		v.AccessPoints = []AccessPoint{}
	}
	return json.Marshal(plain(v))
}

// The radio cannot scan.
type ScanFailed struct {
	// Why.
	Reason string `json:"reason"`
}

// ErrorName implements [ipc.TypedError].
func (ScanFailed) ErrorName() string { return Name + ".ScanFailed" }

func (e ScanFailed) Error() string {
	return fmt.Sprintf("the radio cannot scan: reason %q", e.Reason)
}

// ScanOut holds a reply of Scan.
type ScanOut struct {
	// The result.
	Result Result `json:"result"`
}

// WatchIn holds the parameters of Watch.
type WatchIn struct {
	// The time between results, in microseconds: from 5 s to a day.
	PeriodMicros int64 `json:"period_us"`
}

// WatchOut holds a reply of Watch.
type WatchOut struct {
	// The result.
	Result Result `json:"result"`
}

// Server is what a service implements. A later release may add methods.
type Server interface {
	// Scans once. A scan that is under way, or is up to 5 s old, serves too.
	//
	// It needs the permission "network-state".
	Scan(ctx context.Context) (ScanOut, error)
	// Streams results for as long as the call is open. It pauses while Wi-Fi is off.
	//
	// It needs the permission "network-state".
	Watch(ctx context.Context, in WatchIn, send func(WatchOut) error) error
}

// Bind makes s ready to be published.
func Bind(s Server) ipc.Interface {
	return ipc.Interface{Description: description, Methods: map[string]ipc.Method{
		"Scan": ipc.Unary("network-state", func(ctx context.Context, _ struct{}) (ScanOut, error) {
			return s.Scan(ctx)
		}),
		"Watch": ipc.Streaming("network-state", s.Watch),
	}}
}

// Client calls the interface.
type Client struct{ conn *ipc.Client }

// NewClient returns a client that calls through conn.
func NewClient(conn *ipc.Client) Client { return Client{conn} }

// Scans once. A scan that is under way, or is up to 5 s old, serves too.
//
// It needs the permission "network-state".
func (c Client) Scan(ctx context.Context) (ScanOut, error) {
	return ipc.Call[ScanOut](ctx, c.conn, description, "Scan", struct{}{})
}

// Streams results for as long as the call is open. It pauses while Wi-Fi is off.
//
// It needs the permission "network-state".
func (c Client) Watch(ctx context.Context, in WatchIn) iter.Seq2[WatchOut, error] {
	return ipc.Stream[WatchOut](ctx, c.conn, description, "Watch", in)
}
