// Package change tells watchers that some state has changed, without saying how:
// each then reads the state afresh. A slow watcher costs no memory.
package change

import (
	"context"
	"log/slog"
	"reflect"
	"sync"
	"time"
)

// Signal announces changes. The zero value is ready to use.
type Signal struct {
	mu   sync.Mutex
	next chan struct{}
}

// Next returns a channel that the next Notify closes. Take it before reading
// the state, so that no change is missed in between.
func (s *Signal) Next() <-chan struct{} {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.next == nil {
		s.next = make(chan struct{})
	}
	return s.next
}

// Notify wakes every watcher.
func (s *Signal) Notify() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.next != nil {
		close(s.next)
		s.next = nil
	}
}

// Until calls check now and after every change, until it reports true or fails.
func (s *Signal) Until(ctx context.Context, check func() (bool, error)) error {
	for {
		next := s.Next()
		if done, err := check(); done || err != nil {
			return err
		}
		select {
		case <-next:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// Stream sends what read returns, at once and whenever it differs from the last.
func Stream[T any](ctx context.Context, s *Signal, read func() T, send func(T) error) error {
	var last *T
	return s.Until(ctx, func() (bool, error) {
		current := read()
		if last != nil && reflect.DeepEqual(*last, current) {
			return false, nil
		}
		last = &current
		return false, send(current)
	})
}

// While runs work whenever so reports true, and ends its context when that no longer does, until ctx ends. It logs a failure.
func (s *Signal) While(ctx context.Context, so func() bool, work func(context.Context) error) error {
	await := func(want bool) error { return s.Until(ctx, func() (bool, error) { return so() == want, nil }) }
	for ctx.Err() == nil && await(true) == nil {
		working, stop := context.WithCancel(ctx)
		var running sync.WaitGroup
		running.Go(func() {
			if err := work(working); err != nil && working.Err() == nil {
				slog.Warn(err.Error())
			}
		})
		_ = await(false) // the loop sees the end of ctx
		stop()
		running.Wait()
	}
	return ctx.Err()
}

// Schedule calls plan at once, after every change, and when the wait that it returns is over, until ctx ends.
func (s *Signal) Schedule(ctx context.Context, plan func() (wait time.Duration)) error {
	for {
		next := s.Next()
		var over <-chan time.Time
		if wait := plan(); wait > 0 {
			over = time.After(wait)
		}
		select {
		case <-next:
		case <-over:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
