// Package statusd is the program statusd, which serves the status page and the /api bridge, behind init.
package statusd

import (
	"context"
	"net/http"
	"time"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/internal/statusd"
	"github.com/rubus-os/rubus/internal/unixsock"
	"github.com/rubus-os/rubus/pkg/ipc"
)

// Main runs the program.
func Main() { process.Main(run) }

func run(ctx context.Context) error {
	root := layout.Current()
	listener, err := unixsock.Listen(root.PageSocket(), 0o600)
	if err != nil {
		return err
	}
	pid1 := initapi.NewClient(ipc.At(root.Socket(layout.InitName)))
	server := &http.Server{Handler: statusd.Handler(root), ReadHeaderTimeout: 10 * time.Second}
	if err := pid1.Ready(ctx); err != nil {
		return err
	}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	}
	// Long enough to answer the call that asked for the reboot; streams never end.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 500*time.Millisecond)
	defer cancel()
	return server.Shutdown(ctx)
}
