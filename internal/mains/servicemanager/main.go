// Package servicemanager is the program servicemanager, which is the registry in which services are looked up by name.
package servicemanager

import (
	"context"
	"os"
	"time"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/api/managerapi"
	"github.com/rubus-os/rubus/api/resolverapi"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/policy"
	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/internal/profiling"
	"github.com/rubus-os/rubus/internal/registry"
	"github.com/rubus-os/rubus/pkg/ipc"
)

// Main runs the program.
func Main() { process.Main(run) }

func run(ctx context.Context) error {
	root, name := layout.Current(), os.Getenv(layout.NameVariable)
	authority, err := policy.Open(root)
	if err != nil {
		return err
	}
	server, err := ipc.Listen(root.Socket(name), ipc.ServerConfig{Product: name, Authority: authority})
	if err != nil {
		return err
	}
	pid1 := initapi.NewClient(ipc.At(root.Socket(layout.InitName)))
	services := registry.New(root, name, authority.Current, pid1)
	for _, iface := range []ipc.Interface{managerapi.Bind(services), resolverapi.Bind(services), profiling.Bind()} {
		if _, err := server.Publish(iface); err != nil {
			return err
		}
	}
	if err := pid1.Ready(ctx); err != nil {
		return err
	}
	<-ctx.Done()
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 100*time.Millisecond)
	defer cancel()
	return server.Shutdown(ctx) // a Wait may never finish, and its caller asks again
}
