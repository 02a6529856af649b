// Package waketest plays the package and activity services for a test of a service that wakes apps.
package waketest

import (
	"context"
	"iter"
	"sync/atomic"

	"github.com/rubus-os/rubus/api/activityapi"
	"github.com/rubus-os/rubus/api/packageapi"
	"github.com/rubus-os/rubus/internal/nettest"
)

// System has one app. Its name is empty, as is that of a caller outside a handler.
type System struct {
	// Stopped makes the app take nothing.
	Stopped atomic.Bool
	Lists   chan packageapi.WatchOut
	// Handle is the app's callback.
	Handle func(activityapi.Message)
}

// New returns the system.
func New(handle func(activityapi.Message)) *System {
	s := &System{Lists: make(chan packageapi.WatchOut, 1), Handle: handle}
	s.Lists <- packageapi.WatchOut{Apps: []packageapi.App{{}}}
	return s
}

// Watch is the package service's.
func (s *System) Watch(ctx context.Context) iter.Seq2[packageapi.WatchOut, error] {
	return nettest.From(ctx, s.Lists)
}

// Deliver is the activity service's.
func (s *System) Deliver(_ context.Context, in activityapi.DeliverIn) (activityapi.DeliverOut, error) {
	if s.Stopped.Load() {
		return activityapi.DeliverOut{}, nil
	}
	s.Handle(in.Message)
	return activityapi.DeliverOut{Delivered: true}, nil
}
