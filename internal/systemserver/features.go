package systemserver

import (
	"context"
	"log/slog"
	"sync"
	"time"
)

// probeTime is how long the boot waits for the probes' first answers. A daemon
// that is down delays it by no more.
const probeTime = 5 * time.Second

// Probe finds out whether the board has a feature.
type Probe struct {
	Feature string
	// Daemon is the interface that it asks, if any. In an image without that, the feature is missing and nothing waits for it.
	Daemon string
	// Watch calls set with the answer, at once and whenever it changes, until ctx ends.
	Watch func(ctx context.Context, set func(present bool)) error
}

// Given returns the probe of a feature that does not change.
func Given(feature, daemon string, present bool) Probe {
	return Probe{feature, daemon, func(_ context.Context, set func(bool)) error {
		set(present)
		return nil
	}}
}

// probeFeatures starts the probes and waits for their first answers, so that
// hardware which is there at boot has its service before the apps start.
func (s *Server) probeFeatures(ctx context.Context) {
	waiting, cancel := context.WithTimeout(ctx, probeTime)
	defer cancel()
	defer close(s.probed)
	var answers []chan struct{}
	for _, probe := range s.config.Features {
		answered := make(chan struct{})
		answers = append(answers, answered)
		first := sync.OnceFunc(func() { close(answered) })
		s.background.Go(func() {
			defer first()
			err := probe.Watch(ctx, func(present bool) {
				s.setFeature(probe.Feature, present)
				first()
			})
			if err != nil && ctx.Err() == nil {
				slog.Error("cannot probe for a feature", "feature", probe.Feature, "err", err)
			}
		})
	}
	for _, answered := range answers {
		select {
		case <-answered:
		case <-waiting.Done():
		}
	}
}

// setFeature records a feature. A service goes on when its feature leaves, so
// that its clients resume when the hardware is back.
func (s *Server) setFeature(name string, present bool) {
	s.mu.Lock()
	if present {
		s.features[name] = true
	} else {
		delete(s.features, name)
	}
	s.mu.Unlock()
	s.changed.Notify()
}
