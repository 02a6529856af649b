// Package channel is a two-way link between a service and its clients, after
// Android's AsyncChannel. A client can make a request and get its reply; or it
// can connect, and then the server knows it and can push events to it. Both ends
// learn of a disconnect, whatever its cause.
//
// A connection is one "more" call, and a channel is an ordinary varlink interface.
package channel

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/rubus-os/rubus/internal/bootclock"
	"github.com/rubus-os/rubus/pkg/ipc"
)

// Protocol names a channel and its three types, which encoding/json must be able
// to carry. Both ends share one.
type Protocol[Request, Reply, Event any] struct {
	// Name is the name of the interface, such as com.example.Traffic.
	Name string
	// Permission is what a client needs; see [ipc.Anyone].
	Permission string
}

func (p Protocol[Request, Reply, Event]) description() *ipc.Description {
	return &ipc.Description{Name: p.Name, IDL: fmt.Sprintf(`# A channel.
interface %s

# Stays open while the client is connected. The first reply has its id; each further one, an event.
method Connect() -> (peer: int, event: ?object, missed: ?int)

# Makes a request, as the connected client with that id or as nobody in particular.
method Request(peer: ?int, request: object) -> (reply: object)
`, p.Name)}
}

type connectOut[Event any] struct {
	Peer   int64 `json:"peer"`
	Event  Event `json:"event,omitzero"`
	Missed int64 `json:"missed,omitzero"`
}

type requestIn[Request any] struct {
	Peer    int64   `json:"peer,omitzero"`
	Request Request `json:"request"`
}

type requestOut[Reply any] struct {
	Reply Reply `json:"reply"`
}

// Peer is a connected client, as the server sees it.
type Peer[Event any] struct {
	Caller ipc.Caller
	queue  *ipc.Queue[Event]
	hangUp context.CancelFunc
}

// Push sends the client an event. It never blocks: a slow client misses the oldest.
func (p *Peer[Event]) Push(event Event) { p.queue.Put(event) }

// Disconnect ends the connection.
func (p *Peer[Event]) Disconnect() { p.hangUp() }

// Handlers is a server's part. Any of them may be nil.
type Handlers[Request, Reply, Event any] struct {
	// Request answers a request. The peer is nil if the client is not connected.
	Request func(ctx context.Context, peer *Peer[Event], request Request) (Reply, error)
	// Connected is called before the client's Connect returns, and Disconnected once for each.
	Connected, Disconnected func(*Peer[Event])
	// WhileConnected runs from when the first client connects until the last has
	// gone, which ends its context. A poller goes here.
	WhileConnected func(ctx context.Context, pushToAll func(Event))
}

// Server is the serving end of a channel.
type Server[Request, Reply, Event any] struct {
	protocol Protocol[Request, Reply, Event]
	handlers Handlers[Request, Reply, Event]

	// presence orders the first arrival and the last departure.
	presence    sync.Mutex
	stopPolling func()

	mu     sync.Mutex
	peers  map[int64]*Peer[Event]
	lastID int64
}

// NewServer returns a server. Publish its Interface to let clients in.
func (p Protocol[Request, Reply, Event]) NewServer(handlers Handlers[Request, Reply, Event]) *Server[Request, Reply, Event] {
	return &Server[Request, Reply, Event]{protocol: p, handlers: handlers, peers: map[int64]*Peer[Event]{}}
}

// Interface returns what is to be published.
func (s *Server[Request, Reply, Event]) Interface() ipc.Interface {
	return ipc.Interface{Description: s.protocol.description(), Methods: map[string]ipc.Method{
		"Connect": ipc.Streaming(s.protocol.Permission, s.connect),
		"Request": ipc.Unary(s.protocol.Permission, s.request),
	}}
}

// Peers returns the connected clients.
func (s *Server[Request, Reply, Event]) Peers() []*Peer[Event] {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Collect(maps.Values(s.peers))
}

// Push sends every connected client an event.
func (s *Server[Request, Reply, Event]) Push(event Event) {
	for _, peer := range s.Peers() {
		peer.Push(event)
	}
}

func (s *Server[Request, Reply, Event]) connect(ctx context.Context, _ struct{}, send func(connectOut[Event]) error) error {
	connected, hangUp := context.WithCancel(ctx)
	defer hangUp()
	peer := &Peer[Event]{ipc.CallerOf(ctx), ipc.NewQueue[Event](), hangUp}
	id := s.join(peer)
	defer s.leave(id, peer)
	if s.handlers.Connected != nil {
		s.handlers.Connected(peer)
	}
	if err := send(connectOut[Event]{Peer: id}); err != nil {
		return err
	}
	err := peer.queue.Drain(connected, func(event Event, missed int64) error { return send(connectOut[Event]{id, event, missed}) })
	if connected.Err() != nil {
		return nil
	}
	return err
}

func (s *Server[Request, Reply, Event]) join(peer *Peer[Event]) int64 {
	s.presence.Lock()
	defer s.presence.Unlock()
	s.mu.Lock()
	defer s.mu.Unlock()
	// From the boot clock, so that an id from before a restart names nobody.
	s.lastID = max(s.lastID+1, bootclock.Micros())
	if s.peers[s.lastID] = peer; len(s.peers) == 1 && s.handlers.WhileConnected != nil {
		ctx, cancel := context.WithCancel(context.Background())
		var polling sync.WaitGroup
		polling.Go(func() { s.handlers.WhileConnected(ctx, s.Push) })
		s.stopPolling = func() {
			cancel()
			polling.Wait()
		}
	}
	return s.lastID
}

func (s *Server[Request, Reply, Event]) leave(id int64, peer *Peer[Event]) {
	s.presence.Lock()
	s.mu.Lock()
	delete(s.peers, id)
	last := len(s.peers) == 0
	s.mu.Unlock()
	if last && s.stopPolling != nil {
		s.stopPolling()
	}
	s.presence.Unlock()
	if s.handlers.Disconnected != nil {
		s.handlers.Disconnected(peer)
	}
}

func (s *Server[Request, Reply, Event]) request(ctx context.Context, in requestIn[Request]) (out requestOut[Reply], err error) {
	s.mu.Lock()
	peer := s.peers[in.Peer]
	s.mu.Unlock()
	switch {
	case in.Peer != 0 && (peer == nil || peer.Caller.PID != ipc.CallerOf(ctx).PID):
		return out, ipc.InvalidParameter{Parameter: "peer", Reason: "the caller has no such connection"}
	case s.handlers.Request == nil:
		return out, errors.New("this channel takes no requests")
	}
	out.Reply, err = s.handlers.Request(ctx, peer, in.Request)
	return out, err
}
