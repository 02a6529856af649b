// Code generated from io.rubus.DiskStats.varlink. DO NOT EDIT.

// Package diskstatsapi holds the stubs of the varlink interface io.rubus.DiskStats.
//
// DiskStats says how /perm is used, and watches its free space. While that is
// low it keeps the sticky broadcast io.rubus.StorageLow; io.rubus.StorageOK
// follows when it has recovered.
package diskstatsapi

import (
	"context"
	_ "embed"
	"encoding/json"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Name is the name of the interface.
const Name = "io.rubus.DiskStats"

//go:embed io.rubus.DiskStats.varlink
var idl string

var description = &ipc.Description{Name: Name, IDL: idl, Errors: []ipc.ErrorType{}}

// GetOut holds a reply of Get.
type GetOut struct {
	// The size of /perm in bytes; 0 if it is not mounted.
	Total int64 `json:"total"`
	// The bytes that are free for apps.
	Free int64 `json:"free"`
	// Whether that is low, or the room for files is.
	Low bool `json:"low"`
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
func (v GetOut) MarshalJSON() ([]byte, error) {
	type plain GetOut
	if v.Homes == nil {
		v.Homes = map[string]int64{}
	}
	return json.Marshal(plain(v))
}

// Server is what a service implements. A later release may add methods.
type Server interface {
	// Measures /perm and the card.
	//
	// It needs the permission "status".
	Get(ctx context.Context) (GetOut, error)
}

// Bind makes s ready to be published.
func Bind(s Server) ipc.Interface {
	return ipc.Interface{Description: description, Methods: map[string]ipc.Method{
		"Get": ipc.Unary("status", func(ctx context.Context, _ struct{}) (GetOut, error) {
			return s.Get(ctx)
		}),
	}}
}

// Client calls the interface.
type Client struct{ conn *ipc.Client }

// NewClient returns a client that calls through conn.
func NewClient(conn *ipc.Client) Client { return Client{conn} }

// Measures /perm and the card.
//
// It needs the permission "status".
func (c Client) Get(ctx context.Context) (GetOut, error) {
	return ipc.Call[GetOut](ctx, c.conn, description, "Get", struct{}{})
}
