package ipc

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rubus-os/rubus/internal/unixsock"
)

// ServerConfig describes a server.
type ServerConfig struct {
	// Product is the name that org.varlink.service.GetInfo reports.
	Product string
	// Authority identifies callers. Without one, only [Anyone] methods can be called.
	Authority Authority
	// OnPanic is told when a handler of the named interface panics. The caller
	// gets [Failed] and the server goes on. By default the panic is logged.
	OnPanic func(iface string, err error)
	// Stall is how long a peer may take to finish a message it began, or to
	// read a reply, before it is dropped. The default is 30 s.
	Stall time.Duration
}

// Server serves any number of interfaces on one socket.
type Server struct {
	config   ServerConfig
	listener *net.UnixListener
	running  sync.WaitGroup

	calls       context.Context // parent of every call
	stopCalls   context.CancelFunc
	streams     context.Context // ends first at shutdown, since a stream never finishes by itself
	stopStreams context.CancelFunc

	begun  atomic.Uint64 // calls so far
	active atomic.Int64  // calls in progress

	mu       sync.RWMutex
	bindings map[string]*binding
	conns    map[*serverConn]struct{}
	quotas   map[quotaKey]*quota
	closed   bool
}

// A binding is a published interface. Its context ends when it is withdrawn.
type binding struct {
	Interface
	ctx context.Context
}

// Listen starts a server on a socket at path, which anyone may connect to.
func Listen(path string, config ServerConfig) (*Server, error) {
	listener, err := unixsock.Listen(path, 0o666)
	if err != nil {
		return nil, fmt.Errorf("listening for calls: %w", err)
	}
	config.Stall = cmp.Or(config.Stall, defaultStall)
	s := &Server{
		config:   config,
		listener: listener,
		bindings: map[string]*binding{},
		conns:    map[*serverConn]struct{}{},
		quotas:   map[quotaKey]*quota{},
	}
	s.calls, s.stopCalls = context.WithCancel(context.Background())
	s.streams, s.stopStreams = context.WithCancel(s.calls)
	s.running.Go(s.accept)
	return s, nil
}

// Publish serves iface until withdraw is called, which also ends its calls in progress.
func (s *Server) Publish(iface Interface) (withdraw func(), err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.bindings[iface.Name] != nil {
		return nil, fmt.Errorf("interface %s is already published", iface.Name)
	}
	ctx, cancel := context.WithCancel(s.calls)
	s.bindings[iface.Name] = &binding{iface, ctx}
	return sync.OnceFunc(func() {
		s.mu.Lock()
		delete(s.bindings, iface.Name)
		s.mu.Unlock()
		cancel()
	}), nil
}

func (s *Server) binding(name string) *binding {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return s.bindings[name]
}

func (s *Server) accept() {
	for {
		socket, err := s.listener.AcceptUnix()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			// Out of descriptors or memory, which passes when a peer leaves.
			time.Sleep(50 * time.Millisecond)
			continue
		}
		conn := &serverConn{server: s, framer: framer{conn: socket, stall: s.config.Stall}}
		if err := s.admit(conn); err != nil {
			conn.refuse(err)
			conn.framer.close()
			continue
		}
		s.running.Go(func() {
			defer s.dismiss(conn)
			conn.serve()
		})
	}
}

func (s *Server) admit(conn *serverConn) error {
	if err := conn.identify(s.config.Authority); err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return net.ErrClosed
	}
	key := quotaKey{conn.caller.UID, conn.caller.Name}
	if s.quotas[key] == nil {
		s.quotas[key] = new(quota)
	}
	q := s.quotas[key]
	if q.connections == MaxConnections {
		return LimitExceeded{"connections from one caller", MaxConnections}
	}
	q.connections++
	conn.framer.quota = q
	s.conns[conn] = struct{}{}
	_ = conn.framer.conn.SetWriteBuffer(sendBuffer)
	return nil
}

func (s *Server) dismiss(conn *serverConn) {
	s.mu.Lock()
	delete(s.conns, conn)
	q := conn.framer.quota
	if q.connections--; q.connections == 0 {
		delete(s.quotas, quotaKey{conn.caller.UID, conn.caller.Name})
	}
	s.mu.Unlock()
	conn.framer.close()
}

// WaitIdle returns nil once the server has had no call, and no open stream, for
// at least period and at most twice that.
func (s *Server) WaitIdle(ctx context.Context, period time.Duration) error {
	for {
		begun, busy := s.begun.Load(), s.active.Load() > 0
		if err := sleep(ctx, period); err != nil {
			return err
		}
		if !busy && s.begun.Load() == begun {
			return nil
		}
	}
}

// Shutdown ends the streams, answers the calls that have already arrived, and
// closes the socket. Clients deliver any later call to the server's successor.
// When ctx ends first, the remaining calls are cancelled and not waited for.
func (s *Server) Shutdown(ctx context.Context) error {
	defer s.stopCalls()
	_ = s.listener.Close()
	s.eachConn(func(socket *net.UnixConn) { _ = socket.CloseRead() })
	s.stopStreams()

	done := make(chan struct{})
	go func() {
		s.running.Wait()
		close(done)
	}()
	select {
	case <-done:
		return nil
	case <-ctx.Done():
		s.eachConn(func(socket *net.UnixConn) { _ = socket.Close() })
		return fmt.Errorf("waiting for calls in progress: %w", ctx.Err())
	}
}

// eachConn admits no more connections, and visits the open ones.
func (s *Server) eachConn(visit func(*net.UnixConn)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.closed = true
	for conn := range s.conns {
		visit(conn.framer.conn)
	}
}

func sleep(ctx context.Context, d time.Duration) error {
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-timer.C:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
