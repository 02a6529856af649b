// Command tally offers a counter to other apps. It runs only while one is bound to it.
package main

import (
	"context"
	"sync/atomic"

	"github.com/rubus-os/rubus/examples/tally/tallyapi"
	"github.com/rubus-os/rubus/pkg/app"
	"github.com/rubus-os/rubus/pkg/ipc"
)

type counter struct{ total atomic.Int64 }

func (c *counter) Add(context.Context) (tallyapi.AddOut, error) {
	return tallyapi.AddOut{Total: c.total.Add(1)}, nil
}

func newCounter(context.Context, app.Self) (app.Service, error) {
	c := new(counter)
	return app.Service{OnBind: func(app.Intent) (ipc.Interface, error) { return tallyapi.Bind(c), nil }}, nil
}

func main() { app.Run(app.App{Services: app.Services{"counter": newCounter}}) }
