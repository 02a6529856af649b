// Code generated from io.rubus.NetworkManagement.varlink. DO NOT EDIT.

// Package netdapi holds the stubs of the varlink interface io.rubus.NetworkManagement.
//
// NetworkManagement is netd, which gives each link its addresses and routes. It
// does that by itself, so that a device whose systemserver is down can be
// reached. Apps use io.rubus.Connectivity, io.rubus.Ethernet and io.rubus.Time.
package netdapi

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"iter"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Name is the name of the interface.
const Name = "io.rubus.NetworkManagement"

//go:embed io.rubus.NetworkManagement.varlink
var idl string

var description = &ipc.Description{Name: Name, IDL: idl, Errors: []ipc.ErrorType{
	ipc.ErrorTypeOf[Failed](),
}}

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

// A network interface.
type Link struct {
	// The kernel's name for it.
	Name string `json:"name"`
	// Its hardware address.
	MAC string `json:"mac"`
	// Whether it is a Wi-Fi radio.
	Wireless bool `json:"wireless,omitzero"`
	// When it came up with these settings, in microseconds since boot; absent while it is down.
	UpSinceMicros int64 `json:"up_since_us,omitzero"`
	// Its settings.
	Addressing Addressing `json:"addressing"`
	// Its addresses, but for IPv6's link-local one.
	Addresses []string `json:"addresses,omitzero"`
	// Its routers.
	Gateways []string `json:"gateways,omitzero"`
	// Its name servers.
	DNS []string `json:"dns,omitzero"`
	// The time servers that DHCP has named.
	NTP []string `json:"ntp,omitzero"`
	// The name that it answers to by mDNS.
	LocalName string `json:"local_name,omitzero"`
	// Why its settings are not in effect.
	Problem string `json:"problem,omitzero"`
}

// What a link has carried.
type Counters struct {
	// The link's name.
	Link string `json:"link"`
	// It changes when the counters start over.
	Epoch string `json:"epoch"`
	// Bytes received.
	Received int64 `json:"received"`
	// Bytes sent.
	Sent int64 `json:"sent"`
	// Packets received.
	ReceivedPackets int64 `json:"received_packets"`
	// Packets sent.
	SentPackets int64 `json:"sent_packets"`
}

// That did not work.
type Failed struct {
	// Why.
	Reason string `json:"reason"`
}

// ErrorName implements [ipc.TypedError].
func (Failed) ErrorName() string { return Name + ".Failed" }

func (e Failed) Error() string {
	return fmt.Sprintf("that did not work: reason %q", e.Reason)
}

// WatchOut holds a reply of Watch.
type WatchOut struct {
	// The links, in the order in which traffic takes them.
	Links []Link `json:"links"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v WatchOut) MarshalJSON() ([]byte, error) {
	type plain WatchOut
	if v.Links == nil {
		v.Links = []Link{}
	}
	return json.Marshal(plain(v))
}

// ConfigureIn holds the parameters of Configure.
type ConfigureIn struct {
	// The link's name.
	Link string `json:"link"`
	// Its settings.
	Addressing Addressing `json:"addressing"`
}

// PreferIn holds the parameters of Prefer.
type PreferIn struct {
	// The links' names.
	Links []string `json:"links"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v PreferIn) MarshalJSON() ([]byte, error) {
	type plain PreferIn
	if v.Links == nil {
		v.Links = []string{}
	}
	return json.Marshal(plain(v))
}

// AskGatewayIn holds the parameters of AskGateway.
type AskGatewayIn struct {
	// The link's name.
	Link string `json:"link"`
}

// AskGatewayOut holds a reply of AskGateway.
type AskGatewayOut struct {
	// Whether one has answered within 3 s.
	Answered bool `json:"answered"`
}

// FetchIn holds the parameters of Fetch.
type FetchIn struct {
	// The link's name.
	Link string `json:"link"`
	// The URL.
	URL string `json:"url"`
}

// FetchOut holds a reply of Fetch.
type FetchOut struct {
	// The HTTP status.
	Status int64 `json:"status"`
	// Where a redirect leads.
	Location string `json:"location,omitzero"`
	// Whether the answer has a body.
	HasBody bool `json:"has_body,omitzero"`
}

