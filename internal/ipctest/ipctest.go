// Package ipctest serves an interface to a test over a real socket, so that the
// test meets its permissions, errors and streams as a client does.
package ipctest

import (
	"context"
	"iter"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Patience bounds a test's wait for something that must happen.
const Patience = 30 * time.Second

// As serves ifaces until the test ends, and returns a client whose calls come
// from the named program with the given permissions.
func As(t testing.TB, name string, permissions []string, ifaces ...ipc.Interface) *ipc.Client {
	t.Helper()
	path := filepath.Join(t.TempDir(), "varlink")
	server, err := ipc.Listen(path, ipc.ServerConfig{Authority: Identity{name, permissions}})
	if err != nil {
		t.Fatal(err)
	}
	for _, iface := range ifaces {
		if _, err := server.Publish(iface); err != nil {
			t.Fatal(err)
		}
	}
	client := ipc.At(path)
	t.Cleanup(func() {
		client.Close()
		if err := server.Shutdown(context.Background()); err != nil {
			t.Error(err)
		}
	})
	return client
}

// Identity is an authority that takes every caller for the same program.
type Identity struct {
	Program     string
	Permissions []string
}

// Name implements [ipc.Authority].
func (i Identity) Name(int, int) string { return i.Program }

// Granted implements [ipc.Authority].
func (i Identity) Granted(_ ipc.Caller, permission string) bool {
	return slices.Contains(i.Permissions, permission)
}

// Reader hands out the replies of a stream one by one.
type Reader[T any] struct {
	t       testing.TB
	replies chan result[T]
	// Close ends the stream.
	Close func()
}

type result[T any] struct {
	value T
	err   error
}

// Open starts the stream that open returns. It ends with the test.
func Open[T any](t testing.TB, open func(context.Context) iter.Seq2[T, error]) *Reader[T] {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	r := &Reader[T]{t: t, replies: make(chan result[T]), Close: func() {
		cancel()
		running.Wait()
	}}
	running.Go(func() {
		defer close(r.replies)
		for value, err := range open(ctx) {
			select {
			case r.replies <- result[T]{value, err}:
			case <-ctx.Done():
				return
			}
		}
	})
	t.Cleanup(r.Close)
	return r
}

// Try returns the next reply or error. The test fails if neither comes.
func (r *Reader[T]) Try() (T, error) {
	r.t.Helper()
	select {
	case next, ok := <-r.replies:
		if !ok {
			r.t.Fatal("the stream ended")
		}
		return next.value, next.err
	case <-time.After(Patience):
		r.t.Fatal("the stream gave no reply")
	}
	panic("unreachable")
}

// Next returns the next reply. The test fails on an error.
func (r *Reader[T]) Next() T {
	r.t.Helper()
	value, err := r.Try()
	if err != nil {
		r.t.Fatalf("the stream failed: %v", err)
	}
	return value
}

// Eventually waits until ok reports true.
func Eventually(t testing.TB, what string, ok func() bool) {
	t.Helper()
	for deadline := time.Now().Add(Patience); !ok(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}
