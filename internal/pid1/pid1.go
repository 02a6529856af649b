// Package pid1 is init: it brings the machine up, supervises the processes of
// init.toml, serves HTTP, and takes the machine down again. What differs
// between a device and the simulator is behind [Platform].
package pid1

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"log"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/rubus-os/rubus/api/dropboxapi"
	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/internal/bootclock"
	"github.com/rubus-os/rubus/internal/initconf"
	"github.com/rubus-os/rubus/internal/launch"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/manifest"
	"github.com/rubus-os/rubus/internal/output"
	"github.com/rubus-os/rubus/internal/overview"
	"github.com/rubus-os/rubus/internal/policy"
	"github.com/rubus-os/rubus/internal/profiling"
	"github.com/rubus-os/rubus/internal/supervisor"
	"github.com/rubus-os/rubus/internal/web"
	"github.com/rubus-os/rubus/pkg/ipc"
)

// Action is what follows a shutdown.
type Action int

// The actions.
const (
	Reboot Action = iota
	PowerOff
	Halt
	// FactoryReset erases /perm, and reboots.
	FactoryReset
)

func (a Action) String() string {
	return [...]string{"reboot", "power-off", "halt", "factory reset"}[a]
}

// Platform is the machine under init.
type Platform interface {
	// Boot makes the machine usable: file systems, /perm, the hostname.
	Boot(*System) error
	// Attach connects the machine to the running system: it reports conditions,
	// adds routes, and starts listening for HTTP.
	Attach(system *System, routes *http.ServeMux, server *web.Server)
	// Describe fills in what the status says of the machine.
	Describe(*overview.Status)
	// Rollback makes the next boot one of the build before this one.
	Rollback() error
	// Ending is called when a shutdown begins.
	Ending(reason string)
	// Finish takes the action, once every process is gone. It does not return.
	Finish(Action)
}

// System is the running init.
type System struct {
	Root layout.Root
	// Simulated is set when init runs as a plain process.
	Simulated bool
	// Output holds the latest lines of every process.
	Output *output.Ring
	// Manifest describes the image. It is read before Boot, which may complete it.
	Manifest manifest.Manifest
	// FlushConsole gives the console a moment to show what has been logged.
	FlushConsole func()
	// These are set after Boot. With a ConfigErr there are no processes.
	ConfigErr  error
	Trial      initconf.Trial
	Processes  []initconf.Process
	Supervisor *supervisor.Supervisor

	platform      Platform
	bootID        string
	startedMicros int64
	history       *history
	reports       *reporter
	requests      chan request
	stopping      sync.Once
	// transferring is held during an upload, a backup or a restore.
	transferring sync.Mutex

	defining sync.Mutex
	apps     []initconf.Process
	devices  launch.Devices

	mu       sync.Mutex
	warnings []*initapi.Warning
}

type request struct {
	action    Action
	reason    string
	crashLoop bool
}

// Run is the life of init.
func Run(platform Platform, root layout.Root, console io.Writer) {
	s := &System{
		Root: root, Simulated: root != "/", Output: new(output.Ring), Trial: initconf.DefaultTrial,
		platform: platform, bootID: rand.Text(), startedMicros: bootclock.Micros(), requests: make(chan request, 1),
	}
	log.SetFlags(0)
	log.SetOutput(s.Output.Capture(layout.InitName, 1))
	s.FlushConsole = s.echo(console)
	s.catchSignals()

	end := request{action: Reboot}
	if err := s.start(); err != nil {
		slog.Error("cannot boot", "err", err)
		end.reason = "init could not start: " + err.Error()
		time.Sleep(failedBootPause)
	} else {
		end = <-s.requests
	}
	slog.Info("shutting down", "action", end.action, "reason", end.reason)
	platform.Ending(end.reason)
	if s.Supervisor != nil {
		s.history.end(end)
		s.reports.flush()
		s.Supervisor.Shutdown()
	}
	s.FlushConsole()
	platform.Finish(end.action)
}

// failedBootPause keeps a machine that cannot boot from spinning, and its message on the screen.
const failedBootPause = 10 * time.Second

