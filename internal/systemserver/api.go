package systemserver

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/rubus-os/rubus/api/systemserverapi"
	"github.com/rubus-os/rubus/internal/plaintext"
)

// maxDump is the most that one service's dump may hold, in bytes.
const maxDump = 64 << 10

// GetStatus implements [systemserverapi.Server].
func (s *Server) GetStatus(context.Context) (systemserverapi.GetStatusOut, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	out := systemserverapi.GetStatusOut{Phases: slices.Clone(s.phases), Features: slices.Sorted(maps.Keys(s.features))}
	for _, slot := range s.slots {
		out.Services = append(out.Services, slot.status)
	}
	return out, nil
}

// HasFeature implements [systemserverapi.Server].
func (s *Server) HasFeature(_ context.Context, in systemserverapi.HasFeatureIn) (systemserverapi.HasFeatureOut, error) {
	<-s.probed // within probeTime
	s.mu.Lock()
	defer s.mu.Unlock()
	return systemserverapi.HasFeatureOut{Present: s.features[in.Name]}, nil
}

// Dump implements [systemserverapi.Server].
func (s *Server) Dump(ctx context.Context, in systemserverapi.DumpIn) (out systemserverapi.DumpOut, err error) {
	running := s.running()
	status, _ := s.GetStatus(ctx)
	for _, service := range status.Services {
		if in.Service != "" && in.Service != service.Name {
			continue
		}
		var text strings.Builder
		if service.Failures > 0 {
			fmt.Fprintf(&text, "failures: %d, the last: %s\n", service.Failures, service.LastError)
		}
		switch instance := running[service.Name]; {
		case instance != nil:
			instance.dump(&text)
		case service.State == systemserverapi.StateAbsent && service.Feature != "":
			fmt.Fprintf(&text, "not started: the board lacks the feature %q\n", service.Feature)
		default:
			fmt.Fprintf(&text, "state: %s\n", service.State)
		}
		out.Dumps = append(out.Dumps, systemserverapi.ServiceDump{Service: service.Name, Text: plaintext.Cut(text.String(), maxDump)})
	}
	if in.Service != "" && len(out.Dumps) == 0 {
		return out, systemserverapi.NoSuchService{Name: in.Service}
	}
	return out, nil
}

func (s *Server) running() map[string]*instance {
	s.mu.Lock()
	defer s.mu.Unlock()
	running := map[string]*instance{}
	for _, slot := range s.slots {
		if slot.status.State == systemserverapi.StateRunning {
			running[slot.Name] = slot.instance
		}
	}
	return running
}
