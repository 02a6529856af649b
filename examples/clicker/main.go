// Command clicker binds to the service of examples/tally, and calls it each time that it connects.
package main

import (
	"context"
	"fmt"

	"github.com/rubus-os/rubus/examples/tally/tallyapi"
	"github.com/rubus-os/rubus/pkg/app"
	"github.com/rubus-os/rubus/pkg/system"
)

func main() { app.Run(app.App{Main: run}) }

func run(ctx context.Context) error {
	for client, err := range system.Connect().Activity().Bind(ctx, system.Intent{App: "tally", Service: "counter"}) {
		if err != nil {
			return err
		} else if client == nil {
			fmt.Println("tally has gone")
			continue
		}
		out, err := tallyapi.NewClient(client).Add(ctx)
		fmt.Println("the total is", out.Total, err)
	}
	return nil
}
