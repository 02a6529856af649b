// Package pump turns a socket into a channel, so that one loop can wait for
// packets, timers and the end of a context.
package pump

import (
	"io"
	"sync"
)

// Pump reads a socket. It holds one packet; the kernel's buffer is the queue.
type Pump[T any] struct {
	// C is closed when a read fails.
	C <-chan T

	err   error
	close func()
}

// Start calls read until that fails. Closing the socket must make it fail.
func Start[T any](socket io.Closer, read func() (T, error)) *Pump[T] {
	packets := make(chan T)
	p := &Pump[T]{C: packets, close: sync.OnceFunc(func() {
		_ = socket.Close()  // nothing is written that could be lost
		for range packets { // this lets the reader see the end
		}
	})}
	go func() {
		defer close(packets)
		for {
			packet, err := read()
			if err != nil {
				p.err = err
				return
			}
			packets <- packet
		}
	}()
	return p
}

// Err says why C was closed. Call it only after that.
func (p *Pump[T]) Err() error { return p.err }

// Close closes the socket, and returns once the reader has let go of it.
func (p *Pump[T]) Close() { p.close() }
