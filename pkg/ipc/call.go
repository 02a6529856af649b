package ipc

import (
	"context"
	"sync"
	"time"

	"golang.org/x/sys/unix"
)

// A call is the context of one handler. It is cancelled when the caller hangs
// up or the interface is withdrawn.
//
// Watching for a hang-up takes a goroutine, which would cost a quick handler
// more than its work does. So the watch starts only when someone first asks
// whether the call is done.
type call struct {
	conn   *serverConn
	parent context.Context

	once     sync.Once
	ctx      context.Context
	cancel   context.CancelFunc
	watching chan struct{} // closed when the watch has ended; nil if it never began
}

func (c *call) Deadline() (time.Time, bool) { return time.Time{}, false }
func (c *call) Done() <-chan struct{}       { return c.watched().Done() }
func (c *call) Err() error                  { return c.watched().Err() }

func (c *call) Value(key any) any {
	if key == (callerKey{}) {
		return &c.conn.caller
	}
	return c.watched().Value(key)
}

func (c *call) watched() context.Context {
	c.once.Do(func() {
		c.ctx, c.cancel = context.WithCancel(c.parent)
		if c.conn.oneway {
			return // the caller is free to leave
		}
		c.watching = make(chan struct{})
		go func() {
			defer close(c.watching)
			defer c.cancel()
			c.awaitHangup()
		}()
	})
	return c.ctx
}

// awaitHangup returns when the peer has closed its socket, or the read deadline
// passes. It reads nothing, so a next request stays where it is, and a peer
// that only shut down its writing side (as socat does) still gets its answer.
func (c *call) awaitHangup() {
	raw, err := c.conn.framer.conn.SyscallConn()
	if err != nil {
		return
	}
	_ = raw.Read(func(fd uintptr) bool {
		fds := []unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}
		for {
			if _, err := unix.Poll(fds, 0); err != unix.EINTR {
				return fds[0].Revents&(unix.POLLHUP|unix.POLLERR) != 0
			}
		}
	})
}

// finished is the context of a call that nobody has asked about while it lasted.
var finished = func() context.Context {
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	return ctx
}()

// finish cancels the context and hands the socket back to the reader.
func (c *call) finish() {
	c.once.Do(func() { c.ctx, c.cancel = finished, func() {} })
	c.cancel()
	if c.watching != nil {
		socket := c.conn.framer.conn
		_ = socket.SetReadDeadline(longAgo)
		<-c.watching
		_ = socket.SetReadDeadline(time.Time{})
	}
}

// longAgo is a deadline that interrupts a blocked read or write.
var longAgo = time.Unix(1, 0)
