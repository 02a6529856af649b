// Code generated from io.rubus.SamplingProfiler.varlink. DO NOT EDIT.

// Package profilerapi holds the stubs of the varlink interface io.rubus.SamplingProfiler.
//
// SamplingProfiler keeps the timeline of this boot and of the one before.
package profilerapi

import (
	"context"
	_ "embed"
	"encoding/json"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Name is the name of the interface.
const Name = "io.rubus.SamplingProfiler"

//go:embed io.rubus.SamplingProfiler.varlink
var idl string

var description = &ipc.Description{Name: Name, IDL: idl, Errors: []ipc.ErrorType{}}

// A part of a boot.
type Span struct {
	// One of kernel, process, service and phase.
	Kind string `json:"kind"`
	// What it is.
	Name string `json:"name"`
	// When it began, in microseconds since the kernel did.
	StartMicros int64 `json:"start_us"`
	// When it was ready; a phase ends where it begins.
	EndMicros int64 `json:"end_us"`
}

// A boot, as far as it got.
type Boot struct {
	// Its name in init's status.
	BootID string `json:"boot_id"`
	// The timestamp of its build.
	Build string `json:"build"`
	// Its parts, by their starts.
	Spans []Span `json:"spans"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v Boot) MarshalJSON() ([]byte, error) {
	type plain Boot
	if v.Spans == nil {
		v.Spans = []Span{}
	}
	return json.Marshal(plain(v))
}

// GetBootsOut holds a reply of GetBoots.
type GetBootsOut struct {
	// This boot.
	Current Boot `json:"current"`
	// The latest earlier boot that was completed.
	Previous *Boot `json:"previous,omitzero"`
}

// Server is what a service implements. A later release may add methods.
type Server interface {
	// Returns the timelines.
	//
	// It needs the permission "status".
	GetBoots(ctx context.Context) (GetBootsOut, error)
}

// Bind makes s ready to be published.
func Bind(s Server) ipc.Interface {
	return ipc.Interface{Description: description, Methods: map[string]ipc.Method{
		"GetBoots": ipc.Unary("status", func(ctx context.Context, _ struct{}) (GetBootsOut, error) {
			return s.GetBoots(ctx)
		}),
	}}
}

// Client calls the interface.
type Client struct{ conn *ipc.Client }

// NewClient returns a client that calls through conn.
func NewClient(conn *ipc.Client) Client { return Client{conn} }

// Returns the timelines.
//
// It needs the permission "status".
func (c Client) GetBoots(ctx context.Context) (GetBootsOut, error) {
	return ipc.Call[GetBootsOut](ctx, c.conn, description, "GetBoots", struct{}{})
}
