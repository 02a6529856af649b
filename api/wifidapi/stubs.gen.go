// Code generated from io.rubus.WifiDaemon.varlink. DO NOT EDIT.

// Package wifidapi holds the stubs of the varlink interface io.rubus.WifiDaemon.
//
// WifiDaemon is wifid, which runs the radio for the Wi-Fi services. Apps use
// io.rubus.Wifi and io.rubus.WifiScanning.
package wifidapi

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"iter"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Name is the name of the interface.
const Name = "io.rubus.WifiDaemon"

//go:embed io.rubus.WifiDaemon.varlink
var idl string

var description = &ipc.Description{Name: Name, IDL: idl, Errors: []ipc.ErrorType{
	ipc.ErrorTypeOf[Failed](),
}}

// The radio in use.
type Radio struct {
	// A number that is new each time the radio appears or wifid starts.
	Session int64 `json:"session"`
	// The name of its link.
	Name string `json:"name"`
	// Its hardware address.
	MAC string `json:"mac"`
	// Whether the chip can do the handshake of WPA2.
	PSKOffload bool `json:"psk_offload,omitzero"`
	// Whether the chip does WPA3.
	SAEOffload bool `json:"sae_offload,omitzero"`
	// The kernel's driver.
	Driver string `json:"driver,omitzero"`
	// The version that the driver gives.
	DriverVersion string `json:"driver_version,omitzero"`
	// What the driver says of the chip's firmware.
	Firmware string `json:"firmware,omitzero"`
	// How often the driver has been reloaded in the last 24 hours.
	Reloads int64 `json:"reloads,omitzero"`
}

// The access points at which a network may be joined. An empty list limits nothing.
type Limits struct {
	// Only on these frequencies, in MHz.
	Frequencies []int64 `json:"frequencies,omitzero"`
	// Only at these hardware addresses.
	Only []string `json:"only,omitzero"`
	// Never at these.
	Never []string `json:"never,omitzero"`
}

// A network, with its secret.
type Target struct {
	// What the caller knows it by.
	Tag int64 `json:"tag"`
	// The bytes of its name.
	SSIDHex string `json:"ssid_hex"`
	// The least security that is accepted: open, psk or sae.
	Security string `json:"security"`
	// Its password.
	Passphrase string `json:"passphrase,omitzero"`
	// Its raw key, in hex.
	Key string `json:"key,omitzero"`
	// Whether it is ad hoc.
	Adhoc bool `json:"adhoc,omitzero"`
	// The access points at which it may be joined as the fallback.
	Limits *Limits `json:"limits,omitzero"`
	// The access point, from the latest scan.
	BSSID string `json:"bssid,omitzero"`
	// Its frequency, in MHz.
	Frequency int64 `json:"frequency,omitzero"`
	// Which handshake is tried first where there are two: host, the default, or chip.
	Handshake string `json:"handshake,omitzero"`
}

// How far a link has come.
type Stage string

// The values of Stage.
const (
	// The access point is being asked.
	StageAssociating Stage = "associating"
	// Keys are being agreed.
	StageAuthenticating Stage = "authenticating"
	// It carries data.
	StageConnected Stage = "connected"
	// It is over.
	StageEnded Stage = "ended"
)

// Known reports whether v is a value that this release defines.
func (v Stage) Known() bool {
	switch v {
	case StageAssociating, StageAuthenticating, StageConnected, StageEnded:
		return true
	}
	return false
}

// The latest link.
type Link struct {
	// The number that Join was given.
	Attempt int64 `json:"attempt"`
	// The tag of its target.
	Tag int64 `json:"tag"`
	// How far it has come.
	Stage Stage `json:"stage"`
	// The access point.
	BSSID string `json:"bssid,omitzero"`
	// Its frequency, in MHz.
	Frequency int64 `json:"frequency,omitzero"`
	// Who runs its handshake: host or chip. An open network has none.
	Handshake string `json:"handshake,omitzero"`
	// Why it has ended: a value of io.rubus.Wifi's Reason.
	Reason string `json:"reason,omitzero"`
	// The same for people.
	Detail string `json:"detail,omitzero"`
}

// A settings file, as it was when wifid started.
type File struct {
	// Where it is.
	Path string `json:"path"`
	// Its text.
	Text string `json:"text,omitzero"`
	// Why it cannot be read.
	Problem string `json:"problem,omitzero"`
}

