// Package systemserver runs the system services: it starts them in order, takes
// them through the boot phases, and keeps the failure of one from the others.
package systemserver

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/rubus-os/rubus/api/dropboxapi"
	"github.com/rubus-os/rubus/api/systemserverapi"
	"github.com/rubus-os/rubus/internal/bootclock"
	"github.com/rubus-os/rubus/internal/change"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/services"
)

// Entry is one line of the list of services.
type Entry struct {
	Name string
	// Feature, if set, must be present before the service starts.
	Feature string
	// Essential makes a failure end the process, which init then restarts.
	Essential bool
	New       func() services.Service
}

// Config is what a server runs, and its links to the rest of the system.
type Config struct {
	Services []Entry
	Features []Probe
	// Publish serves an interface.
	Publish func(context.Context, ipc.Interface) (withdraw func(), err error)
	// Reached tells init of a phase.
	Reached func(context.Context, services.Phase) error
	// Report files a report with DropBox.
	Report func(context.Context, dropboxapi.AddIn) error
	// Abort ends the process, when a service is stuck.
	Abort func()
	// RunDir outlives a restart of the process.
	RunDir string
}

// systemReady stands among the phases for the call of SystemReady.
const systemReady = services.PhaseSystemServicesReady + 1

var steps = slices.Sorted(slices.Values(append(services.Phases(), systemReady)))

// Server runs services. One goroutine, in Run, makes all their lifecycle calls.
type Server struct {
	config     Config
	slots      []*slot
	changed    change.Signal // a feature, a failure or the end of a back-off
	probed     chan struct{} // closed once the features are known
	background sync.WaitGroup

	mu       sync.Mutex
	features map[string]bool
	phases   []systemserverapi.Phase
}

// New returns a server that has started nothing.
func New(config Config) *Server {
	s := &Server{config: config, features: map[string]bool{}, probed: make(chan struct{})}
	hangs := s.loadHangs()
	for _, entry := range config.Services {
		slot := &slot{Entry: entry, status: systemserverapi.Service{Name: entry.Name, Feature: entry.Feature, State: systemserverapi.StateAbsent}}
		if slot.retired = hangs[entry.Name] >= maxHangs && !entry.Essential; slot.retired {
			slot.status.State, slot.status.Failures = systemserverapi.StateFailed, hangs[entry.Name]
			slot.status.LastError = "it hung repeatedly, and stays off until the next boot"
		}
		s.slots = append(s.slots, slot)
	}
	return s
}

// Run boots the services and tends them until ctx ends, then stops them in reverse.
func (s *Server) Run(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	defer s.background.Wait()
	defer s.stopAll(ctx)
	defer cancel()

	withdraw, err := s.config.Publish(ctx, systemserverapi.Bind(s))
	if err != nil {
		return err
	}
	defer withdraw()
	s.probeFeatures(ctx)
	s.background.Go(func() { s.watch(ctx) })

	if err := s.tend(ctx, 0); err != nil {
		return err
	}
	for i, step := range steps {
		if err := s.tend(ctx, i+1); err != nil {
			return err
		}
		if step != systemReady {
			if err := s.reach(ctx, step); err != nil {
				return err
			}
		}
	}
	return s.changed.Until(ctx, func() (bool, error) { return false, s.tend(ctx, len(steps)) })
}

func (s *Server) reach(ctx context.Context, phase services.Phase) error {
	s.mu.Lock()
	s.phases = append(s.phases, systemserverapi.Phase{Phase: int64(phase), ReachedMicros: bootclock.Micros()})
	s.mu.Unlock()
	slog.Info("reached", "phase", int64(phase))
	return s.config.Reached(ctx, phase)
}

// tend brings every service that can run through the given number of steps.
func (s *Server) tend(ctx context.Context, target int) error {
	for _, slot := range s.slots {
		if slot.instance == nil && s.due(slot) {
			s.start(ctx, slot)
		}
		if slot.instance == nil {
			continue
		}
		slot.instance.catchUp(steps[:target])
		if err := ctx.Err(); err != nil {
			return err
		}
		if failure := slot.instance.failure(); failure != nil {
			s.retireInstance(ctx, slot, failure)
			if slot.Essential {
				return fmt.Errorf("the essential service %s failed: %s", slot.Name, firstLine(failure))
			}
		}
	}
	return nil
}

func (s *Server) due(slot *slot) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return !slot.retired && !time.Now().Before(slot.retryAt) && (slot.Feature == "" || s.features[slot.Feature])
}

func (s *Server) stopAll(ctx context.Context) {
	for _, slot := range slices.Backward(s.slots) {
		if slot.retry != nil {
			slot.retry.Stop()
		}
		if slot.instance != nil {
			s.stop(ctx, slot, systemserverapi.StateStopped)
		}
	}
}

// Panicked fails the service whose interface's handler panicked.
func (s *Server) Panicked(iface string, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, slot := range s.slots {
		if slot.instance != nil && slices.Contains(slot.status.Interfaces, iface) {
			slot.instance.fail(err)
			return
		}
	}
	slog.Error("a handler panicked", "interface", iface, "err", err)
}
