// Code generated from io.rubus.Init.varlink. DO NOT EDIT.

// Package initapi holds the stubs of the varlink interface io.rubus.Init.
//
// Init is process 1. It starts and supervises every other process.
package initapi

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"iter"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Name is the name of the interface.
const Name = "io.rubus.Init"

//go:embed io.rubus.Init.varlink
var idl string

var description = &ipc.Description{Name: Name, IDL: idl, Errors: []ipc.ErrorType{
	ipc.ErrorTypeOf[NoSuchProcess](),
	ipc.ErrorTypeOf[NotSupervised](),
	ipc.ErrorTypeOf[ShuttingDown](),
	ipc.ErrorTypeOf[CannotClear](),
	ipc.ErrorTypeOf[CannotRollBack](),
}}

// Where a process is in its life.
type State string

// The values of State.
const (
	// It will start once what it needs is ready.
	StateWaiting State = "waiting"
	// It is alive, and has not yet said that it is ready.
	StateStarting State = "starting"
	// It is alive and ready.
	StateRunning State = "running"
	// It has been told to end.
	StateStopping State = "stopping"
	// It failed, and will be started again shortly.
	StateBackoff State = "backoff"
	// It does not run until someone starts it.
	StateStopped State = "stopped"
	// It is a oneshot that has succeeded.
	StateDone State = "done"
	// It is a lazy service that starts when it is looked up.
	StateIdle State = "idle"
)

// Known reports whether v is a value that this release defines.
func (v State) Known() bool {
	switch v {
	case StateWaiting, StateStarting, StateRunning, StateStopping, StateBackoff, StateStopped, StateDone, StateIdle:
		return true
	}
	return false
}

