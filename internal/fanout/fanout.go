// Package fanout gives each event to every listener, through a queue of its own.
package fanout

import (
	"context"
	"sync"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Listeners is ready to use as its zero value.
type Listeners[T any] struct {
	mu     sync.Mutex
	queues map[*ipc.Queue[T]]bool
}

// Put never blocks.
func (l *Listeners[T]) Put(event T) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for queue := range l.queues {
		queue.Put(event)
	}
}

// Listen is the body of a streaming handler. It sends the zero value once it listens, and then the events.
func (l *Listeners[T]) Listen(ctx context.Context, send func(event T, missed int64) error) error {
	queue := ipc.NewQueue[T]()
	queue.Put(*new(T))
	l.mu.Lock()
	if l.queues == nil {
		l.queues = map[*ipc.Queue[T]]bool{}
	}
	l.queues[queue] = true
	l.mu.Unlock()
	defer func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		delete(l.queues, queue)
	}()
	return queue.Drain(ctx, send)
}