// How the radio is run.
type Settings struct {
	// Whether it is on.
	On bool `json:"on"`
	// The country.
	Region string `json:"region,omitzero"`
	// Whether it dozes between beacons.
	PowerSave bool `json:"power_save,omitzero"`
	// The names of the hidden networks that every scan calls for, in hex.
	Hidden []string `json:"hidden,omitzero"`
	// The network to join when nobody steers.
	Fallback *Target `json:"fallback,omitzero"`
}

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

// A measurement of the link. What the radio does not measure is absent.
type Signal struct {
	// The signal, in dBm.
	Strength int64 `json:"strength,omitzero"`
	// The noise, in dBm.
	Noise int64 `json:"noise,omitzero"`
	// The rate of sending, in bits a second.
	Rate int64 `json:"rate,omitzero"`
}

// The radio cannot do that.
type Failed struct {
	// Why.
	Reason string `json:"reason"`
}

// ErrorName implements [ipc.TypedError].
func (Failed) ErrorName() string { return Name + ".Failed" }

func (e Failed) Error() string {
	return fmt.Sprintf("the radio cannot do that: reason %q", e.Reason)
}

// WatchIn holds the parameters of Watch.
type WatchIn struct {
	// Whether the caller chooses the networks. When nobody has for 20 s, wifid joins the fallback.
	Steering bool `json:"steering,omitzero"`
}

// WatchOut holds a reply of Watch.
type WatchOut struct {
	// The radio.
	Radio *Radio `json:"radio,omitzero"`
	// Why there is none.
	Absence string `json:"absence,omitzero"`
	// The latest link.
	Link *Link `json:"link,omitzero"`
	// What is wrong with the driver, for people.
	Problem string `json:"problem,omitzero"`
}

// GetFilesOut holds a reply of GetFiles.
type GetFilesOut struct {
	// The files, in the order in which they count.
	Files []File `json:"files"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v GetFilesOut) MarshalJSON() ([]byte, error) {
	type plain GetFilesOut
	if v.Files == nil {
		v.Files = []File{}
	}
	return json.Marshal(plain(v))
}

// ConfigureIn holds the parameters of Configure.
type ConfigureIn struct {
	// The settings.
	Settings Settings `json:"settings"`
}

// ScanIn holds the parameters of Scan.
type ScanIn struct {
	// The frequencies, in MHz; all if absent.
	Frequencies []int64 `json:"frequencies,omitzero"`
	// Whether those have just been scanned, and the others are to complete the result.
	Rest bool `json:"rest,omitzero"`
}

// ScanOut holds a reply of Scan.
type ScanOut struct {
	// What is heard, strongest first.
	AccessPoints []AccessPoint `json:"access_points"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v ScanOut) MarshalJSON() ([]byte, error) {
	type plain ScanOut
	if v.AccessPoints == nil {
		v.AccessPoints = []AccessPoint{}
	}
	return json.Marshal(plain(v))
}

