// Code generated from io.rubus.DropBox.varlink. DO NOT EDIT.

// Package dropboxapi holds the stubs of the varlink interface io.rubus.DropBox.
//
// DropBox keeps reports of crashes, hangs and reboots, apart from the log so that
// a flood of lines cannot push them out.
package dropboxapi

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Name is the name of the interface.
const Name = "io.rubus.DropBox"

//go:embed io.rubus.DropBox.varlink
var idl string

var description = &ipc.Description{Name: Name, IDL: idl, Errors: []ipc.ErrorType{
	ipc.ErrorTypeOf[NoSuchReport](),
}}

// What a report is about.
type Report struct {
	// A number that grows with each report.
	ID int64 `json:"id"`
	// Its kind: "crash", "hang", "reboot", or another word.
	Tag string `json:"tag"`
	// The process or service that it concerns.
	Subject string `json:"subject"`
	// What happened, in one line.
	Summary string `json:"summary"`
	// When it was filed, in microseconds since 1970 by the device's clock.
	TimeMicros int64 `json:"time_us"`
	// The number of the boot in which it was filed, as in io.rubus.Log.
	Boot int64 `json:"boot"`
	// The program that filed it.
	Reporter string `json:"reporter"`
}

// No report has that number.
type NoSuchReport struct {
	// The number that was asked for.
	ID int64 `json:"id"`
}

// ErrorName implements [ipc.TypedError].
func (NoSuchReport) ErrorName() string { return Name + ".NoSuchReport" }

func (e NoSuchReport) Error() string {
	return fmt.Sprintf("no report has that number: id %v", e.ID)
}

// AddIn holds the parameters of Add.
type AddIn struct {
	// Its kind.
	Tag string `json:"tag"`
	// The process or service that it concerns.
	Subject string `json:"subject"`
	// What happened, in one line.
	Summary string `json:"summary"`
	// The details, such as stacks. Text beyond 128 KiB is cut off.
	Text string `json:"text,omitzero"`
}

// AddOut holds a reply of Add.
type AddOut struct {
	// The report's number.
	ID int64 `json:"id"`
}

// ListIn holds the parameters of List.
type ListIn struct {
	// Only those of this kind.
	Tag string `json:"tag,omitzero"`
}

// ListOut holds a reply of List.
type ListOut struct {
	// The reports, newest first.
	Reports []Report `json:"reports"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v ListOut) MarshalJSON() ([]byte, error) {
	type plain ListOut
	if v.Reports == nil {
		v.Reports = []Report{}
	}
	return json.Marshal(plain(v))
}

// GetIn holds the parameters of Get.
type GetIn struct {
	// The report's number.
	ID int64 `json:"id"`
}

// GetOut holds a reply of Get.
type GetOut struct {
	// What it is about.
	Report Report `json:"report"`
	// The details.
	Text string `json:"text"`
}

// Server is what a service implements. A later release may add methods.
type Server interface {
	// Files a report, and returns once it is on the card.
	//
	// It needs the permission "file-reports".
	Add(ctx context.Context, in AddIn) (AddOut, error)
	// Lists the reports.
	//
	// It needs the permission "read-logs".
	List(ctx context.Context, in ListIn) (ListOut, error)
	// Returns one report with its details.
	//
	// It needs the permission "read-logs".
	Get(ctx context.Context, in GetIn) (GetOut, error)
}

// Bind makes s ready to be published.
func Bind(s Server) ipc.Interface {
	return ipc.Interface{Description: description, Methods: map[string]ipc.Method{
		"Add":  ipc.Unary("file-reports", s.Add),
		"List": ipc.Unary("read-logs", s.List),
		"Get":  ipc.Unary("read-logs", s.Get),
	}}
}

// Client calls the interface.
type Client struct{ conn *ipc.Client }

// NewClient returns a client that calls through conn.
func NewClient(conn *ipc.Client) Client { return Client{conn} }

// Files a report, and returns once it is on the card.
//
// It needs the permission "file-reports".
func (c Client) Add(ctx context.Context, in AddIn) (AddOut, error) {
	return ipc.Call[AddOut](ctx, c.conn, description, "Add", in)
}

// Lists the reports.
//
// It needs the permission "read-logs".
func (c Client) List(ctx context.Context, in ListIn) (ListOut, error) {
	return ipc.Call[ListOut](ctx, c.conn, description, "List", in)
}

// Returns one report with its details.
//
// It needs the permission "read-logs".
func (c Client) Get(ctx context.Context, in GetIn) (GetOut, error) {
	return ipc.Call[GetOut](ctx, c.conn, description, "Get", in)
}
