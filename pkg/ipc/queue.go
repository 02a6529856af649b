package ipc

import (
	"context"
	"sync"
)

// Queue holds the events for one listener. Putting never blocks: beyond
// [QueueLength] the oldest event is dropped and counted, so a slow listener
// holds up nobody and can be told what it missed.
type Queue[T any] struct {
	wake chan struct{}

	mu     sync.Mutex
	events []T
	missed int64
}

// NewQueue returns an empty queue.
func NewQueue[T any]() *Queue[T] {
	return &Queue[T]{wake: make(chan struct{}, 1)}
}

// Put adds an event.
func (q *Queue[T]) Put(event T) {
	q.mu.Lock()
	if len(q.events) == QueueLength {
		q.pop()
		q.missed++
	}
	q.events = append(q.events, event)
	q.mu.Unlock()
	select {
	case q.wake <- struct{}{}:
	default:
	}
}

func (q *Queue[T]) pop() T {
	var zero T
	event := q.events[0]
	q.events[0], q.events = zero, q.events[1:]
	return event
}

// Drain passes each event to send, with the number that were dropped just
// before it, until send fails or ctx ends. It is the body of a streaming handler.
func (q *Queue[T]) Drain(ctx context.Context, send func(event T, missed int64) error) error {
	for ctx.Err() == nil {
		q.mu.Lock()
		if len(q.events) == 0 {
			q.mu.Unlock()
			select {
			case <-q.wake:
			case <-ctx.Done():
			}
			continue
		}
		event, missed := q.pop(), q.missed
		q.missed = 0
		q.mu.Unlock()
		if err := send(event, missed); err != nil {
			return err
		}
	}
	return ctx.Err()
}
