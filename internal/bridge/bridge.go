// Package bridge turns "POST /api/<interface>.<Method>" into a varlink call.
package bridge

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/rubus-os/rubus/api/resolverapi"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/pkg/ipc"
)

// Pattern is the route that a Bridge serves.
const Pattern = "POST /api/{method}"

const (
	// Together these stay below a service's limits for one uid.
	maxCalls   = 32
	maxStreams = 64
	// maxLarge is how many calls may have a body above smallBody at once.
	maxLarge  = 3
	smallBody = 64 << 10

	bodyTime = 30 * time.Second
	// patience rides out a restart without holding a browser up for long.
	patience = time.Second
)

// Resolver finds services.
type Resolver interface {
	Resolve(context.Context, resolverapi.ResolveIn) (resolverapi.ResolveOut, error)
}

// Bridge is an [http.Handler].
type Bridge struct {
	resolver              Resolver
	calls, streams, large chan struct{}

	mu      sync.Mutex
	clients map[string]*ipc.Client // of the interfaces that have answered
}

// New returns a bridge to the services that resolver knows.
func New(resolver Resolver) *Bridge {
	return &Bridge{
		resolver: resolver, clients: map[string]*ipc.Client{},
		calls: make(chan struct{}, maxCalls), streams: make(chan struct{}, maxStreams), large: make(chan struct{}, maxLarge),
	}
}

// Close closes the idle connections.
func (b *Bridge) Close() {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, client := range b.clients {
		client.Close()
	}
}

func (b *Bridge) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if err := b.serve(w, r); err != nil {
		Answer(w, struct{}{}, err)
	}
}

// Answer answers a request as if it had been a call.
func Answer[Out any](w http.ResponseWriter, out Out, err error) {
	if err != nil {
		status, body := describe(err)
		writeJSON(w, status, body)
		return
	}
	writeJSON(w, http.StatusOK, out)
}

// hold takes one of a limited number of places.
func hold(places chan struct{}, what string) (release func(), err error) {
	select {
	case places <- struct{}{}:
		return func() { <-places }, nil
	default:
		return nil, ipc.LimitExceeded{Limit: what + " at once over HTTP", Maximum: int64(cap(places))}
	}
}

func (b *Bridge) serve(w http.ResponseWriter, r *http.Request) error {
	streams := strings.Contains(r.Header.Get("Accept"), "text/event-stream")
	places, what := b.calls, "calls"
	if streams {
		places, what = b.streams, "streams"
	}
	release, err := hold(places, what)
	if err != nil {
		return err
	}
	defer release()
	if r.ContentLength < 0 || r.ContentLength > smallBody {
		release, err := hold(b.large, "large calls")
		if err != nil {
			return err
		}
		defer release()
	}

	full := r.PathValue("method")
	dot := strings.LastIndexByte(full, '.')
	if dot < 0 {
		return ipc.InvalidParameter{Parameter: "method", Reason: "it must be <interface>.<Method>"}
	}
	parameters, err := readParameters(w, r)
	if err != nil {
		return err
	}
	description, method := &ipc.Description{Name: full[:dot]}, full[dot+1:]
	client := b.client(route(description.Name, parameters))
	if streams {
		return stream(w, r, func(ctx context.Context) replies {
			return ipc.Stream[json.RawMessage](ctx, client, description, method, parameters)
		})
	}
	out, err := ipc.Call[json.RawMessage](r.Context(), client, description, method, parameters)
	if err == nil {
		writeJSON(w, http.StatusOK, object(out))
	}
	return err
}

func readParameters(w http.ResponseWriter, r *http.Request) (json.RawMessage, error) {
	control := http.NewResponseController(w)
	_ = control.SetReadDeadline(time.Now().Add(bodyTime))
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, ipc.MaxMessageSize))
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return nil, ipc.LimitExceeded{Limit: "bytes in a message", Maximum: ipc.MaxMessageSize}
	}
	if err == nil {
		_ = control.SetReadDeadline(time.Time{})
		body = object(bytes.TrimSpace(bytes.TrimPrefix(body, []byte("\ufeff"))))
		err = json.Unmarshal(body, new(struct{}))
	}
	if err != nil {
		return nil, ipc.InvalidParameter{Parameter: "parameters", Reason: "the body must be a JSON object: " + err.Error()}
	}
	return body, nil
}

// object reads nothing as the empty object.
func object(text json.RawMessage) json.RawMessage {
	if len(text) == 0 {
		return json.RawMessage("{}")
	}
	return text
}

// route returns the name to resolve for a call. Every service has
// org.varlink.service, so a question about an interface goes to its own.
func route(iface string, parameters json.RawMessage) string {
	if iface != "org.varlink.service" {
		return iface
	}
	var about resolverapi.ResolveIn
	if json.Unmarshal(parameters, &about) != nil || about.Interface == "" || about.Interface == iface {
		return resolverapi.Name
	}
	return about.Interface
}

func (b *Bridge) client(name string) *ipc.Client {
	b.mu.Lock()
	defer b.mu.Unlock()
	if client := b.clients[name]; client != nil {
		return client
	}
	var client *ipc.Client
	client = ipc.NewClient(func(ctx context.Context) (string, error) {
		// Not bounded by patience: the resolver waits for a lazy service to start.
		found, err := b.resolver.Resolve(context.WithoutCancel(ctx), resolverapi.ResolveIn{Interface: name})
		if err == nil {
			b.keep(name, client)
		}
		return layout.SocketOf(found.Address), err
	}, patience)
	return client
}

// keep remembers a client once its name has resolved, so that made-up names cost no memory.
func (b *Bridge) keep(name string, client *ipc.Client) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.clients[name] == nil {
		b.clients[name] = client
	} else if b.clients[name] != client {
		client.Close() // it still makes its one call
	}
}

func writeJSON[T any](w http.ResponseWriter, status int, body T) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // the client has gone
}
