// Code generated from io.rubus.InstallDaemon.varlink. DO NOT EDIT.

// Package installdapi holds the stubs of the varlink interface io.rubus.InstallDaemon.
//
// InstallDaemon is installd, which keeps the apps, gives each its user and its place in the firewall,
// and tells init of them. Apps use io.rubus.Package.
package installdapi

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"iter"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Name is the name of the interface.
const Name = "io.rubus.InstallDaemon"

//go:embed io.rubus.InstallDaemon.varlink
var idl string

var description = &ipc.Description{Name: Name, IDL: idl, Errors: []ipc.ErrorType{
	ipc.ErrorTypeOf[NoSuchApp](),
	ipc.ErrorTypeOf[Refused](),
}}

// An app.
type App struct {
	// The app's name.
	Name string `json:"name"`
	// What its manifest says.
	Version string `json:"version"`
	// The SHA-256 of its package's index, in hex; empty if it is built in.
	Digest string `json:"digest"`
	// Whether it is part of the image.
	BuiltIn bool `json:"built_in,omitzero"`
	// The ed25519 key that signed it, in hex.
	Key string `json:"key,omitzero"`
	// Its user.
	UID int64 `json:"uid"`
	// What it may do. Without the permission network it has no network, not even loopback.
	Granted []string `json:"granted"`
	// What it asks for and may not do.
	Revoked []string `json:"revoked,omitzero"`
	// Its services.
	Services []string `json:"services,omitzero"`
	// Whether it runs without being asked for.
	StartAtBoot bool `json:"start_at_boot,omitzero"`
	// Its share of the processor among the apps.
	CPUWeight int64 `json:"cpu_weight"`
	// Whether the version before it comes back if it keeps failing.
	OnTrial bool `json:"on_trial,omitzero"`
	// Which version was taken back, and why.
	RolledBack string `json:"rolled_back,omitzero"`
	// Why it cannot run.
	Problem string `json:"problem,omitzero"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v App) MarshalJSON() ([]byte, error) {
	type plain App
	if v.Granted == nil {
		v.Granted = []string{}
	}
	return json.Marshal(plain(v))
}

// A service of an app.
type Service struct {
	// Its name.
	Name string `json:"name"`
	// One of sticky, not-sticky and redeliver.
	Restart string `json:"restart"`
	// Whether other programs may use it.
	Exported bool `json:"exported,omitzero"`
	// What they need for that.
	Permission string `json:"permission,omitzero"`
}

// An app, with what starts it.
type Entry struct {
	// The app.
	App App `json:"app"`
	// Its services.
	Services []Service `json:"services,omitzero"`
	// The broadcasts that start it.
	WakeOn []string `json:"wake_on,omitzero"`
}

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

// WatchOut holds a reply of Watch.
type WatchOut struct {
	// The apps, by name.
	Entries []Entry `json:"entries"`
	// The device's GOARCH.
	Arch string `json:"arch"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v WatchOut) MarshalJSON() ([]byte, error) {
	type plain WatchOut
	if v.Entries == nil {
		v.Entries = []Entry{}
	}
	return json.Marshal(plain(v))
}

// InstallIn holds the parameters of Install.
type InstallIn struct {
	ipc.Attachment
}

// InstallOut holds a reply of Install.
type InstallOut struct {
	// The app.
	App App `json:"app"`
}

// UninstallIn holds the parameters of Uninstall.
type UninstallIn struct {
	// The app's name.
	Name string `json:"name"`
}

// SetPermissionIn holds the parameters of SetPermission.
type SetPermissionIn struct {
	// The app's name.
	Name string `json:"name"`
	// Its name.
	Permission string `json:"permission"`
	// Whether the app has it.
	Granted bool `json:"granted"`
}

// PullIn holds the parameters of Pull.
type PullIn struct {
	ipc.Attachment
	// The app's name.
	Name string `json:"name"`
	// Its path in the app's home; by default all of that.
	Path string `json:"path,omitzero"`
}

// PushIn holds the parameters of Push.
type PushIn struct {
	ipc.Attachment
	// The app's name.
	Name string `json:"name"`
	// The directory in the app's home; by default that itself.
	Path string `json:"path,omitzero"`
}

// SetWeightIn holds the parameters of SetWeight.
type SetWeightIn struct {
	// The app's name.
	Name string `json:"name"`
	// From 1 to 10000; 0 is that of its manifest.
	Weight int64 `json:"weight"`
}

// HoldRealtimeIn holds the parameters of HoldRealtime.
type HoldRealtimeIn struct {
	// The process.
	PID int64 `json:"pid"`
	// The thread.
	Thread int64 `json:"thread"`
	// From 1 to 49.
	Priority int64 `json:"priority"`
}

// HoldRealtimeOut holds a reply of HoldRealtime.
type HoldRealtimeOut struct {
}

