package channel

import (
	"context"
	"errors"
	"fmt"
	"iter"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// ErrDisconnected means that a connection has ended.
var ErrDisconnected = errors.New("the channel is disconnected")

// Request makes a request without connecting.
func (p Protocol[Request, Reply, Event]) Request(ctx context.Context, client *ipc.Client, request Request) (Reply, error) {
	return p.requestAs(ctx, client, 0, request)
}

func (p Protocol[Request, Reply, Event]) requestAs(ctx context.Context, client *ipc.Client, peer int64, request Request) (Reply, error) {
	out, err := ipc.Call[requestOut[Reply]](ctx, client, &ipc.Description{Name: p.Name}, "Request", requestIn[Request]{peer, request})
	return out.Reply, err
}

// Conn is the client's end of a connection.
type Conn[Request, Reply, Event any] struct {
	protocol Protocol[Request, Reply, Event]
	client   *ipc.Client
	peer     int64
	queue    *ipc.Queue[Pushed[Event]]

	open   context.Context
	hangUp context.CancelCauseFunc
}

// Pushed is an event from the server.
type Pushed[Event any] struct {
	Event Event
	// Missed counts the events before this one that were dropped because the client was slow.
	Missed int64
}

// Connect connects to the server. The connection lasts until ctx ends, either
// end closes it, or the server dies; it is not made again by itself, since the
// server has forgotten the client by then.
func (p Protocol[Request, Reply, Event]) Connect(ctx context.Context, client *ipc.Client) (*Conn[Request, Reply, Event], error) {
	c := &Conn[Request, Reply, Event]{protocol: p, client: client, queue: ipc.NewQueue[Pushed[Event]]()}
	c.open, c.hangUp = context.WithCancelCause(ctx)
	connected := make(chan struct{})
	go func() {
		defer c.hangUp(ErrDisconnected)
		for out, err := range ipc.Stream[connectOut[Event]](c.open, client, &ipc.Description{Name: p.Name}, "Connect", struct{}{}) {
			switch {
			case err != nil:
				c.hangUp(fmt.Errorf("%w: %w", ErrDisconnected, err))
			case c.peer == 0 && out.Peer != 0:
				c.peer = out.Peer
				close(connected)
			default:
				c.queue.Put(Pushed[Event]{out.Event, out.Missed})
			}
		}
	}()
	select {
	case <-connected:
		return c, nil
	case <-c.open.Done():
		return nil, context.Cause(c.open)
	}
}

// Request makes a request, which the server sees as coming from this connection.
func (c *Conn[Request, Reply, Event]) Request(ctx context.Context, request Request) (reply Reply, err error) {
	if err := c.Err(); err != nil {
		return reply, err
	}
	return c.protocol.requestAs(ctx, c.client, c.peer, request)
}

// Events yields what the server pushes, until the connection ends. One loop at a time may use it.
func (c *Conn[Request, Reply, Event]) Events() iter.Seq[Pushed[Event]] {
	return func(yield func(Pushed[Event]) bool) {
		_ = c.queue.Drain(c.open, func(pushed Pushed[Event], missed int64) error { // Err has the reason
			if pushed.Missed += missed; !yield(pushed) {
				return ErrDisconnected
			}
			return nil
		})
	}
}

// Done is closed when the connection has ended.
func (c *Conn[Request, Reply, Event]) Done() <-chan struct{} { return c.open.Done() }

// Err says why the connection has ended, or is nil while it stands.
func (c *Conn[Request, Reply, Event]) Err() error { return context.Cause(c.open) }

// Close ends the connection.
func (c *Conn[Request, Reply, Event]) Close() { c.hangUp(ErrDisconnected) }
