// Package app is the frame of an app: its own work, its services, and what wakes it.
//
//	func main() {
//		app.Run(app.App{Main: func(ctx context.Context) error { ... }})
//	}
//
// The callbacks of one app run one at a time, apart from Main and OnJob. One that takes 20 s gets the
// app killed as not responding, so long work belongs in a goroutine. An error of a callback ends the app.
package app

import (
	"context"
	"encoding/json"

	"github.com/rubus-os/rubus/api/activityapi"
	"github.com/rubus-os/rubus/internal/extras"
	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/system"
)

// App says what an app does. Every part is optional.
type App struct {
	// Main is the app's own work. The app ends when it returns, and its context when the app is stopped.
	// Without it, the app ends after 10 s with nothing to do, and is started again when it is needed.
	Main     func(context.Context) error
	Services Services
	// OnBroadcast gets those that wake_on names, and OnAlarm the app's alarms.
	OnBroadcast, OnAlarm func(context.Context, Event) error
	// OnJob runs one job at a time. Its context ends when the job must stop, and its error makes the job be tried again.
	OnJob func(context.Context, Event) error
}

// Services has the constructor of each [[service]] of app.toml. Its context ends when the service is destroyed.
type Services map[string]func(context.Context, Self) (Service, error)

// Run runs an app until it ends or is stopped. It exits with 1 if the app fails.
func Run(a App) {
	process.Main(func(ctx context.Context) error { return run(ctx, a, system.Connect()) })
}

// Details is the extras that came with something.
type Details struct{ text json.RawMessage }

// Extras decodes them into v, as [json.Unmarshal] does.
func (d Details) Extras(v any) error { return extras.Decode(d.text, v) }

// Event is a broadcast, an alarm or a job.
type Event struct {
	Details
	// Name is a broadcast's action, or else the key.
	Name string
	// Sender is the program that sent a broadcast.
	Sender string
	// Count is how often an alarm has been due, since repeats that were missed come as one.
	Count int
}

// Intent is what a client asks of a service.
type Intent struct {
	Details
	Action string
}

// Start is one start of a service.
type Start struct {
	Intent
	// ID is for [Self.Stop].
	ID int64
	// Restarted is set when a sticky service is back after a death, with no intent.
	Restarted bool
	// Redelivered is set when a run that died has had this start.
	Redelivered bool
}

// Service is the callbacks of one instance of a service. Every one is optional.
// It lives while it is started, or bound by a client that keeps it alive.
type Service struct {
	OnStart func(Start) error
	// OnBind is called once for each distinct action. It returns what the clients then call: the Bind of an interface's stubs.
	OnBind func(Intent) (ipc.Interface, error)
	// OnUnbind is called when the last client with an action has left. If it returns true, the next gets OnRebind.
	OnUnbind  func(Intent) (rebind bool)
	OnRebind  func(Intent)
	OnDestroy func()
}

// Self is a service's handle on itself.
type Self struct {
	name     string
	activity activityapi.Client
}

// Stop finishes the starts up to an id, and stops the service if that is the latest. With 0 it stops it anyway.
func (s Self) Stop(ctx context.Context, id int64) (stopped bool, err error) {
	// A stop may destroy the service, and so end its context, before the answer is here.
	out, err := s.activity.StopSelf(context.WithoutCancel(ctx), activityapi.StopSelfIn{Service: s.name, StartID: id})
	return out.Stopped, err
}
