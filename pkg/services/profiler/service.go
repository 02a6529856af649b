// Package profiler is the service that keeps the timelines of the boots.
package profiler

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"time"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/api/profilerapi"
	"github.com/rubus-os/rubus/api/systemserverapi"
	"github.com/rubus-os/rubus/internal/bootclock"
	"github.com/rubus-os/rubus/internal/durable"
	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/pkg/services"
)

// After phase 1000 it looks up to maxLooks times for what is still starting, and then keeps the timeline, since a restart would change it.
const (
	lookEvery = 500 * time.Millisecond
	maxLooks  = 60
)

// initAPI is the service's view of init.
type initAPI interface {
	GetStatus(context.Context) (initapi.GetStatusOut, error)
}

// serverAPI is its view of systemserver.
type serverAPI interface {
	GetStatus(context.Context) (systemserverapi.GetStatusOut, error)
}

type service struct {
	services.Base
	init   initAPI
	server serverAPI
	host   services.Host
	// kept has up to two boots, the latest first.
	kept *durable.Value[[]profilerapi.Boot]
}

// New returns the service.
func New(pid1 initAPI, server serverAPI, home string) services.Service {
	return &service{init: pid1, server: server, kept: durable.Open[[]profilerapi.Boot](filepath.Join(home, "boots.json"), 1)}
}

func (s *service) Start(_ context.Context, host services.Host) error {
	s.host = host
	return host.Publish(profilerapi.Bind(s))
}

func (s *service) BootPhase(_ context.Context, phase services.Phase) error {
	if phase == services.PhaseBootCompleted {
		s.host.Go(s.keep)
	}
	return nil
}

func (s *service) keep(ctx context.Context) error {
	for look := 1; process.Sleep(ctx, lookEvery); look++ {
		if boot, over, err := s.measure(ctx); err != nil {
			return err
		} else if over || look == maxLooks {
			s.kept.Note(func(boots []profilerapi.Boot) []profilerapi.Boot {
				if len(boots) > 0 && boots[0].BootID == boot.BootID {
					return boots
				}
				return append([]profilerapi.Boot{boot}, boots[:min(len(boots), 1)]...)
			})
			break
		}
	}
	return nil
}

func (s *service) measure(ctx context.Context) (boot profilerapi.Boot, over bool, err error) {
	status, initErr := s.init.GetStatus(ctx)
	// That is 0 on a device. The simulator's clock is that of its host.
	origin := min(max(bootclock.Micros()-status.UptimeMicros, 0), status.Machine.InitStartedMicros)
	hosted, err := s.server.GetStatus(ctx)
	boot, over = profilerapi.Boot{BootID: status.BootID, Build: status.BuildTimestamp}, status.BootPhase == int64(services.PhaseBootCompleted)
	add := func(kind, name string, start, end int64) {
		if start != 0 {
			boot.Spans = append(boot.Spans, profilerapi.Span{Kind: kind, Name: name, StartMicros: max(start-origin, 0), EndMicros: max(max(start, end)-origin, 0)})
		}
	}
	if origin < time.Second.Microseconds() {
		origin = 0
		boot.Spans = []profilerapi.Span{{Kind: "kernel", Name: "kernel", EndMicros: status.Machine.InitStartedMicros}}
	}
	first := int64(0)
	for _, p := range status.Processes {
		add("process", p.Name, p.StartedMicros, p.ReadyMicros)
		first, over = cmp.Or(first, p.StartedMicros), over && p.State != initapi.StateStarting
	}
	add("process", "init", status.Machine.InitStartedMicros, first)
	for _, one := range hosted.Services {
		add("service", one.Name, one.StartedMicros, one.StartedMicros+one.TookMicros)
	}
	for _, phase := range hosted.Phases {
		add("phase", fmt.Sprint("phase ", phase.Phase), phase.ReachedMicros, 0)
	}
	slices.SortStableFunc(boot.Spans, func(a, b profilerapi.Span) int { return cmp.Compare(a.StartMicros, b.StartMicros) })
	return boot, over, cmp.Or(initErr, err)
}

func (s *service) GetBoots(ctx context.Context) (out profilerapi.GetBootsOut, err error) {
	out.Current, _, err = s.measure(ctx)
	for _, boot := range s.kept.Get() {
		if boot.BootID == out.Current.BootID {
			out.Current = boot
		} else if out.Previous == nil {
			out.Previous = &boot
		}
	}
	return out, err
}

func (s *service) Dump(w io.Writer) {
	for _, boot := range s.kept.Get() {
		if n := len(boot.Spans); n > 0 {
			fmt.Fprintf(w, "a boot of build %s took %v\n", boot.Build, time.Duration(boot.Spans[n-1].EndMicros)*time.Microsecond)
		}
	}
}
