// Code generated from io.rubus.Wifi.varlink. DO NOT EDIT.

// Package wifiapi holds the stubs of the varlink interface io.rubus.Wifi.
//
// Wifi keeps the device on the best of its saved networks.
package wifiapi

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"iter"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Name is the name of the interface.
const Name = "io.rubus.Wifi"

//go:embed io.rubus.Wifi.varlink
var idl string

var description = &ipc.Description{Name: Name, IDL: idl, Errors: []ipc.ErrorType{
	ipc.ErrorTypeOf[JoinFailed](),
	ipc.ErrorTypeOf[NotNow](),
	ipc.ErrorTypeOf[NoSuchNetwork](),
	ipc.ErrorTypeOf[StorageFailed](),
}}

// Whether Wi-Fi is on.
type State string

// The values of State.
const (
	// It is switched off.
	StateDisabled State = "disabled"
	// It is switched on, and the radio is not ready, or is missing.
	StateEnabling State = "enabling"
	// It is on.
	StateEnabled State = "enabled"
	// It is being switched off.
	StateDisabling State = "disabling"
)

// Known reports whether v is a value that this release defines.
func (v State) Known() bool {
	switch v {
	case StateDisabled, StateEnabling, StateEnabled, StateDisabling:
		return true
	}
	return false
}

// How far the connection has come.
type Connection string

// The values of Connection.
const (
	// There is none, and none is being made at the moment.
	ConnectionDisconnected Connection = "disconnected"
	// The saved networks are being looked for.
	ConnectionScanning Connection = "scanning"
	// An access point is being asked.
	ConnectionAssociating Connection = "associating"
	// Keys are being agreed.
	ConnectionAuthenticating Connection = "authenticating"
	// The link stands, and has no address yet.
	ConnectionObtainingAddress Connection = "obtaining_address"
	// It has an address.
	ConnectionConnected Connection = "connected"
)

// Known reports whether v is a value that this release defines.
func (v Connection) Known() bool {
	switch v {
	case ConnectionDisconnected, ConnectionScanning, ConnectionAssociating, ConnectionAuthenticating, ConnectionObtainingAddress, ConnectionConnected:
		return true
	}
	return false
}

// The least security with which a network is joined.
type Security string

// The values of Security.
const (
	// None.
	SecurityOpen Security = "open"
	// WPA2 with a password.
	SecurityPSK Security = "psk"
	// WPA3 only, which Rubus cannot join.
	SecuritySAE Security = "sae"
)

// Known reports whether v is a value that this release defines.
func (v Security) Known() bool {
	switch v {
	case SecurityOpen, SecurityPSK, SecuritySAE:
		return true
	}
	return false
}

// Why a network was not joined, or was left.
type Reason string

// The values of Reason.
const (
	// No access point of that name is heard.
	ReasonNotFound Reason = "not_found"
	// The password is wrong or missing.
	ReasonWrongPassword Reason = "wrong_password"
	// The network's security is one that the radio cannot do, or less than is saved.
	ReasonSecurityUnsupported Reason = "security_unsupported"
	// The access point refuses, or does not answer.
	ReasonRejected Reason = "rejected"
	// The link stood, but no DHCP server gave an address.
	ReasonNoLease Reason = "no_lease"
	// The link stood, and has ended.
	ReasonLost Reason = "lost"
	// The driver or the chip has failed.
	ReasonRadioFailed Reason = "radio_failed"
)

// Known reports whether v is a value that this release defines.
func (v Reason) Known() bool {
	switch v {
	case ReasonNotFound, ReasonWrongPassword, ReasonSecurityUnsupported, ReasonRejected, ReasonNoLease, ReasonLost, ReasonRadioFailed:
		return true
	}
	return false
}

// A failure of one network.
type Failure struct {
	// The network's name.
	SSID string `json:"ssid"`
	// The kind of failure.
	Reason Reason `json:"reason"`
	// More about it, for people.
	Detail string `json:"detail"`
}

