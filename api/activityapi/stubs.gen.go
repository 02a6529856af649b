// Code generated from io.rubus.Activity.varlink. DO NOT EDIT.

// Package activityapi holds the stubs of the varlink interface io.rubus.Activity.
//
// Activity starts the services of apps, and binds programs to them. An app's own side of it is
// pkg/app.
package activityapi

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"iter"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Name is the name of the interface.
const Name = "io.rubus.Activity"

//go:embed io.rubus.Activity.varlink
var idl string

var description = &ipc.Description{Name: Name, IDL: idl, Errors: []ipc.ErrorType{
	ipc.ErrorTypeOf[NoSuchService](),
	ipc.ErrorTypeOf[NotAnApp](),
	ipc.ErrorTypeOf[NoSuchApp](),
}}

// A request to a service.
type Intent struct {
	// The app that has it.
	App string `json:"app"`
	// Its name in that app.
	Service string `json:"service"`
	// What is wanted: up to 128 bytes. Two bindings with the same one share an answer.
	Action string `json:"action,omitzero"`
	// The details: up to 16 KiB.
	Extras json.RawMessage `json:"extras,omitzero"`
}

// The state of a binding.
type Connection string

// The values of Connection.
const (
	// The service is not there yet.
	ConnectionWaiting Connection = "waiting"
	// It can be called.
	ConnectionConnected Connection = "connected"
	// It has gone. The binding stays, and connects again.
	ConnectionDisconnected Connection = "disconnected"
	// Its app has been uninstalled or replaced. This ends the binding.
	ConnectionDied Connection = "died"
)

// Known reports whether v is a value that this release defines.
func (v Connection) Known() bool {
	switch v {
	case ConnectionWaiting, ConnectionConnected, ConnectionDisconnected, ConnectionDied:
		return true
	}
	return false
}

// Something that wakes an app.
type Message struct {
	// One of broadcast, alarm and job.
	Kind string `json:"kind"`
	// The broadcast's action, or the key of the alarm or the job.
	Name string `json:"name"`
	// The details.
	Extras json.RawMessage `json:"extras,omitzero"`
	// The program that sent a broadcast.
	Sender string `json:"sender,omitzero"`
	// How often an alarm has been due.
	Count int64 `json:"count,omitzero"`
}

// One callback for an app to run.
type Command struct {
	// A number that only grows. A command that comes again has been run already.
	ID int64 `json:"id"`
	// One of create, start, bind, unbind, rebind, destroy and message; or idle, at which the app should
	// exit.
	Call string `json:"call"`
	// The service, and what it gets.
	Intent *Intent `json:"intent,omitzero"`
	// The number of a start.
	StartID int64 `json:"start_id,omitzero"`
	// Whether a start stands for those before a death, and has no intent.
	Restarted bool `json:"restarted,omitzero"`
	// Whether a run that died has had this start.
	Redelivered bool `json:"redelivered,omitzero"`
	// The message.
	Message *Message `json:"message,omitzero"`
}

// There is no such service, or it is not exported.
type NoSuchService struct {
	// The app.
	App string `json:"app"`
	// The service.
	Service string `json:"service"`
}

// ErrorName implements [ipc.TypedError].
func (NoSuchService) ErrorName() string { return Name + ".NoSuchService" }

func (e NoSuchService) Error() string {
	return fmt.Sprintf("there is no such service, or it is not exported: app %q, service %q", e.App, e.Service)
}

// The caller is not the main process of an app.
type NotAnApp struct {
}

// ErrorName implements [ipc.TypedError].
func (NotAnApp) ErrorName() string { return Name + ".NotAnApp" }

func (NotAnApp) Error() string { return "the caller is not the main process of an app" }

// No app has that name.
type NoSuchApp struct {
	// The name that was asked for.
	Name string `json:"name"`
}

// ErrorName implements [ipc.TypedError].
func (NoSuchApp) ErrorName() string { return Name + ".NoSuchApp" }

func (e NoSuchApp) Error() string {
	return fmt.Sprintf("no app has that name: name %q", e.Name)
}

// StartServiceIn holds the parameters of StartService.
type StartServiceIn struct {
	// The service, and what it gets.
	Intent Intent `json:"intent"`
}

// StopServiceIn holds the parameters of StopService.
type StopServiceIn struct {
	// The service.
	Intent Intent `json:"intent"`
}

// StopServiceOut holds a reply of StopService.
type StopServiceOut struct {
	// Whether it was started.
	WasStarted bool `json:"was_started"`
}

// BindIn holds the parameters of Bind.
type BindIn struct {
	// The service.
	Intent Intent `json:"intent"`
	// Whether the binding starts the service and keeps it alive.
	AutoCreate bool `json:"auto_create,omitzero"`
}

// BindOut holds a reply of Bind.
type BindOut struct {
	// The state.
	Connection Connection `json:"connection"`
	// Where a connected service is called.
	Address string `json:"address,omitzero"`
	// What it offers there.
	Interface string `json:"interface,omitzero"`
	// A number that is another each time that the service has been created anew.
	Instance int64 `json:"instance,omitzero"`
}

// AttachIn holds the parameters of Attach.
type AttachIn struct {
	// Whether it has work of its own, and so is never idle.
	Resident bool `json:"resident,omitzero"`
}