// One supervised process.
type Process struct {
	// Its name in init.toml, or the name of its program.
	Name string `json:"name"`
	// Where it is in its life.
	State State `json:"state"`
	// Its process id, while it is alive.
	PID int64 `json:"pid,omitzero"`
	// The user it runs as.
	UID int64 `json:"uid"`
	// The program's path, then its arguments.
	Command []string `json:"command"`
	// The program that "gok run" has put in its place.
	Diversion string `json:"diversion,omitzero"`
	// How often it has been started again.
	Restarts int64 `json:"restarts"`
	// The processes and conditions that it waits for.
	WaitingFor []string `json:"waiting_for,omitzero"`
	// How its last run ended.
	LastExit string `json:"last_exit,omitzero"`
	// The last lines it wrote, if its last run failed.
	LastLines []string `json:"last_lines,omitzero"`
	// When its current or last run began, in microseconds since boot.
	StartedMicros int64 `json:"started_us,omitzero"`
	// When that run became ready, in microseconds since boot.
	ReadyMicros int64 `json:"ready_us,omitzero"`
	// The memory it uses with its children, in bytes.
	Memory int64 `json:"memory,omitzero"`
	// Whether a crash loop of this process reboots the device.
	Critical bool `json:"critical,omitzero"`
	// Whether it is an app, which starts at phase 600 and not in safe mode.
	App bool `json:"app,omitzero"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v Process) MarshalJSON() ([]byte, error) {
	type plain Process
	if v.Command == nil {
		v.Command = []string{}
	}
	return json.Marshal(plain(v))
}

// Something wrong with the device.
type Warning struct {
	// A stable name for this kind of trouble.
	ID string `json:"id"`
	// What is wrong, and why.
	Summary string `json:"summary"`
	// What to do about it.
	Remedy string `json:"remedy"`
}

// How far the latest update has come.
type UpdateState string

// The values of UpdateState.
const (
	// There has been none since the card was flashed.
	UpdateStateNone UpdateState = "none"
	// It is on the card, and the next reboot tries it.
	UpdateStatePending UpdateState = "pending"
	// It is running, and has yet to prove itself.
	UpdateStateTrial UpdateState = "trial"
	// It has proved itself.
	UpdateStateKept UpdateState = "kept"
	// It failed, and the system before it is running.
	UpdateStateRolledBack UpdateState = "rolled_back"
)

// Known reports whether v is a value that this release defines.
func (v UpdateState) Known() bool {
	switch v {
	case UpdateStateNone, UpdateStatePending, UpdateStateTrial, UpdateStateKept, UpdateStateRolledBack:
		return true
	}
	return false
}

// The latest update, or rollback on request.
type Update struct {
	// How far it has come.
	State UpdateState `json:"state"`
	// A number that grows with each.
	Number int64 `json:"number,omitzero"`
	// The build that it brought.
	Build string `json:"build,omitzero"`
	// What its trial waits for, or why it was rolled back.
	Reason string `json:"reason,omitzero"`
	// The root partition that is running: 2 or 3.
	Root int64 `json:"root"`
	// The build that a rollback would go to, if there is one.
	Previous string `json:"previous,omitzero"`
}

// One line that a process wrote.
type Line struct {
	// Its place among all lines of this boot, from 1.
	Sequence int64 `json:"sequence"`
	// When it was read, in microseconds since 1970.
	TimeMicros int64 `json:"time_us"`
	// The process that wrote it.
	Process string `json:"process"`
	// Which run of that process in this boot, from 1.
	Run int64 `json:"run"`
	// Whether it came from standard error.
	Stderr bool `json:"stderr,omitzero"`
	// Whether it is part of a crash report.
	Crash bool `json:"crash,omitzero"`
	// The line, without its newline.
	Text string `json:"text"`
}

// What the device has, and how much of it is in use.
type Machine struct {
	// Its name and release.
	Kernel string `json:"kernel"`
	// The addresses of all interfaces.
	Addresses []string `json:"addresses,omitzero"`
	// In bytes.
	MemoryTotal int64 `json:"memory_total"`
	// In bytes.
	MemoryAvailable int64 `json:"memory_available"`
	// In bytes; 0 without /perm.
	PermTotal int64 `json:"perm_total"`
	// In bytes.
	PermAvailable int64 `json:"perm_available"`
	// How long the processors have worked, together.
	CPUBusyMicros int64 `json:"cpu_busy_us"`
	// How long they have worked or been idle.
	CPUTotalMicros int64 `json:"cpu_total_us"`
	// When init started, in microseconds since boot.
	InitStartedMicros int64 `json:"init_started_us"`
	// This moment, in microseconds since boot. In the simulator all such times count from the boot of
	// its host, and only the uptime from its own.
	NowMicros int64 `json:"now_us"`
}

// How an app is run: as a user of its own, with no capability, and with no files but its own and the
// system's.
type App struct {
	// The app's name.
	Name string `json:"name"`
	// Its user, from 10000 on.
	UID int64 `json:"uid"`
	// Its program.
	Command string `json:"command"`
	// What it may call.
	Permissions []string `json:"permissions,omitzero"`
	// The interface names that it may register.
	Provides []string `json:"provides,omitzero"`
	// Its further groups.
	Groups []int64 `json:"groups,omitzero"`
	// Patterns of the device nodes that it may open.
	Devices []string `json:"devices,omitzero"`
	// In bytes.
	MemoryLimit int64 `json:"memory_limit"`
	// How many processes and threads it may have.
	Tasks int64 `json:"tasks"`
	// How many descriptors each of its processes may have; 4096 by default.
	Files int64 `json:"files,omitzero"`
	// Its share among the apps.
	CPUWeight int64 `json:"cpu_weight"`
	// Whether it starts by itself, and again after a failure.
	StartAtBoot bool `json:"start_at_boot,omitzero"`
}

// The latest run of an app.
type AppRun struct {
	// The app's name.
	Name string `json:"name"`
	// When it started, in microseconds since boot.
	StartedMicros int64 `json:"started_us,omitzero"`
	// Its main process, while it has one.
	PID int64 `json:"pid,omitzero"`
	// How often its present program has failed.
	Failures int64 `json:"failures,omitzero"`
	// Whether its present program has ever exited with 0 by itself.
	Finished bool `json:"finished,omitzero"`
	// How the run before ended.
	LastExit string `json:"last_exit,omitzero"`
	// Whether it has been told to stay down.
	Stopped bool `json:"stopped,omitzero"`
}

// No process has that name.
type NoSuchProcess struct {
	// The name that was asked for.
	Name string `json:"name"`
}

// ErrorName implements [ipc.TypedError].
func (NoSuchProcess) ErrorName() string { return Name + ".NoSuchProcess" }

func (e NoSuchProcess) Error() string {
	return fmt.Sprintf("no process has that name: name %q", e.Name)
}

// The caller is not the main process of a supervised program.
type NotSupervised struct {
}

// ErrorName implements [ipc.TypedError].
func (NotSupervised) ErrorName() string { return Name + ".NotSupervised" }

func (NotSupervised) Error() string {
	return "the caller is not the main process of a supervised program"
}

// The system is shutting down.
type ShuttingDown struct {
}

// ErrorName implements [ipc.TypedError].
func (ShuttingDown) ErrorName() string { return Name + ".ShuttingDown" }

func (ShuttingDown) Error() string { return "the system is shutting down" }

// The home could not be emptied.
type CannotClear struct {
	// Why not.
	Reason string `json:"reason"`
}

// ErrorName implements [ipc.TypedError].
func (CannotClear) ErrorName() string { return Name + ".CannotClear" }

func (e CannotClear) Error() string {
	return fmt.Sprintf("the home could not be emptied: reason %q", e.Reason)
}

// There is no going back now.
type CannotRollBack struct {
	// Why not.
	Reason string `json:"reason"`
}

// ErrorName implements [ipc.TypedError].
func (CannotRollBack) ErrorName() string { return Name + ".CannotRollBack" }

func (e CannotRollBack) Error() string {
	return fmt.Sprintf("there is no going back now: reason %q", e.Reason)
}

// GetStatusOut holds a reply of GetStatus.
type GetStatusOut struct {
	// The device's name.
	Hostname string `json:"hostname"`
	// The board's description of itself.
	Model string `json:"model"`
	// When the image was built.
	BuildTimestamp string `json:"build_timestamp"`
	// A random name for this boot.
	BootID string `json:"boot_id"`
	// The time since boot, in microseconds.
	UptimeMicros int64 `json:"uptime_us"`
	// The phase that systemserver has reached, or 0 while it is not running.
	BootPhase int64 `json:"boot_phase"`
	// Whether apps are held back after repeated crashes of a critical process.
	SafeMode bool `json:"safe_mode"`
	// Why the previous boot ended.
	LastReboot string `json:"last_reboot"`
	// Whether each condition holds.
	Conditions map[string]bool `json:"conditions"`
	// The latest update; absent in the simulator.
	Update *Update `json:"update,omitzero"`
	// What is wrong.
	Warnings []Warning `json:"warnings"`
	// The processes, in the order in which they first started.
	Processes []Process `json:"processes"`
	// The machine.
	Machine Machine `json:"machine"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v GetStatusOut) MarshalJSON() ([]byte, error) {
	type plain GetStatusOut
	if v.Conditions == nil {
		v.Conditions = map[string]bool{}
	}
	if v.Warnings == nil {
		v.Warnings = []Warning{}
	}
	if v.Processes == nil {
		v.Processes = []Process{}
	}
	return json.Marshal(plain(v))
}

