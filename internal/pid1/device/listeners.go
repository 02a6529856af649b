package device

import (
	"io"
	"log/slog"
	"slices"

	"github.com/gokrazy/gokrazy"

	"github.com/rubus-os/rubus/internal/unixsock"
	"github.com/rubus-os/rubus/internal/web"
)

// listeners serves HTTP where gokrazy does: on root's Unix socket, and on each
// private address. The ports of a public address stay free for the user's programs.
type listeners struct {
	server *web.Server
	open   map[string][]io.Closer
}

func newListeners(server *web.Server) *listeners {
	if local, err := unixsock.Listen(gokrazy.HTTPUnixSocket, 0o600); err != nil {
		slog.Error("cannot serve HTTP", "socket", gokrazy.HTTPUnixSocket, "err", err)
	} else {
		server.Serve(local)
	}
	return &listeners{server, map[string][]io.Closer{}}
}

func (l *listeners) update() {
	hosts, err := gokrazy.PrivateInterfaceAddrs()
	if err != nil || l.server.Password == "" {
		return
	}
	for host, closers := range l.open {
		if !slices.Contains(hosts, host) {
			for _, closer := range closers {
				_ = closer.Close()
			}
			delete(l.open, host)
		}
	}
	for _, host := range hosts {
		if l.open[host] != nil {
			continue
		}
		// An IPv6 address cannot be bound while it is tentative; another event follows.
		if closers, err := l.server.ListenOn(host); err == nil {
			l.open[host] = closers
			slog.Info("serving HTTP", "address", host)
		} else {
			slog.Debug("cannot serve HTTP yet", "address", host, "err", err)
		}
	}
}
