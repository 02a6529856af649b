// Code generated from io.rubus.Package.varlink. DO NOT EDIT.

// Package packageapi holds the stubs of the varlink interface io.rubus.Package.
//
// Package installs apps, and says what they may do.
package packageapi

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"iter"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Name is the name of the interface.
const Name = "io.rubus.Package"

//go:embed io.rubus.Package.varlink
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

// ListOut holds a reply of List.
type ListOut struct {
	// The apps, by name.
	Apps []App `json:"apps"`
	// The GOARCH that a package must have.
	Arch string `json:"arch"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v ListOut) MarshalJSON() ([]byte, error) {
	type plain ListOut
	if v.Apps == nil {
		v.Apps = []App{}
	}
	return json.Marshal(plain(v))
}

// WatchOut holds a reply of Watch.
type WatchOut struct {
	// The apps, by name.
	Apps []App `json:"apps"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v WatchOut) MarshalJSON() ([]byte, error) {
	type plain WatchOut
	if v.Apps == nil {
		v.Apps = []App{}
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

// Server is what a service implements. A later release may add methods.
type Server interface {
	// Lists the apps.
	//
	// It needs the permission "status".
	List(ctx context.Context) (ListOut, error)
	// Streams the apps, at once and after every change.
	//
	// It needs the permission "status".
	Watch(ctx context.Context, send func(WatchOut) error) error
	// Installs or upgrades the app whose package is read from the descriptor. Its data stays.
	//
	// It needs the permission "manage-apps".
	Install(ctx context.Context, in InstallIn) (InstallOut, error)
	// Stops an app, and removes it with its data.
	//
	// It needs the permission "manage-apps".
	Uninstall(ctx context.Context, in UninstallIn) error
	// Grants or revokes a permission that the app asks for. A revoked one ends the streams that need it,
	// and stays revoked through upgrades.
	//
	// It needs the permission "manage-apps".
	SetPermission(ctx context.Context, in SetPermissionIn) error
	// Writes a file or directory of an app's data to the descriptor, as a tar.
	//
	// It needs the permission "manage-apps".
	Pull(ctx context.Context, in PullIn) error
	// Unpacks a tar from the descriptor into an app's data. Each file is replaced whole.
	//
	// It needs the permission "manage-apps".
	Push(ctx context.Context, in PushIn) error
}

// Bind makes s ready to be published.
func Bind(s Server) ipc.Interface {
	return ipc.Interface{Description: description, Methods: map[string]ipc.Method{
		"List": ipc.Unary("status", func(ctx context.Context, _ struct{}) (ListOut, error) {
			return s.List(ctx)
		}),
		"Watch": ipc.Streaming("status", func(ctx context.Context, _ struct{}, send func(WatchOut) error) error {
			return s.Watch(ctx, send)
		}),
		"Install": ipc.Unary("manage-apps", s.Install),
		"Uninstall": ipc.Unary("manage-apps", func(ctx context.Context, in UninstallIn) (struct{}, error) {
			return struct{}{}, s.Uninstall(ctx, in)
		}),
		"SetPermission": ipc.Unary("manage-apps", func(ctx context.Context, in SetPermissionIn) (struct{}, error) {
			return struct{}{}, s.SetPermission(ctx, in)
		}),
		"Pull": ipc.Unary("manage-apps", func(ctx context.Context, in PullIn) (struct{}, error) {
			return struct{}{}, s.Pull(ctx, in)
		}),
		"Push": ipc.Unary("manage-apps", func(ctx context.Context, in PushIn) (struct{}, error) {
			return struct{}{}, s.Push(ctx, in)
		}),
	}}
}

// Client calls the interface.
type Client struct{ conn *ipc.Client }

// NewClient returns a client that calls through conn.
func NewClient(conn *ipc.Client) Client { return Client{conn} }

// Lists the apps.
//
// It needs the permission "status".
func (c Client) List(ctx context.Context) (ListOut, error) {
	return ipc.Call[ListOut](ctx, c.conn, description, "List", struct{}{})
}

// Streams the apps, at once and after every change.
//
// It needs the permission "status".
func (c Client) Watch(ctx context.Context) iter.Seq2[WatchOut, error] {
	return ipc.Stream[WatchOut](ctx, c.conn, description, "Watch", struct{}{})
}

// Installs or upgrades the app whose package is read from the descriptor. Its data stays.
//
// It needs the permission "manage-apps".
func (c Client) Install(ctx context.Context, in InstallIn) (InstallOut, error) {
	return ipc.Call[InstallOut](ctx, c.conn, description, "Install", in)
}

// Stops an app, and removes it with its data.
//
// It needs the permission "manage-apps".
func (c Client) Uninstall(ctx context.Context, in UninstallIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "Uninstall", in)
	return err
}

// Grants or revokes a permission that the app asks for. A revoked one ends the streams that need it,
// and stays revoked through upgrades.
//
// It needs the permission "manage-apps".
func (c Client) SetPermission(ctx context.Context, in SetPermissionIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "SetPermission", in)
	return err
}

// Writes a file or directory of an app's data to the descriptor, as a tar.
//
// It needs the permission "manage-apps".
func (c Client) Pull(ctx context.Context, in PullIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "Pull", in)
	return err
}

// Unpacks a tar from the descriptor into an app's data. Each file is replaced whole.
//
// It needs the permission "manage-apps".
func (c Client) Push(ctx context.Context, in PushIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "Push", in)
	return err
}
