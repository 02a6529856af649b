// Code generated from io.rubus.SystemServer.varlink. DO NOT EDIT.

// Package systemserverapi holds the stubs of the varlink interface io.rubus.SystemServer.
//
// SystemServer is the process that hosts the system services.
package systemserverapi

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Name is the name of the interface.
const Name = "io.rubus.SystemServer"

//go:embed io.rubus.SystemServer.varlink
var idl string

var description = &ipc.Description{Name: Name, IDL: idl, Errors: []ipc.ErrorType{
	ipc.ErrorTypeOf[NoSuchService](),
}}

// Where a service is in its life.
type State string

// The values of State.
const (
	// The board lacks its feature. It starts when the hardware appears.
	StateAbsent State = "absent"
	// It is starting.
	StateStarting State = "starting"
	// It is serving.
	StateRunning State = "running"
	// It failed, and will be tried again.
	StateFailed State = "failed"
	// It was stopped at shutdown.
	StateStopped State = "stopped"
)

// Known reports whether v is a value that this release defines.
func (v State) Known() bool {
	switch v {
	case StateAbsent, StateStarting, StateRunning, StateFailed, StateStopped:
		return true
	}
	return false
}

// One system service.
type Service struct {
	// Its short name, such as "sensor".
	Name string `json:"name"`
	// Where it is in its life.
	State State `json:"state"`
	// The feature that it needs.
	Feature string `json:"feature,omitzero"`
	// The interfaces that it has published.
	Interfaces []string `json:"interfaces,omitzero"`
	// How often it has failed.
	Failures int64 `json:"failures,omitzero"`
	// Its last failure.
	LastError string `json:"last_error,omitzero"`
	// When it last began to start, in microseconds since boot.
	StartedMicros int64 `json:"started_us,omitzero"`
	// How long that start took, in microseconds.
	TookMicros int64 `json:"took_us,omitzero"`
}

// When a boot phase was reached.
type Phase struct {
	// The phase's number.
	Phase int64 `json:"phase"`
	// The time, in microseconds since boot.
	ReachedMicros int64 `json:"reached_us"`
}

// What one service says about itself.
type ServiceDump struct {
	// The service's name.
	Service string `json:"service"`
	// Its state, for people to read.
	Text string `json:"text"`
}

// No system service has that name.
type NoSuchService struct {
	// The name that was asked for.
	Name string `json:"name"`
}

// ErrorName implements [ipc.TypedError].
func (NoSuchService) ErrorName() string { return Name + ".NoSuchService" }

func (e NoSuchService) Error() string {
	return fmt.Sprintf("no system service has that name: name %q", e.Name)
}

// GetStatusOut holds a reply of GetStatus.
type GetStatusOut struct {
	// The phases, in order.
	Phases []Phase `json:"phases"`
	// The services, in start order.
	Services []Service `json:"services"`
	// The features that the board has.
	Features []string `json:"features"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v GetStatusOut) MarshalJSON() ([]byte, error) {
	type plain GetStatusOut
	if v.Phases == nil {
		v.Phases = []Phase{}
	}
	if v.Services == nil {
		v.Services = []Service{}
	}
	if v.Features == nil {
		v.Features = []string{}
	}
	return json.Marshal(plain(v))
}

// HasFeatureIn holds the parameters of HasFeature.
type HasFeatureIn struct {
	// The feature's name, such as "sensor".
	Name string `json:"name"`
}

// HasFeatureOut holds a reply of HasFeature.
type HasFeatureOut struct {
	// Whether the board has it now.
	Present bool `json:"present"`
}

// DumpIn holds the parameters of Dump.
type DumpIn struct {
	// The service; all of them if absent.
	Service string `json:"service,omitzero"`
}

// DumpOut holds a reply of Dump.
type DumpOut struct {
	// One dump for each service.
	Dumps []ServiceDump `json:"dumps"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v DumpOut) MarshalJSON() ([]byte, error) {
	type plain DumpOut
	if v.Dumps == nil {
		v.Dumps = []ServiceDump{}
	}
	return json.Marshal(plain(v))
}

// Server is what a service implements. A later release may add methods.
type Server interface {
	// Returns the services and the phases reached so far.
	//
	// It needs the permission "status".
	GetStatus(ctx context.Context) (GetStatusOut, error)
	// Reports whether the board has a feature.
	HasFeature(ctx context.Context, in HasFeatureIn) (HasFeatureOut, error)
	// Describes the inner state of one service, or of all.
	//
	// It needs the permission "dump".
	Dump(ctx context.Context, in DumpIn) (DumpOut, error)
}

// Bind makes s ready to be published.
func Bind(s Server) ipc.Interface {
	return ipc.Interface{Description: description, Methods: map[string]ipc.Method{
		"GetStatus": ipc.Unary("status", func(ctx context.Context, _ struct{}) (GetStatusOut, error) {
			return s.GetStatus(ctx)
		}),
		"HasFeature": ipc.Unary("anyone", s.HasFeature),
		"Dump":       ipc.Unary("dump", s.Dump),
	}}
}

// Client calls the interface.
type Client struct{ conn *ipc.Client }

// NewClient returns a client that calls through conn.
func NewClient(conn *ipc.Client) Client { return Client{conn} }

// Returns the services and the phases reached so far.
//
// It needs the permission "status".
func (c Client) GetStatus(ctx context.Context) (GetStatusOut, error) {
	return ipc.Call[GetStatusOut](ctx, c.conn, description, "GetStatus", struct{}{})
}

// Reports whether the board has a feature.
func (c Client) HasFeature(ctx context.Context, in HasFeatureIn) (HasFeatureOut, error) {
	return ipc.Call[HasFeatureOut](ctx, c.conn, description, "HasFeature", in)
}

// Describes the inner state of one service, or of all.
//
// It needs the permission "dump".
func (c Client) Dump(ctx context.Context, in DumpIn) (DumpOut, error) {
	return ipc.Call[DumpOut](ctx, c.conn, description, "Dump", in)
}