// StartIn holds the parameters of Start.
type StartIn struct {
	// The process.
	Name string `json:"name"`
}

// StopIn holds the parameters of Stop.
type StopIn struct {
	// The process.
	Name string `json:"name"`
}

// RestartIn holds the parameters of Restart.
type RestartIn struct {
	// The process.
	Name string `json:"name"`
}

// ActivateIn holds the parameters of Activate.
type ActivateIn struct {
	// The process.
	Name string `json:"name"`
}

// SetBootPhaseIn holds the parameters of SetBootPhase.
type SetBootPhaseIn struct {
	// The phase that was reached.
	Phase int64 `json:"phase"`
}

// RebootIn holds the parameters of Reboot.
type RebootIn struct {
	// Why, for the record that the next boot keeps.
	Reason string `json:"reason,omitzero"`
}

// PowerOffIn holds the parameters of PowerOff.
type PowerOffIn struct {
	// Why, for the record that the next boot keeps.
	Reason string `json:"reason,omitzero"`
}

// WatchHealthOut holds a reply of WatchHealth.
type WatchHealthOut struct {
	// The boot phase.
	BootPhase int64 `json:"boot_phase"`
	// Whether it is in safe mode.
	SafeMode bool `json:"safe_mode"`
	// Whether the condition network holds.
	Network bool `json:"network"`
}

// WarnIn holds the parameters of Warn.
type WarnIn struct {
	// The warning; each part has up to 500 bytes.
	Warning Warning `json:"warning"`
}

// WarnOut holds a reply of Warn.
type WarnOut struct {
}

// SetAppIn holds the parameters of SetApp.
type SetAppIn struct {
	// The app.
	App App `json:"app"`
}

