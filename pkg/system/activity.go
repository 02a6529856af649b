package system

import (
	"context"
	"errors"
	"iter"

	"github.com/rubus-os/rubus/api/activityapi"
	"github.com/rubus-os/rubus/internal/extras"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/pkg/ipc"
)

// Intent is a request to a service of an app.
type Intent struct {
	App, Service string
	// Action says what is wanted. Two bindings with the same one share an answer.
	Action string
	// Extras holds the details: nil, or a struct or map that encoding/json can write.
	Extras any
}

func (i Intent) encode() (activityapi.Intent, error) {
	text, err := extras.Encode(i.Extras)
	return activityapi.Intent{App: i.App, Service: i.Service, Action: i.Action, Extras: text}, err
}

// ActivityManager starts the services of apps, and binds to them. Package app is their own side.
type ActivityManager struct{ service activityapi.Client }

// Activity returns the activity manager.
func (s *System) Activity() ActivityManager {
	return ActivityManager{activityapi.NewClient(s.Service(activityapi.Name))}
}

// StartService starts a service, and its app if need be. It does not wait for that.
func (m ActivityManager) StartService(ctx context.Context, intent Intent) error {
	encoded, err := intent.encode()
	if err != nil {
		return err
	}
	return m.service.StartService(ctx, activityapi.StartServiceIn{Intent: encoded})
}

// StopService takes back every start of a service.
func (m ActivityManager) StopService(ctx context.Context, app, service string) (wasStarted bool, err error) {
	out, err := m.service.StopService(ctx, activityapi.StopServiceIn{Intent: activityapi.Intent{App: app, Service: service}})
	return out.WasStarted, err
}

// ErrBindingDied ends a binding to an app that has been uninstalled or replaced.
var ErrBindingDied = errors.New("the binding has died: its app has been uninstalled or replaced")

// Bind keeps a service alive while the loop runs. It yields a client when the service is connected,
// for the NewClient of the interface's stubs, and nil when it has gone and is awaited again.
func (m ActivityManager) Bind(ctx context.Context, intent Intent) iter.Seq2[*ipc.Client, error] {
	return m.bind(ctx, intent, true)
}

// BindIfRunning is like [ActivityManager.Bind], but neither starts the service nor keeps it alive.
func (m ActivityManager) BindIfRunning(ctx context.Context, intent Intent) iter.Seq2[*ipc.Client, error] {
	return m.bind(ctx, intent, false)
}

func (m ActivityManager) bind(ctx context.Context, intent Intent, create bool) iter.Seq2[*ipc.Client, error] {
	return func(yield func(*ipc.Client, error) bool) {
		encoded, err := intent.encode()
		if err != nil {
			yield(nil, err)
			return
		}
		var client *ipc.Client
		var instance int64
		hangUp := func() {
			if client != nil {
				client.Close()
			}
			client = nil
		}
		defer hangUp()
		for out, err := range ipc.Resubscribe(ctx, func() iter.Seq2[activityapi.BindOut, error] {
			return m.service.Bind(ctx, activityapi.BindIn{Intent: encoded, AutoCreate: create})
		}) {
			if err == nil && out.Connection == activityapi.ConnectionDied {
				err = ErrBindingDied
			}
			if err != nil {
				yield(nil, err)
				return
			} else if out.Instance == instance { // only systemserver has restarted
				continue
			}
			if instance = out.Instance; client != nil {
				if hangUp(); !yield(nil, nil) {
					return
				}
			}
			if instance != 0 {
				if client = ipc.At(layout.SocketOf(out.Address)); !yield(client, nil) {
					return
				}
			}
		}
	}
}
