package ipc

import (
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/varlink/go/varlink"
)

// introspect lets varlink/go answer a call that is for none of the published
// interfaces: either org.varlink.service, or one that is not found.
func (c *serverConn) introspect(message []byte) {
	service, err := c.server.describe()
	if err == nil {
		err = service.HandleMessage(context.Background(), replyWriter{c}, message)
	}
	if err != nil {
		c.broken = err
	}
}

// describe builds a fresh varlink.Service, since one cannot forget an interface.
func (s *Server) describe() (*varlink.Service, error) {
	service, err := varlink.NewService("Rubus", s.config.Product, "1", "https://github.com/rubus-os/rubus")
	if err != nil {
		return nil, err
	}
	s.mu.RLock()
	defer s.mu.RUnlock()
	for _, name := range slices.Sorted(maps.Keys(s.bindings)) {
		if err := service.RegisterInterface(described{s.bindings[name].Description}); err != nil {
			return nil, err
		}
	}
	return service, nil
}

type described struct{ *Description }

func (d described) VarlinkGetName() string        { return d.Name }
func (d described) VarlinkGetDescription() string { return d.IDL }

// VarlinkDispatch is reached only by a call that arrived just before its
// interface was published.
func (d described) VarlinkDispatch(ctx context.Context, call varlink.Call, _ string) error {
	return call.ReplyInterfaceNotFound(ctx, d.Name)
}

// replyWriter is a varlink.ReadWriterContext that can only write.
type replyWriter struct{ conn *serverConn }

func (w replyWriter) Write(_ context.Context, message []byte) (int, error) {
	return len(message), w.conn.send(message, nil)
}

func (replyWriter) Read(context.Context, []byte) (int, error) { return 0, errors.ErrUnsupported }

func (replyWriter) ReadBytes(context.Context, byte) ([]byte, error) {
	return nil, errors.ErrUnsupported
}