// How a link gets its addresses. With nothing set, that is DHCP and IPv6 autoconfiguration.
type Addressing struct {
	// Static addresses, such as 192.168.1.5/24. One of IPv4 takes the place of DHCP.
	Addresses []string `json:"addresses,omitzero"`
	// Routers, at most one for each IP version, in place of those that the network names.
	Gateways []string `json:"gateways,omitzero"`
	// Name servers, ahead of those that the network names.
	DNS []string `json:"dns,omitzero"`
	// Whether to pick an address in 169.254.0.0/16 in place of DHCP.
	LinkLocal bool `json:"link_local,omitzero"`
	// Whether to leave the link alone, for a program that sets it up itself.
	Unmanaged bool `json:"unmanaged,omitzero"`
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

// A network to be saved. Its name is given in one of the two ways.
type Network struct {
	// Its name.
	SSID string `json:"ssid,omitzero"`
	// The bytes of its name, for one that is not UTF-8.
	SSIDHex string `json:"ssid_hex,omitzero"`
	// Its passphrase, or its raw key as 64 hex digits. An open network has none.
	Password string `json:"password,omitzero"`
	// The least security; by default psk with a password, and open without.
	Security Security `json:"security,omitzero"`
	// Whether it answers only when called by name.
	Hidden bool `json:"hidden,omitzero"`
	// Of the networks in reach, the one with the highest priority is joined.
	Priority int64 `json:"priority,omitzero"`
	// Whether it is passed over.
	Disabled bool `json:"disabled,omitzero"`
	// Whether it is an open ad-hoc network, which is created if nobody else has.
	Adhoc bool `json:"adhoc,omitzero"`
	// The frequency on which an ad-hoc network is created, in MHz; 2412 by default.
	Frequency int64 `json:"frequency,omitzero"`
	// How the link gets its addresses. An ad-hoc network has link_local by default.
	Addressing *Addressing `json:"addressing,omitzero"`
	// The access points at which it may be joined; any by default.
	Limits *Limits `json:"limits,omitzero"`
}

// A saved network. Its password cannot be read.
type Saved struct {
	// A number that no other network has had.
	ID int64 `json:"id"`
	// Its name, with each byte that is not UTF-8 as \xNN.
	SSID string `json:"ssid"`
	// The name's exact bytes.
	SSIDHex string `json:"ssid_hex"`
	// The least security.
	Security Security `json:"security"`
	// Whether it answers only when called by name.
	Hidden bool `json:"hidden"`
	// Its priority.
	Priority int64 `json:"priority"`
	// Whether it may be joined.
	Enabled bool `json:"enabled"`
	// Whether it is ad hoc.
	Adhoc bool `json:"adhoc,omitzero"`
	// How the link gets its addresses.
	Addressing Addressing `json:"addressing"`
	// The settings file that it came from.
	File string `json:"file,omitzero"`
	// Its latest failure since it was last connected.
	Failure *Failure `json:"failure,omitzero"`
	// The access points at which it may be joined; any by default.
	Limits *Limits `json:"limits,omitzero"`
}

// Who runs the handshake of WPA2.
type Handshake string

// The values of Handshake.
const (
	// Rubus.
	HandshakeHost Handshake = "host"
	// The chip's firmware.
	HandshakeChip Handshake = "chip"
)

// Known reports whether v is a value that this release defines.
func (v Handshake) Known() bool {
	switch v {
	case HandshakeHost, HandshakeChip:
		return true
	}
	return false
}

// What runs the radio. What the kernel does not say is absent.
type Radio struct {
	// The kernel's driver.
	Driver string `json:"driver,omitzero"`
	// The version that the driver gives. That of brcmfmac is its firmware's.
	Version string `json:"version,omitzero"`
	// What the driver says of the chip's firmware.
	Firmware string `json:"firmware,omitzero"`
	// Whether the chip offers a handshake of its own.
	ChipHandshake bool `json:"chip_handshake"`
	// How often the driver has been reloaded in the last 24 hours, because the chip had hung.
	Reloads int64 `json:"reloads,omitzero"`
}

// The network that is joined, or is being joined.
type Link struct {
	// The saved network's id.
	ID int64 `json:"id"`
	// Its name, with each byte that is not UTF-8 as \xNN.
	SSID string `json:"ssid"`
	// The name's exact bytes.
	SSIDHex string `json:"ssid_hex"`
	// The access point.
	BSSID string `json:"bssid,omitzero"`
	// Its frequency, in MHz.
	Frequency int64 `json:"frequency,omitzero"`
	// The device's addresses on it.
	Addresses []string `json:"addresses,omitzero"`
	// The handshake in use. An open network has none.
	Handshake Handshake `json:"handshake,omitzero"`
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

// The state of Wi-Fi.
type Status struct {
	// Whether it is on.
	State State `json:"state"`
	// How far the connection has come.
	Connection Connection `json:"connection"`
	// The network.
	Link *Link `json:"link,omitzero"`
	// The latest measurement, at most 5 s old.
	Signal *Signal `json:"signal,omitzero"`
	// The name of the radio's interface.
	Interface string `json:"interface,omitzero"`
	// The radio's hardware address.
	MAC string `json:"mac,omitzero"`
	// The country whose rules the radio follows.
	Region string `json:"region,omitzero"`
	// Whether the radio dozes between beacons.
	PowerSave bool `json:"power_save"`
	// The latest failure since it was last connected.
	Failure *Failure `json:"failure,omitzero"`
	// What is wrong with the radio, a settings file or the saved networks.
	Problems []string `json:"problems,omitzero"`
	// What runs the radio.
	Radio *Radio `json:"radio,omitzero"`
	// The handshake that last led to an address. It is tried first, also after a reboot.
	Handshake Handshake `json:"handshake,omitzero"`
}

// The network was not joined.
type JoinFailed struct {
	// The kind of failure.
	Reason Reason `json:"reason"`
	// More about it, for people.
	Detail string `json:"detail"`
}

// ErrorName implements [ipc.TypedError].
func (JoinFailed) ErrorName() string { return Name + ".JoinFailed" }

func (e JoinFailed) Error() string {
	return fmt.Sprintf("the network was not joined: reason %v, detail %q", e.Reason, e.Detail)
}

// That cannot be done now.
type NotNow struct {
	// Why.
	Reason string `json:"reason"`
}

// ErrorName implements [ipc.TypedError].
func (NotNow) ErrorName() string { return Name + ".NotNow" }

func (e NotNow) Error() string {
	return fmt.Sprintf("that cannot be done now: reason %q", e.Reason)
}

// No saved network has that id.
type NoSuchNetwork struct {
	// The id.
	ID int64 `json:"id"`
}

// ErrorName implements [ipc.TypedError].
func (NoSuchNetwork) ErrorName() string { return Name + ".NoSuchNetwork" }

func (e NoSuchNetwork) Error() string {
	return fmt.Sprintf("no saved network has that id: id %v", e.ID)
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

// WatchOut holds a reply of Watch.
type WatchOut struct {
	// The state.
	Status Status `json:"status"`
}

// SetEnabledIn holds the parameters of SetEnabled.
type SetEnabledIn struct {
	// Whether it is to be on.
	Enabled bool `json:"enabled"`
}

// SetRegionIn holds the parameters of SetRegion.
type SetRegionIn struct {
	// Its two letters; empty for what is allowed everywhere.
	Region string `json:"region"`
}

// SetPowerSaveIn holds the parameters of SetPowerSave.
type SetPowerSaveIn struct {
	// Whether it may.
	Enabled bool `json:"enabled"`
}

// ListOut holds a reply of List.
type ListOut struct {
	// The networks, highest priority first.
	Networks []Saved `json:"networks"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v ListOut) MarshalJSON() ([]byte, error) {
	type plain ListOut
	if v.Networks == nil {
		v.Networks = []Saved{}
	}
	return json.Marshal(plain(v))
}

// AddIn holds the parameters of Add.
type AddIn struct {
	// The network.
	Network Network `json:"network"`
}

// AddOut holds a reply of Add.
type AddOut struct {
	// Its id.
	ID int64 `json:"id"`
}

// JoinIn holds the parameters of Join.
type JoinIn struct {
	// A saved network.
	ID int64 `json:"id,omitzero"`
	// Or a new one.
	Network *Network `json:"network,omitzero"`
}

// JoinOut holds a reply of Join.
type JoinOut struct {
	// The link.
	Link Link `json:"link"`
}

// EnableNetworkIn holds the parameters of EnableNetwork.
type EnableNetworkIn struct {
	// The network.
	ID int64 `json:"id"`
	// Whether it may be joined.
	Enabled bool `json:"enabled"`
}

// SetPriorityIn holds the parameters of SetPriority.
type SetPriorityIn struct {
	// The network.
	ID int64 `json:"id"`
	// Its priority.
	Priority int64 `json:"priority"`
}

// ResolveIn holds the parameters of Resolve.
type ResolveIn struct {
	// Whether to go back to it first.
	Undo bool `json:"undo"`
}

// ForgetIn holds the parameters of Forget.
type ForgetIn struct {
	// The network.
	ID int64 `json:"id"`
}

// Server is what a service implements. A later release may add methods.
type Server interface {
	// Returns the state.
	//
	// It needs the permission "network-state".
	GetStatus(ctx context.Context) (GetStatusOut, error)
	// Streams the state, at once and after every change.
	//
	// It needs the permission "network-state".
	Watch(ctx context.Context, send func(WatchOut) error) error
	// Switches Wi-Fi on or off, and keeps the choice.
	//
	// It needs the permission "manage-wifi".
	SetEnabled(ctx context.Context, in SetEnabledIn) error
	// Sets and keeps the country whose rules the radio follows.
	//
	// It needs the permission "manage-wifi".
	SetRegion(ctx context.Context, in SetRegionIn) error
	// Lets the radio doze between beacons, or not, and keeps the choice.
	//
	// It needs the permission "manage-wifi".
	SetPowerSave(ctx context.Context, in SetPowerSaveIn) error
	// Lists the saved networks.
	//
	// It needs the permission "network-state".
	List(ctx context.Context) (ListOut, error)
	// Saves a network, in place of any with the same name. It need not be in reach.
	//
	// It needs the permission "manage-wifi".
	Add(ctx context.Context, in AddIn) (AddOut, error)
	// Joins a network now, and returns once it has an address. A new one is saved
	// only then, so a wrong password never replaces a good one. It goes on if the caller hangs up.
	//
	// It needs the permission "manage-wifi".
	Join(ctx context.Context, in JoinIn) (JoinOut, error)
	// Lets a saved network be joined, or has it passed over.
	//
	// It needs the permission "manage-wifi".
	EnableNetwork(ctx context.Context, in EnableNetworkIn) error
	// Changes the priority of a saved network.
	//
	// It needs the permission "manage-wifi".
	SetPriority(ctx context.Context, in SetPriorityIn) error
	// Notes every setting, for the network guard.
	//
	// It needs the permission "network-hardware".
	Checkpoint(ctx context.Context) error
	// Forgets the checkpoint, if there is one.
	//
	// It needs the permission "network-hardware".
	Resolve(ctx context.Context, in ResolveIn) error
	// Forgets a network and its password, and leaves it.
	//
	// It needs the permission "manage-wifi".
	Forget(ctx context.Context, in ForgetIn) error
}

// Bind makes s ready to be published.
func Bind(s Server) ipc.Interface {
	return ipc.Interface{Description: description, Methods: map[string]ipc.Method{
		"GetStatus": ipc.Unary("network-state", func(ctx context.Context, _ struct{}) (GetStatusOut, error) {
			return s.GetStatus(ctx)
		}),
		"Watch": ipc.Streaming("network-state", func(ctx context.Context, _ struct{}, send func(WatchOut) error) error {
			return s.Watch(ctx, send)
		}),
		"SetEnabled": ipc.Unary("manage-wifi", func(ctx context.Context, in SetEnabledIn) (struct{}, error) {
			return struct{}{}, s.SetEnabled(ctx, in)
		}),
		"SetRegion": ipc.Unary("manage-wifi", func(ctx context.Context, in SetRegionIn) (struct{}, error) {
			return struct{}{}, s.SetRegion(ctx, in)
		}),
		"SetPowerSave": ipc.Unary("manage-wifi", func(ctx context.Context, in SetPowerSaveIn) (struct{}, error) {
			return struct{}{}, s.SetPowerSave(ctx, in)
		}),
		"List": ipc.Unary("network-state", func(ctx context.Context, _ struct{}) (ListOut, error) {
			return s.List(ctx)
		}),
		"Add":  ipc.Unary("manage-wifi", s.Add),
		"Join": ipc.Unary("manage-wifi", s.Join),
		"EnableNetwork": ipc.Unary("manage-wifi", func(ctx context.Context, in EnableNetworkIn) (struct{}, error) {
			return struct{}{}, s.EnableNetwork(ctx, in)
		}),
		"SetPriority": ipc.Unary("manage-wifi", func(ctx context.Context, in SetPriorityIn) (struct{}, error) {
			return struct{}{}, s.SetPriority(ctx, in)
		}),
		"Checkpoint": ipc.Unary("network-hardware", func(ctx context.Context, _ struct{}) (struct{}, error) {
			return struct{}{}, s.Checkpoint(ctx)
		}),
		"Resolve": ipc.Unary("network-hardware", func(ctx context.Context, in ResolveIn) (struct{}, error) {
			return struct{}{}, s.Resolve(ctx, in)
		}),
		"Forget": ipc.Unary("manage-wifi", func(ctx context.Context, in ForgetIn) (struct{}, error) {
			return struct{}{}, s.Forget(ctx, in)
		}),
	}}
}

// Client calls the interface.
type Client struct{ conn *ipc.Client }

// NewClient returns a client that calls through conn.
func NewClient(conn *ipc.Client) Client { return Client{conn} }

// Returns the state.
//
// It needs the permission "network-state".
func (c Client) GetStatus(ctx context.Context) (GetStatusOut, error) {
	return ipc.Call[GetStatusOut](ctx, c.conn, description, "GetStatus", struct{}{})
}

// Streams the state, at once and after every change.
//
// It needs the permission "network-state".
func (c Client) Watch(ctx context.Context) iter.Seq2[WatchOut, error] {
	return ipc.Stream[WatchOut](ctx, c.conn, description, "Watch", struct{}{})
}

// Switches Wi-Fi on or off, and keeps the choice.
//
// It needs the permission "manage-wifi".
func (c Client) SetEnabled(ctx context.Context, in SetEnabledIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "SetEnabled", in)
	return err
}

// Sets and keeps the country whose rules the radio follows.
//
// It needs the permission "manage-wifi".
func (c Client) SetRegion(ctx context.Context, in SetRegionIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "SetRegion", in)
	return err
}

// Lets the radio doze between beacons, or not, and keeps the choice.
//
// It needs the permission "manage-wifi".
func (c Client) SetPowerSave(ctx context.Context, in SetPowerSaveIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "SetPowerSave", in)
	return err
}

// Lists the saved networks.
//
// It needs the permission "network-state".
func (c Client) List(ctx context.Context) (ListOut, error) {
	return ipc.Call[ListOut](ctx, c.conn, description, "List", struct{}{})
}

// Saves a network, in place of any with the same name. It need not be in reach.
//
// It needs the permission "manage-wifi".
func (c Client) Add(ctx context.Context, in AddIn) (AddOut, error) {
	return ipc.Call[AddOut](ctx, c.conn, description, "Add", in)
}

// Joins a network now, and returns once it has an address. A new one is saved
// only then, so a wrong password never replaces a good one. It goes on if the caller hangs up.
//
// It needs the permission "manage-wifi".
func (c Client) Join(ctx context.Context, in JoinIn) (JoinOut, error) {
	return ipc.Call[JoinOut](ctx, c.conn, description, "Join", in)
}

// Lets a saved network be joined, or has it passed over.
//
// It needs the permission "manage-wifi".
func (c Client) EnableNetwork(ctx context.Context, in EnableNetworkIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "EnableNetwork", in)
	return err
}

// Changes the priority of a saved network.
//
// It needs the permission "manage-wifi".
func (c Client) SetPriority(ctx context.Context, in SetPriorityIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "SetPriority", in)
	return err
}

// Notes every setting, for the network guard.
//
// It needs the permission "network-hardware".
func (c Client) Checkpoint(ctx context.Context) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "Checkpoint", struct{}{})
	return err
}

// Forgets the checkpoint, if there is one.
//
// It needs the permission "network-hardware".
func (c Client) Resolve(ctx context.Context, in ResolveIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "Resolve", in)
	return err
}

// Forgets a network and its password, and leaves it.
//
// It needs the permission "manage-wifi".
func (c Client) Forget(ctx context.Context, in ForgetIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "Forget", in)
	return err
}
