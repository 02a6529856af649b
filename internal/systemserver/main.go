package systemserver

import (
	"context"
	"os"
	"slices"
	"time"

	"github.com/rubus-os/rubus/api/dropboxapi"
	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/policy"
	"github.com/rubus-os/rubus/pkg/services"
	"github.com/rubus-os/rubus/pkg/system"
)

// Env is what the services' constructors are given.
type Env struct {
	*system.System
	// Home is systemserver's directory on /perm. It is missing if /perm is.
	Home string
	// RunDir outlives a restart of systemserver, but not a reboot.
	RunDir string
	// Built is when the image was built, or zero if that is not known.
	Built time.Time
}

// Main runs systemserver with the services and probes that list returns.
func Main(ctx context.Context, list func(Env) ([]Entry, []Probe)) error {
	root, name := layout.Current(), os.Getenv(layout.NameVariable)
	sys := system.Connect()
	pid1 := initapi.NewClient(sys.Service(initapi.Name))
	dropbox := dropboxapi.NewClient(sys.Service(dropboxapi.Name))

	var server *Server // set before any handler is published
	host, err := sys.Listen(system.HostConfig{OnPanic: func(iface string, err error) { server.Panicked(iface, err) }})
	if err != nil {
		return err
	}
	defer host.Close()

	config := Config{
		Publish: host.Publish,
		Reached: func(ctx context.Context, phase services.Phase) error {
			if phase == services.PhaseThirdPartyAppsCanStart {
				// Whatever waits for systemserver then starts before the apps do.
				if err := sys.Ready(ctx); err != nil {
					return err
				}
			}
			return pid1.SetBootPhase(ctx, initapi.SetBootPhaseIn{Phase: int64(phase)})
		},
		Report: func(ctx context.Context, report dropboxapi.AddIn) error {
			_, err := dropbox.Add(ctx, report)
			return err
		},
		Abort:  func() { os.Exit(1) },
		RunDir: root.RunDir(name),
	}
	authority, err := policy.Load(root)
	if err != nil {
		return err
	}
	config.Services, config.Features = list(Env{sys, root.Home(name), config.RunDir, authority.Built})
	config.Features = slices.DeleteFunc(config.Features, func(probe Probe) bool {
		return probe.Daemon != "" && !slices.ContainsFunc(authority.Programs, func(p policy.Program) bool { return slices.Contains(p.Provides, probe.Daemon) })
	})
	server = New(config)
	return server.Run(ctx)
}