// WatchScansOut holds a reply of WatchScans.
type WatchScansOut struct {
	// When it ended, in microseconds since boot.
	TimeMicros int64 `json:"time_us"`
	// What was heard, strongest first.
	AccessPoints []AccessPoint `json:"access_points"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v WatchScansOut) MarshalJSON() ([]byte, error) {
	type plain WatchScansOut
	if v.AccessPoints == nil {
		v.AccessPoints = []AccessPoint{}
	}
	return json.Marshal(plain(v))
}

// JoinIn holds the parameters of Join.
type JoinIn struct {
	// A number by which Watch tells of it.
	Attempt int64 `json:"attempt"`
	// The network.
	Target Target `json:"target"`
	// Whether each try may take up to 25 s. Otherwise all of them share 22 s.
	Patient bool `json:"patient,omitzero"`
}

// GetSignalOut holds a reply of GetSignal.
type GetSignalOut struct {
	// The measurement.
	Signal Signal `json:"signal"`
}

// Server is what a service implements. A later release may add methods.
type Server interface {
	// Streams the state, at once and after every change.
	//
	// It needs the permission "wifi-hardware".
	Watch(ctx context.Context, in WatchIn, send func(WatchOut) error) error
	// Returns the settings files.
	//
	// It needs the permission "wifi-hardware".
	GetFiles(ctx context.Context) (GetFilesOut, error)
	// Applies and keeps the settings. Switching off ends the link.
	//
	// It needs the permission "wifi-hardware".
	Configure(ctx context.Context, in ConfigureIn) error
	// Scans, once the radio is free.
	//
	// It needs the permission "wifi-hardware".
	Scan(ctx context.Context, in ScanIn) (ScanOut, error)
	// Streams the result of the latest scan of all frequencies, and of each further one.
	//
	// It needs the permission "wifi-hardware".
	WatchScans(ctx context.Context, send func(WatchScansOut) error) error
	// Ends the link and begins another, which outlives the caller. That takes up to four tries.
	//
	// It needs the permission "wifi-hardware".
	Join(ctx context.Context, in JoinIn) error
	// Ends the link.
	//
	// It needs the permission "wifi-hardware".
	Leave(ctx context.Context) error
	// Measures the link.
	//
	// It needs the permission "wifi-hardware".
	GetSignal(ctx context.Context) (GetSignalOut, error)
}

// Bind makes s ready to be published.
func Bind(s Server) ipc.Interface {
	return ipc.Interface{Description: description, Methods: map[string]ipc.Method{
		"Watch": ipc.Streaming("wifi-hardware", s.Watch),
		"GetFiles": ipc.Unary("wifi-hardware", func(ctx context.Context, _ struct{}) (GetFilesOut, error) {
			return s.GetFiles(ctx)
		}),
		"Configure": ipc.Unary("wifi-hardware", func(ctx context.Context, in ConfigureIn) (struct{}, error) {
			return struct{}{}, s.Configure(ctx, in)
		}),
		"Scan": ipc.Unary("wifi-hardware", s.Scan),
		"WatchScans": ipc.Streaming("wifi-hardware", func(ctx context.Context, _ struct{}, send func(WatchScansOut) error) error {
			return s.WatchScans(ctx, send)
		}),
		"Join": ipc.Unary("wifi-hardware", func(ctx context.Context, in JoinIn) (struct{}, error) {
			return struct{}{}, s.Join(ctx, in)
		}),
		"Leave": ipc.Unary("wifi-hardware", func(ctx context.Context, _ struct{}) (struct{}, error) {
			return struct{}{}, s.Leave(ctx)
		}),
		"GetSignal": ipc.Unary("wifi-hardware", func(ctx context.Context, _ struct{}) (GetSignalOut, error) {
			return s.GetSignal(ctx)
		}),
	}}
}

// Client calls the interface.
type Client struct{ conn *ipc.Client }

// NewClient returns a client that calls through conn.
func NewClient(conn *ipc.Client) Client { return Client{conn} }

// Streams the state, at once and after every change.
//
// It needs the permission "wifi-hardware".
func (c Client) Watch(ctx context.Context, in WatchIn) iter.Seq2[WatchOut, error] {
	return ipc.Stream[WatchOut](ctx, c.conn, description, "Watch", in)
}

// Returns the settings files.
//
// It needs the permission "wifi-hardware".
func (c Client) GetFiles(ctx context.Context) (GetFilesOut, error) {
	return ipc.Call[GetFilesOut](ctx, c.conn, description, "GetFiles", struct{}{})
}

// Applies and keeps the settings. Switching off ends the link.
//
// It needs the permission "wifi-hardware".
func (c Client) Configure(ctx context.Context, in ConfigureIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "Configure", in)
	return err
}

// Scans, once the radio is free.
//
// It needs the permission "wifi-hardware".
func (c Client) Scan(ctx context.Context, in ScanIn) (ScanOut, error) {
	return ipc.Call[ScanOut](ctx, c.conn, description, "Scan", in)
}

// Streams the result of the latest scan of all frequencies, and of each further one.
//
// It needs the permission "wifi-hardware".
func (c Client) WatchScans(ctx context.Context) iter.Seq2[WatchScansOut, error] {
	return ipc.Stream[WatchScansOut](ctx, c.conn, description, "WatchScans", struct{}{})
}

// Ends the link and begins another, which outlives the caller. That takes up to four tries.
//
// It needs the permission "wifi-hardware".
func (c Client) Join(ctx context.Context, in JoinIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "Join", in)
	return err
}

// Ends the link.
//
// It needs the permission "wifi-hardware".
func (c Client) Leave(ctx context.Context) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "Leave", struct{}{})
	return err
}

// Measures the link.
//
// It needs the permission "wifi-hardware".
func (c Client) GetSignal(ctx context.Context) (GetSignalOut, error) {
	return ipc.Call[GetSignalOut](ctx, c.conn, description, "GetSignal", struct{}{})
}
