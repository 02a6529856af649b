// Code generated from io.rubus.VolumeDaemon.varlink. DO NOT EDIT.

// Package voldapi holds the stubs of the varlink interface io.rubus.VolumeDaemon.
//
// VolumeDaemon mounts disks and measures /perm, for the mount and diskstats
// services. Apps use io.rubus.Mount and io.rubus.DiskStats.
package voldapi

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"iter"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Name is the name of the interface.
const Name = "io.rubus.VolumeDaemon"

//go:embed io.rubus.VolumeDaemon.varlink
var idl string

var description = &ipc.Description{Name: Name, IDL: idl, Errors: []ipc.ErrorType{
	ipc.ErrorTypeOf[Refused](),
}}

// A partition of a USB disk, or a disk that has none.
type Volume struct {
	// Its name until it is unplugged.
	ID string `json:"id"`
	// The disk's description of itself.
	Model string `json:"model"`
	// Its size in bytes.
	Size int64 `json:"size"`
	// Its file system, if it has one.
	Kind string `json:"kind,omitzero"`
	// The file system's UUID.
	UUID string `json:"uuid,omitzero"`
	// The file system's label.
	Label string `json:"label,omitzero"`
	// Where it is mounted, if it is.
	Path string `json:"path,omitzero"`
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

// MountIn holds the parameters of Mount.
type MountIn struct {
	// The volume.
	ID string `json:"id"`
}

// MountOut holds a reply of Mount.
type MountOut struct {
	// Where it is mounted.
	Path string `json:"path"`
}

// UnmountIn holds the parameters of Unmount.
type UnmountIn struct {
	// The volume.
	ID string `json:"id"`
}

// FormatIn holds the parameters of Format.
type FormatIn struct {
	// The volume.
	ID string `json:"id"`
	// "vfat" or "ext4".
	Kind string `json:"kind"`
	// The label.
	Label string `json:"label,omitzero"`
}

// FormatOut holds a reply of Format.
type FormatOut struct {
	// The volume as it is now.
	Volume Volume `json:"volume"`
}

// MeasureIn holds the parameters of Measure.
type MeasureIn struct {
	// Whether to add up each program's home, which takes longer.
	Homes bool `json:"homes,omitzero"`
}

// MeasureOut holds a reply of Measure.
type MeasureOut struct {
	// The size of /perm in bytes; 0 if it is not mounted.
	Total int64 `json:"total"`
	// The bytes that are free.
	Free int64 `json:"free"`
	// The bytes written to the card since boot.
	Written int64 `json:"written"`
	// The bytes written to /perm since it was made.
	WrittenEver int64 `json:"written_ever"`
	// The bytes in each program's home.
	Homes map[string]int64 `json:"homes"`
	// How many files and directories /perm can hold; absent if it has no such limit.
	TotalFiles int64 `json:"total_files,omitzero"`
	// How many more it can hold.
	FreeFiles int64 `json:"free_files,omitzero"`
	// The files and directories in each program's home.
	HomeFiles map[string]int64 `json:"home_files,omitzero"`
	// What could not be measured in the homes, as "PATH: REASON"; after 20, a count of the rest.
	Unreadable []string `json:"unreadable,omitzero"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v MeasureOut) MarshalJSON() ([]byte, error) {
	type plain MeasureOut
	if v.Homes == nil {
		v.Homes = map[string]int64{}
	}
	return json.Marshal(plain(v))
}

// Server is what a service implements. A later release may add methods.
type Server interface {
	// Streams the volumes, at once and after every change.
	//
	// It needs the permission "storage-hardware".
	Watch(ctx context.Context, send func(WatchOut) error) error
	// Mounts a volume under its UUID.
	//
	// It needs the permission "storage-hardware".
	Mount(ctx context.Context, in MountIn) (MountOut, error)
	// Unmounts a volume.
	//
	// It needs the permission "storage-hardware".
	Unmount(ctx context.Context, in UnmountIn) error
	// Makes an empty file system on a volume that is not mounted.
	//
	// It needs the permission "storage-hardware".
	Format(ctx context.Context, in FormatIn) (FormatOut, error)
	// Measures /perm and the card.
	//
	// It needs the permission "storage-hardware".
	Measure(ctx context.Context, in MeasureIn) (MeasureOut, error)
}

// Bind makes s ready to be published.
func Bind(s Server) ipc.Interface {
	return ipc.Interface{Description: description, Methods: map[string]ipc.Method{
		"Watch": ipc.Streaming("storage-hardware", func(ctx context.Context, _ struct{}, send func(WatchOut) error) error {
			return s.Watch(ctx, send)
		}),
		"Mount": ipc.Unary("storage-hardware", s.Mount),
		"Unmount": ipc.Unary("storage-hardware", func(ctx context.Context, in UnmountIn) (struct{}, error) {
			return struct{}{}, s.Unmount(ctx, in)
		}),
		"Format":  ipc.Unary("storage-hardware", s.Format),
		"Measure": ipc.Unary("storage-hardware", s.Measure),
	}}
}

// Client calls the interface.
type Client struct{ conn *ipc.Client }

// NewClient returns a client that calls through conn.
func NewClient(conn *ipc.Client) Client { return Client{conn} }

// Streams the volumes, at once and after every change.
//
// It needs the permission "storage-hardware".
func (c Client) Watch(ctx context.Context) iter.Seq2[WatchOut, error] {
	return ipc.Stream[WatchOut](ctx, c.conn, description, "Watch", struct{}{})
}

// Mounts a volume under its UUID.
//
// It needs the permission "storage-hardware".
func (c Client) Mount(ctx context.Context, in MountIn) (MountOut, error) {
	return ipc.Call[MountOut](ctx, c.conn, description, "Mount", in)
}

// Unmounts a volume.
//
// It needs the permission "storage-hardware".
func (c Client) Unmount(ctx context.Context, in UnmountIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "Unmount", in)
	return err
}

// Makes an empty file system on a volume that is not mounted.
//
// It needs the permission "storage-hardware".
func (c Client) Format(ctx context.Context, in FormatIn) (FormatOut, error) {
	return ipc.Call[FormatOut](ctx, c.conn, description, "Format", in)
}

// Measures /perm and the card.
//
// It needs the permission "storage-hardware".
func (c Client) Measure(ctx context.Context, in MeasureIn) (MeasureOut, error) {
	return ipc.Call[MeasureOut](ctx, c.conn, description, "Measure", in)
}