func (s *System) start() error {
	var manifestErr error
	s.Manifest, manifestErr = loadManifest(s.Root)
	if err := s.platform.Boot(s); err != nil {
		return err
	}
	slog.Info("Rubus is booting", "build", s.Manifest.BuildTimestamp)

	s.finishRestore()

	// From here on a mistake is shown on the page, where someone can see it and update.
	config, err := initconf.Load(s.Root.Path(layout.InitConfig))
	if s.ConfigErr = errors.Join(err, manifestErr); s.ConfigErr != nil {
		s.Warn(initapi.Warning{ID: "config", Summary: "No process is started: " + s.ConfigErr.Error(), Remedy: "Mend the file, and update the device."})
	} else {
		s.Processes, s.Trial = config.WithPrograms(s.Manifest.Programs), config.Trial
	}
	// A program with an app.toml does not run as root: installd defines it.
	s.Processes = slices.DeleteFunc(s.Processes, func(p initconf.Process) bool {
		_, err := os.Stat(s.Root.Path(layout.AppManifest(filepath.Base(p.Command))))
		return p.Plain && err == nil
	})
	if s.Simulated {
		// gokrazy's own programs have no simulator, and would act on the host.
		s.Processes = slices.DeleteFunc(s.Processes, func(p initconf.Process) bool { return filepath.Dir(p.Command) == layout.GokrazyDir })
	}
	authority, err := s.prepareRun()
	if err != nil {
		return err
	}
	s.history = openHistory(s.Root)
	s.reports = newReporter(s.Root)
	s.reports.reboot(s.history.lastReboot)
	launcher := &launch.Launcher{Root: s.Root, Output: s.Output, Reaper: launch.NewReaper(context.Background()), Confine: !s.Simulated}
	s.Supervisor = supervisor.New(launcher, supervisor.Hooks{Failed: s.reports.failure, CrashLoop: s.crashLoop}, s.history.safeMode())

	calls, err := ipc.Listen(s.Root.Socket(layout.InitName), ipc.ServerConfig{Product: layout.InitName, Authority: authority})
	if err != nil {
		return err
	}
	for _, iface := range []ipc.Interface{initapi.Bind(service{s}), profiling.Bind()} {
		if _, err := calls.Publish(iface); err != nil {
			return err
		}
	}
	settings, err := web.LoadSettings(s.Root)
	if err != nil {
		return err
	}
	routes := s.routes()
	s.platform.Attach(s, routes, web.NewServer(settings, routes))
	s.Supervisor.Add(s.Processes...)
	return nil
}

// prepareRun lays out /run and publishes the policy there.
func (s *System) prepareRun() (*policy.Live, error) {
	if err := os.MkdirAll(s.Root.RunDir(layout.InitName), 0o755); err != nil {
		return nil, err
	}
	// A tmpfs starts out open to all, which would let anyone pose as the resolver.
	if err := os.Chmod(s.Root.Path("run"), 0o755); err != nil {
		return nil, err
	}
	target, err := filepath.Rel(s.Root.Path("run"), s.Root.Socket("servicemanager"))
	if err == nil {
		err = os.Symlink(target, s.Root.Resolver())
	}
	if err != nil {
		return nil, err
	}
	if err := s.publishPolicy(); err != nil {
		return nil, err
	}
	return policy.Open(s.Root)
}

// Warn adds a warning that stands until the next boot.
func (s *System) Warn(warning initapi.Warning) { s.warn(&warning) }

func (s *System) warn(warning *initapi.Warning) (withdraw func()) {
	slog.Error(warning.Summary)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.warnings = append(s.warnings, warning)
	return func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.warnings = slices.DeleteFunc(s.warnings, func(other *initapi.Warning) bool { return other == warning })
	}
}

// Report files a report with DropBox.
func (s *System) Report(report dropboxapi.AddIn) { s.reports.file(report) }

// Shutdown begins an orderly shutdown, unless one has begun already.
func (s *System) Shutdown(action Action, reason string) {
	s.request(request{action: action, reason: reason})
}

func (s *System) request(r request) { s.stopping.Do(func() { s.requests <- r }) }

// crashLoop reboots. If this boot cannot leave word for the next, rebooting
// would go on for ever, so it enters safe mode at once.
func (s *System) crashLoop(failure supervisor.Failure) (safeMode bool) {
	if !s.history.stored {
		return true
	}
	s.request(request{Reboot, fmt.Sprintf("the critical process %s kept failing (%s)", failure.Name, failure.Cause), true})
	return false
}