// Server is what a service implements. A later release may add methods.
type Server interface {
	// Streams the apps, at once and after every change.
	//
	// It needs the permission "app-store".
	Watch(ctx context.Context, send func(WatchOut) error) error
	// Installs or upgrades the app whose package is read from the descriptor. Its data stays.
	//
	// It needs the permission "app-store".
	Install(ctx context.Context, in InstallIn) (InstallOut, error)
	// Stops an app, and removes it with its data.
	//
	// It needs the permission "app-store".
	Uninstall(ctx context.Context, in UninstallIn) error
	// Grants or revokes a permission that the app asks for. A revoked one ends the streams that need it,
	// and stays revoked through upgrades.
	//
	// It needs the permission "app-store".
	SetPermission(ctx context.Context, in SetPermissionIn) error
	// Writes a file or directory of an app's data to the descriptor, as a tar.
	//
	// It needs the permission "app-store".
	Pull(ctx context.Context, in PullIn) error
	// Unpacks a tar from the descriptor into an app's data. Each file is replaced whole.
	//
	// It needs the permission "app-store".
	Push(ctx context.Context, in PushIn) error
	// Sets an app's share of the processor, at once and for good.
	//
	// It needs the permission "app-store".
	SetWeight(ctx context.Context, in SetWeightIn) error
	// Gives a thread of an app real-time priority while the call is open. It replies once.
	//
	// It needs the permission "app-store".
	HoldRealtime(ctx context.Context, in HoldRealtimeIn, send func(HoldRealtimeOut) error) error
}

// Bind makes s ready to be published.
func Bind(s Server) ipc.Interface {
	return ipc.Interface{Description: description, Methods: map[string]ipc.Method{
		"Watch": ipc.Streaming("app-store", func(ctx context.Context, _ struct{}, send func(WatchOut) error) error {
			return s.Watch(ctx, send)
		}),
		"Install": ipc.Unary("app-store", s.Install),
		"Uninstall": ipc.Unary("app-store", func(ctx context.Context, in UninstallIn) (struct{}, error) {
			return struct{}{}, s.Uninstall(ctx, in)
		}),
		"SetPermission": ipc.Unary("app-store", func(ctx context.Context, in SetPermissionIn) (struct{}, error) {
			return struct{}{}, s.SetPermission(ctx, in)
		}),
		"Pull": ipc.Unary("app-store", func(ctx context.Context, in PullIn) (struct{}, error) {
			return struct{}{}, s.Pull(ctx, in)
		}),
		"Push": ipc.Unary("app-store", func(ctx context.Context, in PushIn) (struct{}, error) {
			return struct{}{}, s.Push(ctx, in)
		}),
		"SetWeight": ipc.Unary("app-store", func(ctx context.Context, in SetWeightIn) (struct{}, error) {
			return struct{}{}, s.SetWeight(ctx, in)
		}),
		"HoldRealtime": ipc.Streaming("app-store", s.HoldRealtime),
	}}
}

// Client calls the interface.
type Client struct{ conn *ipc.Client }

// NewClient returns a client that calls through conn.
func NewClient(conn *ipc.Client) Client { return Client{conn} }

// Streams the apps, at once and after every change.
//
// It needs the permission "app-store".
func (c Client) Watch(ctx context.Context) iter.Seq2[WatchOut, error] {
	return ipc.Stream[WatchOut](ctx, c.conn, description, "Watch", struct{}{})
}

// Installs or upgrades the app whose package is read from the descriptor. Its data stays.
//
// It needs the permission "app-store".
func (c Client) Install(ctx context.Context, in InstallIn) (InstallOut, error) {
	return ipc.Call[InstallOut](ctx, c.conn, description, "Install", in)
}

// Stops an app, and removes it with its data.
//
// It needs the permission "app-store".
func (c Client) Uninstall(ctx context.Context, in UninstallIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "Uninstall", in)
	return err
}

// Grants or revokes a permission that the app asks for. A revoked one ends the streams that need it,
// and stays revoked through upgrades.
//
// It needs the permission "app-store".
func (c Client) SetPermission(ctx context.Context, in SetPermissionIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "SetPermission", in)
	return err
}

// Writes a file or directory of an app's data to the descriptor, as a tar.
//
// It needs the permission "app-store".
func (c Client) Pull(ctx context.Context, in PullIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "Pull", in)
	return err
}

// Unpacks a tar from the descriptor into an app's data. Each file is replaced whole.
//
// It needs the permission "app-store".
func (c Client) Push(ctx context.Context, in PushIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "Push", in)
	return err
}

// Sets an app's share of the processor, at once and for good.
//
// It needs the permission "app-store".
func (c Client) SetWeight(ctx context.Context, in SetWeightIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "SetWeight", in)
	return err
}

// Gives a thread of an app real-time priority while the call is open. It replies once.
//
// It needs the permission "app-store".
func (c Client) HoldRealtime(ctx context.Context, in HoldRealtimeIn) iter.Seq2[HoldRealtimeOut, error] {
	return ipc.Stream[HoldRealtimeOut](ctx, c.conn, description, "HoldRealtime", in)
}
