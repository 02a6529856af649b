// Package warningtest stands for init in the tests of what warns.
package warningtest

import (
	"context"
	"iter"
	"slices"
	"sync"

	"github.com/rubus-os/rubus/api/initapi"
)

// Status keeps the warnings that are held.
type Status struct {
	mu   sync.Mutex
	held []*initapi.Warning
}

// Warn is as that of init's client.
func (s *Status) Warn(ctx context.Context, in initapi.WarnIn) iter.Seq2[initapi.WarnOut, error] {
	return func(yield func(initapi.WarnOut, error) bool) {
		s.mu.Lock()
		s.held = append(s.held, &in.Warning)
		s.mu.Unlock()
		if yield(initapi.WarnOut{}, nil) {
			<-ctx.Done()
			yield(initapi.WarnOut{}, ctx.Err())
		}
		s.mu.Lock()
		defer s.mu.Unlock()
		s.held = slices.DeleteFunc(s.held, func(w *initapi.Warning) bool { return w == &in.Warning })
	}
}

// Summaries returns each warning as "ID: SUMMARY".
func (s *Status) Summaries() (texts []string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, w := range s.held {
		texts = append(texts, w.ID+": "+w.Summary)
	}
	return texts
}
