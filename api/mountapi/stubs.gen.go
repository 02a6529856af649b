// Code generated from io.rubus.Mount.varlink. DO NOT EDIT.

// Package mountapi holds the stubs of the varlink interface io.rubus.Mount.
//
// Mount mounts USB disks as they are plugged in, each at /media/UUID.
// It sends these broadcasts to holders of the permission storage, with the Volume
// as their extras: io.rubus.VolumeMounted; io.rubus.VolumeEjecting, which is
// ordered, and is the time to close files; io.rubus.VolumeUnmounted; and
// io.rubus.VolumeRemoved, whose state says whether it was still mounted.
package mountapi

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"iter"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Name is the name of the interface.
const Name = "io.rubus.Mount"

//go:embed io.rubus.Mount.varlink
var idl string

var description = &ipc.Description{Name: Name, IDL: idl, Errors: []ipc.ErrorType{
	ipc.ErrorTypeOf[NoSuchVolume](),
	ipc.ErrorTypeOf[Refused](),
}}

// Where a volume is in its life.
type State string

// The values of State.
const (
	// It is about to be mounted.
	StateChecking State = "checking"
	// It can be used.
	StateMounted State = "mounted"
	// It can be pulled out.
	StateEjected State = "ejected"
	// It cannot be mounted.
	StateUnmountable State = "unmountable"
)

// Known reports whether v is a value that this release defines.
func (v State) Known() bool {
	switch v {
	case StateChecking, StateMounted, StateEjected, StateUnmountable:
		return true
	}
	return false
}

// A partition of a USB disk, or a disk that has none.
type Volume struct {
	// Its name until it is unplugged.
	ID string `json:"id"`
	// Where it is in its life.
	State State `json:"state"`
	// The disk's description of itself.
	Model string `json:"model"`
	// Its size in bytes.
	Size int64 `json:"size"`
	// Its file system, if it has one.
	Kind string `json:"kind,omitzero"`
	// The file system's UUID, which names it for good.
	UUID string `json:"uuid,omitzero"`
	// The file system's label.
	Label string `json:"label,omitzero"`
	// Where it is mounted, if it is.
	Path string `json:"path,omitzero"`
	// Why it cannot be mounted.
	Problem string `json:"problem,omitzero"`
}

// No volume has that id or UUID.
type NoSuchVolume struct {
	// What was asked for.
	Volume string `json:"volume"`
}

// ErrorName implements [ipc.TypedError].
func (NoSuchVolume) ErrorName() string { return Name + ".NoSuchVolume" }

func (e NoSuchVolume) Error() string {
	return fmt.Sprintf("no volume has that id or UUID: volume %q", e.Volume)
}

// That cannot be done with the volume.
type Refused struct {
	// Why not.
	Reason string `json:"reason"`
}

// ErrorName implements [ipc.TypedError].
func (Refused) ErrorName() string { return Name + ".Refused" }

func (e Refused) Error() string {
	return fmt.Sprintf("that cannot be done with the volume: reason %q", e.Reason)
}

// ListOut holds a reply of List.
type ListOut struct {
	// The volumes.
	Volumes []Volume `json:"volumes"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v ListOut) MarshalJSON() ([]byte, error) {
	type plain ListOut
	if v.Volumes == nil {
		v.Volumes = []Volume{}
	}
	return json.Marshal(plain(v))
}

// WatchOut holds a reply of Watch.
type WatchOut struct {
	// The volumes.
	Volumes []Volume `json:"volumes"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v WatchOut) MarshalJSON() ([]byte, error) {
	type plain WatchOut
	if v.Volumes == nil {
		v.Volumes = []Volume{}
	}
	return json.Marshal(plain(v))
}

// EjectIn holds the parameters of Eject.
type EjectIn struct {
	// The volume's id or UUID.
	Volume string `json:"volume"`
}

// MountIn holds the parameters of Mount.
type MountIn struct {
	// The volume's id or UUID.
	Volume string `json:"volume"`
}

// FormatIn holds the parameters of Format.
type FormatIn struct {
	// The volume's id or UUID.
	Volume string `json:"volume"`
	// "vfat" or "ext4".
	Kind string `json:"kind"`
	// Up to 11 letters, digits, spaces, "-" and "_".
	Label string `json:"label,omitzero"`
}

// FormatOut holds a reply of Format.
type FormatOut struct {
	// The volume as it is now.
	Volume Volume `json:"volume"`
}

// Server is what a service implements. A later release may add methods.
type Server interface {
	// Lists the volumes.
	//
	// It needs the permission "storage".
	List(ctx context.Context) (ListOut, error)
	// Streams the list, at once and after every change.
	//
	// It needs the permission "storage".
	Watch(ctx context.Context, send func(WatchOut) error) error
	// Unmounts a volume, so that it can be pulled out.
	//
	// It needs the permission "manage-storage".
	Eject(ctx context.Context, in EjectIn) error
	// Mounts a volume again.
	//
	// It needs the permission "manage-storage".
	Mount(ctx context.Context, in MountIn) error
	// Erases a volume, and mounts it with a new UUID.
	//
	// It needs the permission "manage-storage".
	Format(ctx context.Context, in FormatIn) (FormatOut, error)
}

// Bind makes s ready to be published.
func Bind(s Server) ipc.Interface {
	return ipc.Interface{Description: description, Methods: map[string]ipc.Method{
		"List": ipc.Unary("storage", func(ctx context.Context, _ struct{}) (ListOut, error) {
			return s.List(ctx)
		}),
		"Watch": ipc.Streaming("storage", func(ctx context.Context, _ struct{}, send func(WatchOut) error) error {
			return s.Watch(ctx, send)
		}),
		"Eject": ipc.Unary("manage-storage", func(ctx context.Context, in EjectIn) (struct{}, error) {
			return struct{}{}, s.Eject(ctx, in)
		}),
		"Mount": ipc.Unary("manage-storage", func(ctx context.Context, in MountIn) (struct{}, error) {
			return struct{}{}, s.Mount(ctx, in)
		}),
		"Format": ipc.Unary("manage-storage", s.Format),
	}}
}

// Client calls the interface.
type Client struct{ conn *ipc.Client }

// NewClient returns a client that calls through conn.
func NewClient(conn *ipc.Client) Client { return Client{conn} }

// Lists the volumes.
//
// It needs the permission "storage".
func (c Client) List(ctx context.Context) (ListOut, error) {
	return ipc.Call[ListOut](ctx, c.conn, description, "List", struct{}{})
}

// Streams the list, at once and after every change.
//
// It needs the permission "storage".
func (c Client) Watch(ctx context.Context) iter.Seq2[WatchOut, error] {
	return ipc.Stream[WatchOut](ctx, c.conn, description, "Watch", struct{}{})
}

// Unmounts a volume, so that it can be pulled out.
//
// It needs the permission "manage-storage".
func (c Client) Eject(ctx context.Context, in EjectIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "Eject", in)
	return err
}

// Mounts a volume again.
//
// It needs the permission "manage-storage".
func (c Client) Mount(ctx context.Context, in MountIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "Mount", in)
	return err
}

// Erases a volume, and mounts it with a new UUID.
//
// It needs the permission "manage-storage".
func (c Client) Format(ctx context.Context, in FormatIn) (FormatOut, error) {
	return ipc.Call[FormatOut](ctx, c.conn, description, "Format", in)
}
