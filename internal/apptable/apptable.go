// Package apptable has what the alarm and job services share: entries by app and key, and the way to wake an app.
package apptable

import (
	"context"
	"iter"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/rubus-os/rubus/api/activityapi"
	"github.com/rubus-os/rubus/api/packageapi"
	"github.com/rubus-os/rubus/internal/change"
	"github.com/rubus-os/rubus/internal/durable"
	"github.com/rubus-os/rubus/internal/names"
	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/internal/upstream"
	"github.com/rubus-os/rubus/pkg/ipc"
)

// Limits on one app.
const (
	MaxEntries = 64
	MaxExtras  = 1 << 10
)

// Entries is by app, and then by key. It is never changed, only replaced.
type Entries[T any] map[string]map[string]T

// With returns the entries with one more, or without a value with one less.
func (e Entries[T]) With(app, key string, value *T) Entries[T] {
	next, own := Entries[T]{}, map[string]T{}
	maps.Copy(next, e)
	maps.Copy(own, e[app])
	if delete(own, key); value != nil {
		own[key] = *value
	}
	if next[app] = own; len(own) == 0 {
		delete(next, app)
	}
	return next
}

// Keep removes the entries of all but some apps.
func Keep[T any](stored *durable.Value[Entries[T]], apps []string) {
	stored.Note(func(e Entries[T]) Entries[T] {
		e = maps.Clone(e)
		maps.DeleteFunc(e, func(app string, _ map[string]T) bool { return !slices.Contains(apps, app) })
		return e
	})
}

// CheckKey reports what is not one.
func CheckKey(key string) error {
	if !names.Process(key) {
		return ipc.InvalidParameter{Parameter: "key", Reason: "it must be " + names.ProcessRule}
	}
	return nil
}

// Packages is a view of the package service.
type Packages interface {
	Watch(context.Context) iter.Seq2[packageapi.WatchOut, error]
}

// Activity is a view of the activity service.
type Activity interface {
	Deliver(context.Context, activityapi.DeliverIn) (activityapi.DeliverOut, error)
}

const (
	// listTime is how long word of an app that has just been installed may take.
	listTime = 2 * time.Second
	// maxWaking leaves systemserver connections to itself for other things.
	maxWaking = 16
	// retryTime follows a message that an app has not taken, as when it is stopped.
	retryTime = 10 * time.Second
)

// Apps knows the apps, and wakes them.
type Apps struct {
	packages Packages
	activity Activity
	waking   chan struct{}
	changed  change.Signal

	mu    sync.Mutex
	names []string
}

// NewApps returns one that knows none until it follows.
func NewApps(packages Packages, activity Activity) *Apps {
	return &Apps{packages: packages, activity: activity, waking: make(chan struct{}, maxWaking)}
}

// Follow calls listed with the apps, at once and after every change, until ctx ends.
func (a *Apps) Follow(ctx context.Context, listed func(apps []string)) error {
	return upstream.Follow(ctx, a.packages.Watch, func(out packageapi.WatchOut) error {
		var now []string
		for _, app := range out.Apps {
			now = append(now, app.Name)
		}
		listed(now)
		a.mu.Lock()
		defer a.mu.Unlock()
		a.names = now
		a.changed.Notify()
		return nil
	})
}

// Has reports whether a program is an app.
func (a *Apps) Has(ctx context.Context, name string) bool {
	ctx, cancel := context.WithTimeout(ctx, listTime)
	defer cancel()
	return a.changed.Until(ctx, func() (bool, error) {
		a.mu.Lock()
		defer a.mu.Unlock()
		return slices.Contains(a.names, name), nil
	}) == nil
}

// Wake reports whether an app has had a message. If not, it returns only when it is time to try again.
func (a *Apps) Wake(ctx context.Context, app string, message activityapi.Message) bool {
	select {
	case a.waking <- struct{}{}:
	case <-ctx.Done():
		return false
	}
	out, err := a.activity.Deliver(ctx, activityapi.DeliverIn{App: app, Message: message})
	if <-a.waking; err != nil && ctx.Err() == nil {
		slog.Warn("cannot wake an app", "app", app, "err", err)
	}
	if !out.Delivered {
		process.Sleep(ctx, retryTime)
	}
	return out.Delivered
}