// RemoveAppIn holds the parameters of RemoveApp.
type RemoveAppIn struct {
	// The app's name.
	Name string `json:"name"`
}

// WatchAppsOut holds a reply of WatchApps.
type WatchAppsOut struct {
	// The apps.
	Apps []AppRun `json:"apps"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v WatchAppsOut) MarshalJSON() ([]byte, error) {
	type plain WatchAppsOut
	if v.Apps == nil {
		v.Apps = []AppRun{}
	}
	return json.Marshal(plain(v))
}

// AbortIn holds the parameters of Abort.
type AbortIn struct {
	// Its main process.
	PID int64 `json:"pid"`
	// What it has not done.
	Cause string `json:"cause"`
}

// FactoryResetIn holds the parameters of FactoryReset.
type FactoryResetIn struct {
	// The device's hostname, as proof that this device is meant.
	Hostname string `json:"hostname"`
}

// ClearHomeIn holds the parameters of ClearHome.
type ClearHomeIn struct {
	// The program.
	Name string `json:"name"`
}

// FollowOutputIn holds the parameters of FollowOutput.
type FollowOutputIn struct {
	// The sequence number of the last line that the caller already has.
	After int64 `json:"after,omitzero"`
}

// FollowOutputOut holds a reply of FollowOutput.
type FollowOutputOut struct {
	// The next lines.
	Lines []Line `json:"lines"`
	// How many lines before these were dropped from init's buffer.
	Missed int64 `json:"missed,omitzero"`
}

// MarshalJSON writes a nil list or map as an empty one, as varlink requires.
func (v FollowOutputOut) MarshalJSON() ([]byte, error) {
	type plain FollowOutputOut
	if v.Lines == nil {
		v.Lines = []Line{}
	}
	return json.Marshal(plain(v))
}

// Server is what a service implements. A later release may add methods.
type Server interface {
	// Returns the state of the system.
	//
	// It needs the permission "status".
	GetStatus(ctx context.Context) (GetStatusOut, error)
	// Starts a process as soon as what it needs is ready.
	//
	// It needs the permission "manage-processes".
	Start(ctx context.Context, in StartIn) error
	// Stops a process with its children, and returns once they are gone.
	//
	// It needs the permission "manage-processes".
	Stop(ctx context.Context, in StopIn) error
	// Stops a process and starts it again.
	//
	// It needs the permission "manage-processes".
	Restart(ctx context.Context, in RestartIn) error
	// Starts a lazy service if it is idle. One that was stopped on purpose stays so.
	//
	// It needs the permission "activate-services".
	Activate(ctx context.Context, in ActivateIn) error
	// Says that the calling process is ready, so that what needs it can start.
	Ready(ctx context.Context) error
	// Reports a boot phase. It falls back to 0 when the calling process ends.
	//
	// It needs the permission "report-boot-phase".
	SetBootPhase(ctx context.Context, in SetBootPhaseIn) error
	// Shuts down in order and boots again.
	//
	// It needs the permission "power".
	Reboot(ctx context.Context, in RebootIn) error
	// Shuts down in order and switches off.
	//
	// It needs the permission "power".
	PowerOff(ctx context.Context, in PowerOffIn) error
	// Streams how far the system is, at once and after every change.
	//
	// It needs the permission "status".
	WatchHealth(ctx context.Context, send func(WatchHealthOut) error) error
	// Adds a warning to the status for as long as the call is open. It replies once.
	//
	// It needs the permission "file-reports".
	Warn(ctx context.Context, in WarnIn, send func(WarnOut) error) error
	// Adds an app, or changes it. One that runs is restarted if its program, groups, devices or limits
	// change.
	//
	// It needs the permission "define-apps".
	SetApp(ctx context.Context, in SetAppIn) error
	// Stops an app and forgets it.
	//
	// It needs the permission "define-apps".
	RemoveApp(ctx context.Context, in RemoveAppIn) error
	// Streams the apps, at once and after every change.
	//
	// It needs the permission "status".
	WatchApps(ctx context.Context, send func(WatchAppsOut) error) error
	// Saves the stacks of a process that hangs, and kills it. That counts as a failure.
	//
	// It needs the permission "manage-processes".
	Abort(ctx context.Context, in AbortIn) error
	// Reboots into the system before the latest update, on trial like any other.
	//
	// It needs the permission "update".
	Rollback(ctx context.Context) error
	// Shuts down, erases all of /perm, and boots again.
	//
	// It needs the permission "factory-reset".
	FactoryReset(ctx context.Context, in FactoryResetIn) error
	// Erases what is in a program's home. A program that runs is stopped for that, and started again.
	// It works however full /perm is, and also for a program that the image no longer has.
	//
	// It needs the permission "factory-reset".
	ClearHome(ctx context.Context, in ClearHomeIn) error
	// Streams what the processes write. The first reply comes at once.
	//
	// It needs the permission "collect-logs".
	FollowOutput(ctx context.Context, in FollowOutputIn, send func(FollowOutputOut) error) error
}

// Bind makes s ready to be published.
func Bind(s Server) ipc.Interface {
	return ipc.Interface{Description: description, Methods: map[string]ipc.Method{
		"GetStatus": ipc.Unary("status", func(ctx context.Context, _ struct{}) (GetStatusOut, error) {
			return s.GetStatus(ctx)
		}),
		"Start": ipc.Unary("manage-processes", func(ctx context.Context, in StartIn) (struct{}, error) {
			return struct{}{}, s.Start(ctx, in)
		}),
		"Stop": ipc.Unary("manage-processes", func(ctx context.Context, in StopIn) (struct{}, error) {
			return struct{}{}, s.Stop(ctx, in)
		}),
		"Restart": ipc.Unary("manage-processes", func(ctx context.Context, in RestartIn) (struct{}, error) {
			return struct{}{}, s.Restart(ctx, in)
		}),
		"Activate": ipc.Unary("activate-services", func(ctx context.Context, in ActivateIn) (struct{}, error) {
			return struct{}{}, s.Activate(ctx, in)
		}),
		"Ready": ipc.Unary("anyone", func(ctx context.Context, _ struct{}) (struct{}, error) {
			return struct{}{}, s.Ready(ctx)
		}),
		"SetBootPhase": ipc.Unary("report-boot-phase", func(ctx context.Context, in SetBootPhaseIn) (struct{}, error) {
			return struct{}{}, s.SetBootPhase(ctx, in)
		}),
		"Reboot": ipc.Unary("power", func(ctx context.Context, in RebootIn) (struct{}, error) {
			return struct{}{}, s.Reboot(ctx, in)
		}),
		"PowerOff": ipc.Unary("power", func(ctx context.Context, in PowerOffIn) (struct{}, error) {
			return struct{}{}, s.PowerOff(ctx, in)
		}),
		"WatchHealth": ipc.Streaming("status", func(ctx context.Context, _ struct{}, send func(WatchHealthOut) error) error {
			return s.WatchHealth(ctx, send)
		}),
		"Warn": ipc.Streaming("file-reports", s.Warn),
		"SetApp": ipc.Unary("define-apps", func(ctx context.Context, in SetAppIn) (struct{}, error) {
			return struct{}{}, s.SetApp(ctx, in)
		}),
		"RemoveApp": ipc.Unary("define-apps", func(ctx context.Context, in RemoveAppIn) (struct{}, error) {
			return struct{}{}, s.RemoveApp(ctx, in)
		}),
		"WatchApps": ipc.Streaming("status", func(ctx context.Context, _ struct{}, send func(WatchAppsOut) error) error {
			return s.WatchApps(ctx, send)
		}),
		"Abort": ipc.Unary("manage-processes", func(ctx context.Context, in AbortIn) (struct{}, error) {
			return struct{}{}, s.Abort(ctx, in)
		}),
		"Rollback": ipc.Unary("update", func(ctx context.Context, _ struct{}) (struct{}, error) {
			return struct{}{}, s.Rollback(ctx)
		}),
		"FactoryReset": ipc.Unary("factory-reset", func(ctx context.Context, in FactoryResetIn) (struct{}, error) {
			return struct{}{}, s.FactoryReset(ctx, in)
		}),
		"ClearHome": ipc.Unary("factory-reset", func(ctx context.Context, in ClearHomeIn) (struct{}, error) {
			return struct{}{}, s.ClearHome(ctx, in)
		}),
		"FollowOutput": ipc.Streaming("collect-logs", s.FollowOutput),
	}}
}

// Client calls the interface.
type Client struct{ conn *ipc.Client }

// NewClient returns a client that calls through conn.
func NewClient(conn *ipc.Client) Client { return Client{conn} }

// Returns the state of the system.
//
// It needs the permission "status".
func (c Client) GetStatus(ctx context.Context) (GetStatusOut, error) {
	return ipc.Call[GetStatusOut](ctx, c.conn, description, "GetStatus", struct{}{})
}

// Starts a process as soon as what it needs is ready.
//
// It needs the permission "manage-processes".
func (c Client) Start(ctx context.Context, in StartIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "Start", in)
	return err
}

// Stops a process with its children, and returns once they are gone.
//
// It needs the permission "manage-processes".
func (c Client) Stop(ctx context.Context, in StopIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "Stop", in)
	return err
}

// Stops a process and starts it again.
//
// It needs the permission "manage-processes".
func (c Client) Restart(ctx context.Context, in RestartIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "Restart", in)
	return err
}

// Starts a lazy service if it is idle. One that was stopped on purpose stays so.
//
// It needs the permission "activate-services".
func (c Client) Activate(ctx context.Context, in ActivateIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "Activate", in)
	return err
}

// Says that the calling process is ready, so that what needs it can start.
func (c Client) Ready(ctx context.Context) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "Ready", struct{}{})
	return err
}

// Reports a boot phase. It falls back to 0 when the calling process ends.
//
// It needs the permission "report-boot-phase".
func (c Client) SetBootPhase(ctx context.Context, in SetBootPhaseIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "SetBootPhase", in)
	return err
}

// Shuts down in order and boots again.
//
// It needs the permission "power".
func (c Client) Reboot(ctx context.Context, in RebootIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "Reboot", in)
	return err
}

// Shuts down in order and switches off.
//
// It needs the permission "power".
func (c Client) PowerOff(ctx context.Context, in PowerOffIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "PowerOff", in)
	return err
}

// Streams how far the system is, at once and after every change.
//
// It needs the permission "status".
func (c Client) WatchHealth(ctx context.Context) iter.Seq2[WatchHealthOut, error] {
	return ipc.Stream[WatchHealthOut](ctx, c.conn, description, "WatchHealth", struct{}{})
}

// Adds a warning to the status for as long as the call is open. It replies once.
//
// It needs the permission "file-reports".
func (c Client) Warn(ctx context.Context, in WarnIn) iter.Seq2[WarnOut, error] {
	return ipc.Stream[WarnOut](ctx, c.conn, description, "Warn", in)
}

// Adds an app, or changes it. One that runs is restarted if its program, groups, devices or limits
// change.
//
// It needs the permission "define-apps".
func (c Client) SetApp(ctx context.Context, in SetAppIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "SetApp", in)
	return err
}

// Stops an app and forgets it.
//
// It needs the permission "define-apps".
func (c Client) RemoveApp(ctx context.Context, in RemoveAppIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "RemoveApp", in)
	return err
}

// Streams the apps, at once and after every change.
//
// It needs the permission "status".
func (c Client) WatchApps(ctx context.Context) iter.Seq2[WatchAppsOut, error] {
	return ipc.Stream[WatchAppsOut](ctx, c.conn, description, "WatchApps", struct{}{})
}

// Saves the stacks of a process that hangs, and kills it. That counts as a failure.
//
// It needs the permission "manage-processes".
func (c Client) Abort(ctx context.Context, in AbortIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "Abort", in)
	return err
}

// Reboots into the system before the latest update, on trial like any other.
//
// It needs the permission "update".
func (c Client) Rollback(ctx context.Context) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "Rollback", struct{}{})
	return err
}

// Shuts down, erases all of /perm, and boots again.
//
// It needs the permission "factory-reset".
func (c Client) FactoryReset(ctx context.Context, in FactoryResetIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "FactoryReset", in)
	return err
}

// Erases what is in a program's home. A program that runs is stopped for that, and started again.
// It works however full /perm is, and also for a program that the image no longer has.
//
// It needs the permission "factory-reset".
func (c Client) ClearHome(ctx context.Context, in ClearHomeIn) error {
	_, err := ipc.Call[struct{}](ctx, c.conn, description, "ClearHome", in)
	return err
}

// Streams what the processes write. The first reply comes at once.
//
// It needs the permission "collect-logs".
func (c Client) FollowOutput(ctx context.Context, in FollowOutputIn) iter.Seq2[FollowOutputOut, error] {
	return ipc.Stream[FollowOutputOut](ctx, c.conn, description, "FollowOutput", in)
}
