// Code generated from io.rubus.IdleMaintenance.varlink. DO NOT EDIT.

// Package jobsapi holds the stubs of the varlink interface io.rubus.IdleMaintenance.
//
// IdleMaintenance runs the jobs of apps when the device can spare what they need. Jobs outlive a
// reboot.
package jobsapi

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"iter"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Name is the name of the interface.
const Name = "io.rubus.IdleMaintenance"

//go:embed io.rubus.IdleMaintenance.varlink
var idl string

var description = &ipc.Description{Name: Name, IDL: idl, Errors: []ipc.ErrorType{
	ipc.ErrorTypeOf[NotAnApp](),
	ipc.ErrorTypeOf[NotRunning](),
	ipc.ErrorTypeOf[StorageFailed](),
}}

// Work that can wait.
type Job struct {
	// Its name within the caller's: up to 64 letters, digits, '-', '_' and '.'. Another with the same is
	// replaced.
	Key string `json:"key"`
	// Whether it waits until no wake lock is held.
	Idle bool `json:"idle,omitzero"`
	// Whether it waits for a validated network.
	Network bool `json:"network,omitzero"`
	// Whether it waits until the device is not running on its battery.
	Mains bool `json:"mains,omitzero"`
	// How long it waits at least: up to a year.
	DelayMicros int64 `json:"delay_us,omitzero"`
	// How long after its end it is due again: from a minute to a year.
	PeriodMicros int64 `json:"period_us,omitzero"`
	// How often it is tried again after a failure: up to 100. The wait doubles from 30 s to an hour.
	Retries int64 `json:"retries,omitzero"`
	// The details: up to 1 KiB.
	Extras json.RawMessage `json:"extras,omitzero"`
}

// A job, and how far it is.
type Status struct {
	// The job.
	Job Job `json:"job"`
	// From when it may run, in microseconds since 1970.
	DueMicros int64 `json:"due_us"`
	// How often it has failed in a row.
	Failures int64 `json:"failures,omitzero"`
	// Why it last did.
	LastFailure string `json:"last_failure,omitzero"`
	// What it lacks.
	WaitingFor []string `json:"waiting_for,omitzero"`
}

// Only an app, which has an app.toml, can be woken.
type NotAnApp struct {
}

// ErrorName implements [ipc.TypedError].
func (NotAnApp) ErrorName() string { return Name + ".NotAnApp" }

func (NotAnApp) Error() string { return "only an app, which has an app.toml, can be woken" }

// No such job is being run.
type NotRunning struct {
	// Its key.
	Key string `json:"key"`
}

// ErrorName implements [ipc.TypedError].
func (NotRunning) ErrorName() string { return Name + ".NotRunning" }

func (e NotRunning) Error() string {
	return fmt.Sprintf("no such job is being run: key %q", e.Key)
}

// It cannot be stored, and nothing has changed.
type StorageFailed struct {
	// Why.
	Reason string `json:"reason"`
}

// ErrorName implements [ipc.TypedError].
func (StorageFailed) ErrorName() string { return Name + ".StorageFailed" }

func (e StorageFailed) Error() string {
	return fmt.Sprintf("it cannot be stored, and nothing has changed: reason %q", e.Reason)
}

// ScheduleIn holds the parameters of Schedule.
type ScheduleIn struct {
	// The job.
	Job Job `json:"job"`
}

// CancelIn holds the parameters of Cancel.
type CancelIn struct {
	// Its key.
	Key string `json:"key"`
}

// ListOut holds a reply of List.
type ListOut struct {
	// The jobs, by key.
	Jobs []Status `json:"jobs"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v ListOut) MarshalJSON() ([]byte, error) {
	type plain ListOut
	if v.Jobs == nil {
		v.Jobs = []Status{}
	}
	return json.Marshal(plain(v))
}

// RunIn holds the parameters of Run.
type RunIn struct {
	// Its key.
	Key string `json:"key"`
}

// RunOut holds a reply of Run.
type RunOut struct {
}

// FinishIn holds the parameters of Finish.
type FinishIn struct {
	// Its key.
	Key string `json:"key"`
	// Why it has failed, if it has.
	Failure string `json:"failure,omitzero"`
}

// Server is what a service implements. A later release may add methods.
type Server interface {
	// Adds a job. An app has up to 64. One that is there with the same settings keeps its time.
	Schedule(ctx context.Context, in ScheduleIn) error
	// Takes a job back, and stops it if it runs.
	Cancel(ctx context.Context, in CancelIn) error
	// Lists the caller's jobs.
	List(ctx context.Context) (ListOut, error)
	// Is open while the job runs for which an app has been woken. It replies once, and ends when the job
	// must stop: when it lacks something, or after 10 minutes. Hanging up is a failure.
	Run(ctx context.Context, in RunIn, send func(RunOut) error) error
	// Ends a run.
	Finish(ctx context.Context, in FinishIn) error
}

// Bind makes s ready to be published.
func Bind(s Server) ipc.Interface {
	return ipc.Interface{Description: description, Methods: map[string]ipc.Method{
		"Schedule": ipc.Unary("anyone", func(ctx context.Context, in ScheduleIn) (struct{}, error) {
			return struct{}{}, s.Schedule(ctx, in)
		}),
		"Cancel": ipc.Unary("anyone", func(ctx context.Context, in CancelIn) (struct{}, error) {
			return struct{}{}, s.Cancel(ctx, in)
		}),
		"List": ipc.Unary("anyone", func(ctx context.Context, _ struct{}) (ListOut, error) {
			return s.List(ctx)
		}),
		"Run": ipc.Streaming("anyone", s.Run),
		"Finish": ipc.Unary("anyone", func(ctx context.Context, in FinishIn) (struct{}, error) {
			return struct{}{}, s.Finish(ctx, in)
		}),
	}}
}

// Client calls the interface.
type Client struct{ conn *ipc.Client }

// NewClient returns a client that calls through conn.
func NewClient(conn *ipc.Client) Client { return Client{conn} }

// Adds a job. An app has up to 64. One that is there with the same settings keeps its time.
func (c Client) Schedule(ctx context.Context, in ScheduleIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "Schedule", in)
	return err
}

// Takes a job back, and stops it if it runs.
func (c Client) Cancel(ctx context.Context, in CancelIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "Cancel", in)
	return err
}

// Lists the caller's jobs.
func (c Client) List(ctx context.Context) (ListOut, error) {
	return ipc.Call[ListOut](ctx, c.conn, description, "List", struct{}{})
}

// Is open while the job runs for which an app has been woken. It replies once, and ends when the job
// must stop: when it lacks something, or after 10 minutes. Hanging up is a failure.
func (c Client) Run(ctx context.Context, in RunIn) iter.Seq2[RunOut, error] {
	return ipc.Stream[RunOut](ctx, c.conn, description, "Run", in)
}

// Ends a run.
func (c Client) Finish(ctx context.Context, in FinishIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "Finish", in)
	return err
}