// GetCountersOut holds a reply of GetCounters.
type GetCountersOut struct {
	// One for each link.
	Counters []Counters `json:"counters"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v GetCountersOut) MarshalJSON() ([]byte, error) {
	type plain GetCountersOut
	if v.Counters == nil {
		v.Counters = []Counters{}
	}
	return json.Marshal(plain(v))
}

// QueryTimeIn holds the parameters of QueryTime.
type QueryTimeIn struct {
	// A host, or a host and port.
	Server string `json:"server"`
}

// QueryTimeOut holds a reply of QueryTime.
type QueryTimeOut struct {
	// How far the server is ahead of this clock, in microseconds.
	OffsetMicros int64 `json:"offset_us"`
}

// AdjustClockIn holds the parameters of AdjustClock.
type AdjustClockIn struct {
	// How far to move it ahead, in microseconds.
	OffsetMicros int64 `json:"offset_us"`
	// Whether to run it faster or slower for a while, in place of a step.
	Gradually bool `json:"gradually,omitzero"`
	// Whether the offset comes from NTP.
	Synchronised bool `json:"synchronised,omitzero"`
}

// Server is what a service implements. A later release may add methods.
type Server interface {
	// Streams the links, at once and after every change.
	//
	// It needs the permission "network-hardware".
	Watch(ctx context.Context, send func(WatchOut) error) error
	// Changes and keeps the settings of a link, which need not be present.
	//
	// It needs the permission "network-hardware".
	Configure(ctx context.Context, in ConfigureIn) error
	// Sets the order in which traffic takes the links. Others follow these, wired ones first.
	//
	// It needs the permission "network-hardware".
	Prefer(ctx context.Context, in PreferIn) error
	// Asks a link's routers for their hardware addresses.
	//
	// It needs the permission "network-hardware".
	AskGateway(ctx context.Context, in AskGatewayIn) (AskGatewayOut, error)
	// Gets a URL through one link, and follows no redirect.
	//
	// It needs the permission "network-hardware".
	Fetch(ctx context.Context, in FetchIn) (FetchOut, error)
	// Reads the kernel's counters.
	//
	// It needs the permission "network-hardware".
	GetCounters(ctx context.Context) (GetCountersOut, error)
	// Asks an NTP server for the time.
	//
	// It needs the permission "network-hardware".
	QueryTime(ctx context.Context, in QueryTimeIn) (QueryTimeOut, error)
	// Corrects the clock.
	//
	// It needs the permission "network-hardware".
	AdjustClock(ctx context.Context, in AdjustClockIn) error
}

// Bind makes s ready to be published.
func Bind(s Server) ipc.Interface {
	return ipc.Interface{Description: description, Methods: map[string]ipc.Method{
		"Watch": ipc.Streaming("network-hardware", func(ctx context.Context, _ struct{}, send func(WatchOut) error) error {
			return s.Watch(ctx, send)
		}),
		"Configure": ipc.Unary("network-hardware", func(ctx context.Context, in ConfigureIn) (struct{}, error) {
			return struct{}{}, s.Configure(ctx, in)
		}),
		"Prefer": ipc.Unary("network-hardware", func(ctx context.Context, in PreferIn) (struct{}, error) {
			return struct{}{}, s.Prefer(ctx, in)
		}),
		"AskGateway": ipc.Unary("network-hardware", s.AskGateway),
		"Fetch":      ipc.Unary("network-hardware", s.Fetch),
		"GetCounters": ipc.Unary("network-hardware", func(ctx context.Context, _ struct{}) (GetCountersOut, error) {
			return s.GetCounters(ctx)
		}),
		"QueryTime": ipc.Unary("network-hardware", s.QueryTime),
		"AdjustClock": ipc.Unary("network-hardware", func(ctx context.Context, in AdjustClockIn) (struct{}, error) {
			return struct{}{}, s.AdjustClock(ctx, in)
		}),
	}}
}

// Client calls the interface.
type Client struct{ conn *ipc.Client }

// NewClient returns a client that calls through conn.
func NewClient(conn *ipc.Client) Client { return Client{conn} }

// Streams the links, at once and after every change.
//
// It needs the permission "network-hardware".
func (c Client) Watch(ctx context.Context) iter.Seq2[WatchOut, error] {
	return ipc.Stream[WatchOut](ctx, c.conn, description, "Watch", struct{}{})
}

// Changes and keeps the settings of a link, which need not be present.
//
// It needs the permission "network-hardware".
func (c Client) Configure(ctx context.Context, in ConfigureIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "Configure", in)
	return err
}

// Sets the order in which traffic takes the links. Others follow these, wired ones first.
//
// It needs the permission "network-hardware".
func (c Client) Prefer(ctx context.Context, in PreferIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "Prefer", in)
	return err
}

// Asks a link's routers for their hardware addresses.
//
// It needs the permission "network-hardware".
func (c Client) AskGateway(ctx context.Context, in AskGatewayIn) (AskGatewayOut, error) {
	return ipc.Call[AskGatewayOut](ctx, c.conn, description, "AskGateway", in)
}

// Gets a URL through one link, and follows no redirect.
//
// It needs the permission "network-hardware".
func (c Client) Fetch(ctx context.Context, in FetchIn) (FetchOut, error) {
	return ipc.Call[FetchOut](ctx, c.conn, description, "Fetch", in)
}

// Reads the kernel's counters.
//
// It needs the permission "network-hardware".
func (c Client) GetCounters(ctx context.Context) (GetCountersOut, error) {
	return ipc.Call[GetCountersOut](ctx, c.conn, description, "GetCounters", struct{}{})
}

// Asks an NTP server for the time.
//
// It needs the permission "network-hardware".
func (c Client) QueryTime(ctx context.Context, in QueryTimeIn) (QueryTimeOut, error) {
	return ipc.Call[QueryTimeOut](ctx, c.conn, description, "QueryTime", in)
}

// Corrects the clock.
//
// It needs the permission "network-hardware".
func (c Client) AdjustClock(ctx context.Context, in AdjustClockIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "AdjustClock", in)
	return err
}
