package ipc

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"sync"
	"syscall"
	"time"

	"github.com/rubus-os/rubus/internal/unixsock"
)

const (
	maxIdleConns = 4
	firstRetry   = 5 * time.Millisecond
	slowestRetry = 250 * time.Millisecond
)

// Client makes calls to one service, and outlives that service's restarts. It
// is safe for concurrent use.
type Client struct {
	locate   func(context.Context) (string, error)
	patience time.Duration

	mu     sync.Mutex
	idle   []*framer
	closed bool
}

// NewClient returns a client that asks locate for the socket's path whenever
// it needs a connection. While the service is away a call keeps trying, for as
// long as patience, and then fails with [ErrUnavailable].
func NewClient(locate func(context.Context) (string, error), patience time.Duration) *Client {
	return &Client{locate: locate, patience: patience}
}

// At returns a client for the socket at path, with [DefaultPatience].
func At(path string) *Client {
	return NewClient(func(context.Context) (string, error) { return path, nil }, DefaultPatience)
}

// Close closes the connections that the client keeps between calls.
func (c *Client) Close() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, conn := range c.idle {
		conn.close()
	}
	c.idle, c.closed = nil, true
}

func (c *Client) takeIdle() *framer {
	c.mu.Lock()
	defer c.mu.Unlock()
	last := len(c.idle) - 1
	if last < 0 {
		return nil
	}
	conn := c.idle[last]
	c.idle = c.idle[:last]
	return conn
}

func (c *Client) keepIdle(conn *framer) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.closed || len(c.idle) == maxIdleConns {
		conn.close()
		return
	}
	c.idle = append(c.idle, conn)
}

// undelivered wraps a failure that came before the service had the whole call.
type undelivered struct{ error }

func (c *Client) dial(ctx context.Context, giveUp time.Time) (*framer, error) {
	locating := ctx
	if c.patience > 0 {
		var cancel context.CancelFunc
		locating, cancel = context.WithDeadline(ctx, giveUp)
		defer cancel()
	}
	path, err := c.locate(locating)
	switch {
	case err == nil:
	case locating.Err() != nil:
		return nil, undelivered{errors.New("nothing has registered it")}
	case Transient(err):
		return nil, undelivered{err}
	default:
		return nil, err
	}
	socket, err := unixsock.Dial(ctx, path)
	if errors.Is(err, fs.ErrPermission) {
		return nil, err
	}
	if err != nil {
		return nil, undelivered{err}
	}
	return &framer{conn: socket}, nil
}

// An exchange is one call on one connection.
type exchange struct {
	client *Client
	conn   *framer
	stop   func() bool // ends the watch on the caller's context

	reply reply[json.RawMessage] // the latest
	files []*os.File             // those that came with it
}

// begin delivers a call and, unless it is one-way, reads the first reply. It
// tries again only when the service provably did not get the call.
func (c *Client) begin(ctx context.Context, message []byte, files []*os.File, oneway, wantsFiles bool) (*exchange, error) {
	var giveUp time.Time
	for delay := firstRetry; ; {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		var err error
		conn := c.takeIdle()
		reused := conn != nil
		if !reused {
			if giveUp.IsZero() {
				giveUp = time.Now().Add(c.patience)
			}
			conn, err = c.dial(ctx, giveUp)
		}
		if err == nil {
			conn.noFiles = !wantsFiles
			x := &exchange{client: c, conn: conn}
			if err = x.deliver(ctx, message, files, oneway); err == nil {
				return x, nil
			}
			x.end(false)
		}
		cause, retry := errors.AsType[undelivered](err)
		switch {
		case ctx.Err() != nil:
			return nil, ctx.Err()
		case !retry:
			return nil, err
		case reused:
			continue
		case !time.Now().Add(delay).Before(giveUp):
			return nil, fmt.Errorf("%w: %s", ErrUnavailable, cause.Error())
		}
		_ = sleep(ctx, delay) // the next round reports a cancellation
		delay = min(2*delay, slowestRetry)
	}
}

func (x *exchange) deliver(ctx context.Context, message []byte, files []*os.File, oneway bool) error {
	if ctx.Done() != nil {
		socket := x.conn.conn
		x.stop = context.AfterFunc(ctx, func() { _ = socket.SetDeadline(longAgo) })
	}
	if err := x.conn.write(message, files); err != nil {
		if !errors.Is(err, syscall.EPIPE) && !errors.Is(err, syscall.ECONNRESET) {
			return err
		}
		// A server that turns a connection away says why before it closes.
		_ = x.conn.conn.SetReadDeadline(time.Now().Add(firstRetry))
		if x.read() == nil && x.reply.Error != "" {
			return new(Description).decodeError(x.reply.Error, x.reply.Parameters)
		}
		return undelivered{err}
	}
	if oneway {
		return nil
	}
	switch err := x.read(); {
	case errors.Is(err, syscall.ECONNRESET):
		// The kernel reports a reset, and not the end of the stream, exactly when
		// the peer closed with data unread: it never saw our terminator.
		return undelivered{err}
	case err != nil:
		return readFailure(err)
	case x.reply.Error == errInterfaceNotFound:
		return undelivered{errors.New("its process does not serve it")}
	}
	return nil
}

func (x *exchange) read() error {
	message, files, err := x.conn.read()
	if err != nil {
		return err
	}
	x.files = files
	if x.reply, err = decodeReply(message); err != nil {
		return Failed{"the reply is not varlink: " + err.Error()}
	}
	return nil
}

func readFailure(err error) error {
	if _, ok := errors.AsType[TypedError](err); ok {
		return err
	}
	return ErrInterrupted
}

// end gives the connection back if it is fit for another call, or closes it.
func (x *exchange) end(reusable bool) {
	closeFiles(x.files)
	if x.stop != nil && !x.stop() {
		reusable = false
	}
	if reusable {
		x.client.keepIdle(x.conn)
	} else {
		x.conn.close()
	}
}
