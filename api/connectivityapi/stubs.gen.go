// Code generated from io.rubus.Connectivity.varlink. DO NOT EDIT.

// Package connectivityapi holds the stubs of the varlink interface io.rubus.Connectivity.
//
// Connectivity checks each network that has an address, and sends traffic through the best.
package connectivityapi

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"iter"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Name is the name of the interface.
const Name = "io.rubus.Connectivity"

//go:embed io.rubus.Connectivity.varlink
var idl string

var description = &ipc.Description{Name: Name, IDL: idl, Errors: []ipc.ErrorType{
	ipc.ErrorTypeOf[StorageFailed](),
}}

// What carries a network.
type Transport string

// The values of Transport.
const (
	// A cable.
	TransportEthernet Transport = "ethernet"
	// A radio.
	TransportWifi Transport = "wifi"
)

// Known reports whether v is a value that this release defines.
func (v Transport) Known() bool {
	switch v {
	case TransportEthernet, TransportWifi:
		return true
	}
	return false
}

// What the latest check has found.
type Validation string

// The values of Validation.
const (
	// The first check is under way.
	ValidationPending Validation = "pending"
	// The gateway answers, and so does the URL if one is set.
	ValidationValidated Validation = "validated"
	// The gateway answers, and something else answers in the URL's place.
	ValidationCaptivePortal Validation = "captive_portal"
	// The gateway answers, and the URL does not.
	ValidationNoInternet Validation = "no_internet"
	// The network names no gateway.
	ValidationLocalOnly Validation = "local_only"
	// The gateway does not answer.
	ValidationGatewaySilent Validation = "gateway_silent"
)

// Known reports whether v is a value that this release defines.
func (v Validation) Known() bool {
	switch v {
	case ValidationPending, ValidationValidated, ValidationCaptivePortal, ValidationNoInternet, ValidationLocalOnly, ValidationGatewaySilent:
		return true
	}
	return false
}

// A link that has an address.
type Network struct {
	// The name of its interface.
	Interface string `json:"interface"`
	// What carries it.
	Transport Transport `json:"transport"`
	// What the latest check has found.
	Validation Validation `json:"validation"`
	// More about that, for people.
	Detail string `json:"detail,omitzero"`
	// Where a captive portal sends a browser.
	Portal string `json:"portal,omitzero"`
	// Whether traffic takes this one.
	Default bool `json:"default"`
	// The device's addresses on it.
	Addresses []string `json:"addresses"`
	// Its routers.
	Gateways []string `json:"gateways"`
	// Its name servers.
	DNS []string `json:"dns"`
	// The name that the device answers to by mDNS.
	LocalName string `json:"local_name,omitzero"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v Network) MarshalJSON() ([]byte, error) {
	type plain Network
	if v.Addresses == nil {
		v.Addresses = []string{}
	}
	if v.Gateways == nil {
		v.Gateways = []string{}
	}
	if v.DNS == nil {
		v.DNS = []string{}
	}
	return json.Marshal(plain(v))
}

// The state of the networks.
type Status struct {
	// The networks, best first.
	Networks []Network `json:"networks"`
	// The URL that checks get.
	ValidationURL string `json:"validation_url,omitzero"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v Status) MarshalJSON() ([]byte, error) {
	type plain Status
	if v.Networks == nil {
		v.Networks = []Network{}
	}
	return json.Marshal(plain(v))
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

// SetValidationURLIn holds the parameters of SetValidationURL.
type SetValidationURLIn struct {
	// The URL; empty for none.
	URL string `json:"url"`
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
	// Sets and keeps a URL that checks get. Over http it must answer with no body,
	// as with the status 204; over https, with any success.
	//
	// It needs the permission "manage-network".
	SetValidationURL(ctx context.Context, in SetValidationURLIn) error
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
		"SetValidationURL": ipc.Unary("manage-network", func(ctx context.Context, in SetValidationURLIn) (struct{}, error) {
			return struct{}{}, s.SetValidationURL(ctx, in)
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

// Sets and keeps a URL that checks get. Over http it must answer with no body,
// as with the status 204; over https, with any success.
//
// It needs the permission "manage-network".
func (c Client) SetValidationURL(ctx context.Context, in SetValidationURLIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "SetValidationURL", in)
	return err
}
