// Code generated from io.rubus.Log.varlink. DO NOT EDIT.

// Package logapi holds the stubs of the varlink interface io.rubus.Log.
//
// Log keeps the kernel's messages and every process's output, across boots.
package logapi

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"iter"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Name is the name of the interface.
const Name = "io.rubus.Log"

//go:embed io.rubus.Log.varlink
var idl string

var description = &ipc.Description{Name: Name, IDL: idl, Errors: []ipc.ErrorType{
	ipc.ErrorTypeOf[NoSuchBoot](),
}}

// How serious an entry is.
type Level string

// The values of Level.
const (
	// Detail for developers.
	LevelDebug Level = "debug"
	// Normal operation.
	LevelInfo Level = "info"
	// Something is wrong, and the program goes on.
	LevelWarning Level = "warning"
	// Something failed.
	LevelError Level = "error"
)

// Known reports whether v is a value that this release defines.
func (v Level) Known() bool {
	switch v {
	case LevelDebug, LevelInfo, LevelWarning, LevelError:
		return true
	}
	return false
}

// One line of the log.
type Entry struct {
	// The number of the boot, which grows by one each time.
	Boot int64 `json:"boot"`
	// Its place in that boot, from 1.
	Index int64 `json:"index"`
	// When it was written, in microseconds since 1970 by the device's clock.
	TimeMicros int64 `json:"time_us"`
	// The process that wrote it, or "kernel".
	Process string `json:"process"`
	// Which run of that process in that boot, from 1.
	Run int64 `json:"run,omitzero"`
	// How serious it is.
	Level Level `json:"level"`
	// The line.
	Text string `json:"text"`
}

// Which entries are wanted.
type Filter struct {
	// Only those of this process.
	Process string `json:"process,omitzero"`
	// Only those at least this serious.
	Level Level `json:"level,omitzero"`
	// Only those that hold this text, in any case.
	Contains string `json:"contains,omitzero"`
}

// One boot of which entries are kept.
type Boot struct {
	// Its number.
	Boot int64 `json:"boot"`
	// When its first kept entry was written, in microseconds since 1970.
	FirstMicros int64 `json:"first_us"`
	// The bytes that it takes on the card.
	Size int64 `json:"size"`
}

// No log is kept of that boot.
type NoSuchBoot struct {
	// The boot that was asked for.
	Boot int64 `json:"boot"`
}

// ErrorName implements [ipc.TypedError].
func (NoSuchBoot) ErrorName() string { return Name + ".NoSuchBoot" }

func (e NoSuchBoot) Error() string {
	return fmt.Sprintf("no log is kept of that boot: boot %v", e.Boot)
}

// ReadIn holds the parameters of Read.
type ReadIn struct {
	// The boot: its number, or 0 for this one and -1 for the one before.
	Boot int64 `json:"boot,omitzero"`
	// Which entries.
	Filter *Filter `json:"filter,omitzero"`
	// Start after the entry with this index.
	After int64 `json:"after,omitzero"`
	// Start this many matching entries from the end; at most 10000.
	Tail int64 `json:"tail,omitzero"`
}

// ReadOut holds a reply of Read.
type ReadOut struct {
	// The entries.
	Entries []Entry `json:"entries"`
	// What to pass as "after" for the next page; absent on the last.
	Next int64 `json:"next,omitzero"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v ReadOut) MarshalJSON() ([]byte, error) {
	type plain ReadOut
	if v.Entries == nil {
		v.Entries = []Entry{}
	}
	return json.Marshal(plain(v))
}

// FollowIn holds the parameters of Follow.
type FollowIn struct {
	// Which entries.
	Filter *Filter `json:"filter,omitzero"`
	// Start after the entry with this index.
	After int64 `json:"after,omitzero"`
	// Start this many matching entries from the end; at most 10000.
	Tail int64 `json:"tail,omitzero"`
}

// FollowOut holds a reply of Follow.
type FollowOut struct {
	// The next entries.
	Entries []Entry `json:"entries"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v FollowOut) MarshalJSON() ([]byte, error) {
	type plain FollowOut
	if v.Entries == nil {
		v.Entries = []Entry{}
	}
	return json.Marshal(plain(v))
}

// ListBootsOut holds a reply of ListBoots.
type ListBootsOut struct {
	// The boots, oldest first.
	Boots []Boot `json:"boots"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v ListBootsOut) MarshalJSON() ([]byte, error) {
	type plain ListBootsOut
	if v.Boots == nil {
		v.Boots = []Boot{}
	}
	return json.Marshal(plain(v))
}

// Server is what a service implements. A later release may add methods.
type Server interface {
	// Returns a page of one boot's entries, oldest first.
	//
	// It needs the permission "read-logs".
	Read(ctx context.Context, in ReadIn) (ReadOut, error)
	// Streams this boot's entries: the kept ones, then new ones as they come.
	//
	// It needs the permission "read-logs".
	Follow(ctx context.Context, in FollowIn, send func(FollowOut) error) error
	// Lists the boots of which entries are kept.
	//
	// It needs the permission "read-logs".
	ListBoots(ctx context.Context) (ListBootsOut, error)
}

// Bind makes s ready to be published.
func Bind(s Server) ipc.Interface {
	return ipc.Interface{Description: description, Methods: map[string]ipc.Method{
		"Read":   ipc.Unary("read-logs", s.Read),
		"Follow": ipc.Streaming("read-logs", s.Follow),
		"ListBoots": ipc.Unary("read-logs", func(ctx context.Context, _ struct{}) (ListBootsOut, error) {
			return s.ListBoots(ctx)
		}),
	}}
}

// Client calls the interface.
type Client struct{ conn *ipc.Client }

// NewClient returns a client that calls through conn.
func NewClient(conn *ipc.Client) Client { return Client{conn} }

// Returns a page of one boot's entries, oldest first.
//
// It needs the permission "read-logs".
func (c Client) Read(ctx context.Context, in ReadIn) (ReadOut, error) {
	return ipc.Call[ReadOut](ctx, c.conn, description, "Read", in)
}

// Streams this boot's entries: the kept ones, then new ones as they come.
//
// It needs the permission "read-logs".
func (c Client) Follow(ctx context.Context, in FollowIn) iter.Seq2[FollowOut, error] {
	return ipc.Stream[FollowOut](ctx, c.conn, description, "Follow", in)
}

// Lists the boots of which entries are kept.
//
// It needs the permission "read-logs".
func (c Client) ListBoots(ctx context.Context) (ListBootsOut, error) {
	return ipc.Call[ListBootsOut](ctx, c.conn, description, "ListBoots", struct{}{})
}