// AttachOut holds a reply of Attach.
type AttachOut struct {
	// The command.
	Command Command `json:"command"`
}

// DoneIn holds the parameters of Done.
type DoneIn struct {
	// The command.
	ID int64 `json:"id"`
	// What a bind offers.
	Interface string `json:"interface,omitzero"`
	// Whether an unbind asks for rebind.
	Rebind bool `json:"rebind,omitzero"`
}

// StopSelfIn holds the parameters of StopSelf.
type StopSelfIn struct {
	// The service.
	Service string `json:"service"`
	// The start; by default the latest.
	StartID int64 `json:"start_id,omitzero"`
}

// StopSelfOut holds a reply of StopSelf.
type StopSelfOut struct {
	// Whether it is no longer started.
	Stopped bool `json:"stopped"`
}

// DeliverIn holds the parameters of Deliver.
type DeliverIn struct {
	// The app.
	App string `json:"app"`
	// The message.
	Message Message `json:"message"`
}

// DeliverOut holds a reply of Deliver.
type DeliverOut struct {
	// False if the app is stopped, or has not taken it within 25 s.
	Delivered bool `json:"delivered"`
}

// Server is what a service implements. A later release may add methods.
type Server interface {
	// Starts a service, and its app if need be. Starts do not nest. It returns before the service has the
	// intent.
	StartService(ctx context.Context, in StartServiceIn) error
	// Takes back every start of a service. It lives on while it is bound with auto_create.
	StopService(ctx context.Context, in StopServiceIn) (StopServiceOut, error)
	// Binds the caller to a service for as long as the call is open.
	Bind(ctx context.Context, in BindIn, send func(BindOut) error) error
	// Streams the commands for the calling app. The next comes when Done has answered the last.
	Attach(ctx context.Context, in AttachIn, send func(AttachOut) error) error
	// Says that a command has been run. After 20 s without that, the app's stacks are saved and it is
	// killed.
	Done(ctx context.Context, in DoneIn) error
	// Finishes the starts of one of the caller's services up to an id, and stops it if that is the latest.
	StopSelf(ctx context.Context, in StopSelfIn) (StopSelfOut, error)
	// Starts an app if need be, and returns when it has handled a message or has died of it.
	//
	// It needs the permission "wake-apps".
	Deliver(ctx context.Context, in DeliverIn) (DeliverOut, error)
}

// Bind makes s ready to be published.
func Bind(s Server) ipc.Interface {
	return ipc.Interface{Description: description, Methods: map[string]ipc.Method{
		"StartService": ipc.Unary("anyone", func(ctx context.Context, in StartServiceIn) (struct{}, error) {
			return struct{}{}, s.StartService(ctx, in)
		}),
		"StopService": ipc.Unary("anyone", s.StopService),
		"Bind":        ipc.Streaming("anyone", s.Bind),
		"Attach":      ipc.Streaming("anyone", s.Attach),
		"Done": ipc.Unary("anyone", func(ctx context.Context, in DoneIn) (struct{}, error) {
			return struct{}{}, s.Done(ctx, in)
		}),
		"StopSelf": ipc.Unary("anyone", s.StopSelf),
		"Deliver":  ipc.Unary("wake-apps", s.Deliver),
	}}
}

// Client calls the interface.
type Client struct{ conn *ipc.Client }

// NewClient returns a client that calls through conn.
func NewClient(conn *ipc.Client) Client { return Client{conn} }

// Starts a service, and its app if need be. Starts do not nest. It returns before the service has the
// intent.
func (c Client) StartService(ctx context.Context, in StartServiceIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "StartService", in)
	return err
}

// Takes back every start of a service. It lives on while it is bound with auto_create.
func (c Client) StopService(ctx context.Context, in StopServiceIn) (StopServiceOut, error) {
	return ipc.Call[StopServiceOut](ctx, c.conn, description, "StopService", in)
}

// Binds the caller to a service for as long as the call is open.
func (c Client) Bind(ctx context.Context, in BindIn) iter.Seq2[BindOut, error] {
	return ipc.Stream[BindOut](ctx, c.conn, description, "Bind", in)
}

// Streams the commands for the calling app. The next comes when Done has answered the last.
func (c Client) Attach(ctx context.Context, in AttachIn) iter.Seq2[AttachOut, error] {
	return ipc.Stream[AttachOut](ctx, c.conn, description, "Attach", in)
}

// Says that a command has been run. After 20 s without that, the app's stacks are saved and it is
// killed.
func (c Client) Done(ctx context.Context, in DoneIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "Done", in)
	return err
}

// Finishes the starts of one of the caller's services up to an id, and stops it if that is the latest.
func (c Client) StopSelf(ctx context.Context, in StopSelfIn) (StopSelfOut, error) {
	return ipc.Call[StopSelfOut](ctx, c.conn, description, "StopSelf", in)
}

// Starts an app if need be, and returns when it has handled a message or has died of it.
//
// It needs the permission "wake-apps".
func (c Client) Deliver(ctx context.Context, in DeliverIn) (DeliverOut, error) {
	return ipc.Call[DeliverOut](ctx, c.conn, description, "Deliver", in)
}
