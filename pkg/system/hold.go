package system

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"log/slog"
	"sync"
	"time"

	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/pkg/ipc"
)

// reopen is [ipc.Resubscribe] for a stream that its service ends when the daemon below it restarts.
func reopen[T any](ctx context.Context, open func() iter.Seq2[T, error]) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		for next := true; next; next = process.Sleep(ctx, 50*time.Millisecond) {
			for reply, err := range ipc.Resubscribe(ctx, open) {
				if !yield(reply, err) || err != nil {
					return
				}
			}
		}
	}
}

// Held is something that this program has until it calls Close or ends. If the system lets go
// of it, as when a service restarts, it is taken again.
type Held struct {
	cancel context.CancelFunc
	ended  chan struct{}
}

// Close lets go. It may be called more than once.
func (h *Held) Close() error {
	h.cancel()
	<-h.ended
	return nil
}

// hold returns once a call has replied, or with its first error; ctx bounds only that wait.
// It calls again, if there is one, each time that it has had to make the call anew.
func hold[T any](ctx context.Context, open func(context.Context) iter.Seq2[T, error], again func(context.Context)) (*Held, error) {
	holding, cancel := context.WithCancel(context.WithoutCancel(ctx))
	h, first := &Held{cancel, make(chan struct{})}, make(chan error, 1)
	go func() {
		defer close(h.ended)
		taken, problem := false, ipc.ErrUnavailable
		for _, problem = range open(holding) {
			if problem == nil && !taken {
				taken = true
				first <- nil
			}
		}
		if !taken {
			first <- problem
			return
		}
		for next := true; next; next = process.Sleep(holding, time.Second) {
			for _, err := range reopen(holding, func() iter.Seq2[T, error] { return open(holding) }) {
				if err != nil {
					slog.Warn("cannot hold it again", "err", err)
				} else if again != nil {
					again(holding)
				}
			}
		}
	}()
	var err error
	select {
	case err = <-first:
	case <-ctx.Done():
		err = ctx.Err()
	}
	if err != nil {
		return nil, errors.Join(err, h.Close())
	}
	return h, nil
}

// require fails at once for a service that would never come.
func (s *System) require(ctx context.Context, feature string) error {
	present, err := s.HasFeature(ctx, feature)
	if err == nil && !present {
		return fmt.Errorf("%w: %s", ErrNoFeature, feature)
	}
	return err
}

// ErrNoFeature means that the board lacks the hardware, or that board.toml does not name it.
var ErrNoFeature = errors.New("the board lacks the feature")

// listed returns a service's list, which is empty on a board without the feature.
func listed[Out, T any](ctx context.Context, s *System, feature string, list func(context.Context) (Out, error), of func(Out) []T) ([]T, error) {
	if present, err := s.HasFeature(ctx, feature); !present {
		return nil, err
	}
	out, err := list(ctx)
	return of(out), err
}

// A wish is the latest state that a program has asked for, which is what holds again after a restart.
type wish[T any] struct {
	mu    sync.Mutex
	state T
	send  func(context.Context, T) error
}

func (w *wish[T]) get() T {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.state
}

// change remembers the state even if it cannot be sent: an "off" must not be undone by a restart.
func (w *wish[T]) change(ctx context.Context, edit func(*T)) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	edit(&w.state)
	return w.send(ctx, w.state)
}

// resend covers a change that came while the call was being made anew.
func (w *wish[T]) resend(ctx context.Context) {
	_ = w.change(ctx, func(*T) {}) // if that fails, the call has ended again
}
