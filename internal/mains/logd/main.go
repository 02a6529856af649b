// Package logd is the program logd, which keeps the log and the reports of crashes.
package logd

import (
	"context"
	"flag"
	"log/slog"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/rubus-os/rubus/api/dropboxapi"
	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/api/logapi"
	"github.com/rubus-os/rubus/internal/dropbox"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/logd"
	"github.com/rubus-os/rubus/internal/logstore"
	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/system"
)

// Main runs the program.
func Main() {
	size := flag.Uint("size", 8, "how much log to keep on /perm, in `MiB`")
	flag.Parse()
	process.Main(func(ctx context.Context) error { return run(ctx, int64(max(*size, 1))<<20) })
}

func run(ctx context.Context, size int64) error {
	root, name := layout.Current(), os.Getenv(layout.NameVariable)
	home, runDir := root.Home(name), root.RunDir(name)
	store, err := logstore.Open(filepath.Join(runDir, "log"), filepath.Join(home, "log"), size)
	if err != nil {
		return err
	}
	log := logd.New(store)
	box := dropbox.Open(store.Boot(), filepath.Join(home, "dropbox"), filepath.Join(runDir, "dropbox"))
	sys := system.Connect()
	pid1 := initapi.NewClient(sys.Service(initapi.Name))
	defer func() {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 2*time.Second)
		defer cancel()
		if err := log.Finish(ctx, pid1); err != nil {
			slog.Warn("the end of the log is not on the card", "err", err)
		}
	}()

	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return serve(ctx, sys, logapi.Bind(log), dropboxapi.Bind(box)) })
	group.Go(func() error { return log.Collect(ctx, pid1) })
	go log.Persist(ctx)
	if root == "/" { // the simulator's kernel is the host's
		if kmsg, err := os.Open("/dev/kmsg"); err != nil {
			slog.Warn("the kernel's messages are not logged", "err", err)
		} else {
			group.Go(func() error { return log.CollectKernel(ctx, kmsg) })
		}
	}
	if target, err := logd.SyslogTarget(root); err != nil {
		slog.Warn("remote syslog is off", "err", err)
	} else if target != "" {
		hostname, _ := os.ReadFile(root.Path(layout.Hostname)) // a syslog line can do without
		go log.Forward(ctx, target, string(hostname), filepath.Join(runDir, "syslog.json"))
	}
	return group.Wait()
}

// serve says that logd is ready before it registers, since servicemanager starts after it.
func serve(ctx context.Context, sys *system.System, ifaces ...ipc.Interface) error {
	host, err := sys.Listen(system.HostConfig{})
	if err != nil {
		return err
	}
	defer host.Close()
	if err := sys.Ready(ctx); err != nil {
		return err
	}
	for _, iface := range ifaces {
		if _, err := host.Publish(ctx, iface); err != nil {
			return err
		}
	}
	<-ctx.Done()
	return nil
}
