package web

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"os"
	"path"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/textfile"
)

const (
	maxConns        = 256
	maxConnsPerHost = 96
	maxHeader       = 16 << 10
)

// Settings says how to serve.
type Settings struct {
	// Password is empty if the image was built with NoPassword.
	Password            string
	HTTPPort, HTTPSPort string
	// TLS is nil without a certificate.
	TLS *tls.Config
}

// LoadSettings reads gokrazy's files. As there, a copy in /perm wins over the
// one in /etc; here it does so only if it can be used.
func LoadSettings(root layout.Root) (Settings, error) {
	read := func(file string, valid func(string) bool) string {
		for _, place := range []string{root.Path("perm", path.Base(file)), root.Path(file)} {
			content, err := textfile.Read(place)
			if text := strings.TrimSpace(content.Text); err == nil && valid(text) {
				return text
			} else if !errors.Is(err, fs.ErrNotExist) {
				slog.Warn("ignoring a file that is empty or not valid", "file", place)
			}
		}
		return ""
	}
	isPort := func(text string) bool {
		port, err := strconv.ParseUint(text, 10, 16)
		return err == nil && port > 0
	}
	settings := Settings{HTTPPort: cmp.Or(read(layout.HTTPPort, isPort), "80"), HTTPSPort: cmp.Or(read(layout.HTTPSPort, isPort), "443")}
	if _, err := os.Stat(root.Path(layout.Password)); err == nil {
		settings.Password = read(layout.Password, func(text string) bool { return text != "" })
	}
	if _, err := os.Stat(root.Path(layout.Certificate)); err != nil {
		return settings, nil //nolint:nilerr // no certificate, no TLS
	}
	certificate, err := tls.LoadX509KeyPair(root.Path(layout.Certificate), root.Path(layout.PrivateKey))
	if err != nil {
		return settings, fmt.Errorf("loading the TLS certificate: %w", err)
	}
	settings.TLS = &tls.Config{Certificates: []tls.Certificate{certificate}, MinVersion: tls.VersionTLS12}
	return settings, nil
}

// Server serves one set of routes on any number of listeners.
type Server struct {
	Settings
	routes http.Handler

	mu    sync.Mutex
	conns map[net.Conn]string // to the peer's host
	hosts map[string]int
}

// NewServer puts routes behind the password.
func NewServer(settings Settings, routes http.Handler) *Server {
	return &Server{Settings: settings, routes: guard(settings.Password, routes), conns: map[net.Conn]string{}, hosts: map[string]int{}}
}

// Serve serves the routes on a listener, until what it returns is closed.
func (s *Server) Serve(listener net.Listener) io.Closer { return s.serve(listener, s.routes) }

// ListenOn serves on the ports of one address. With TLS, the plain port only redirects.
func (s *Server) ListenOn(host string) ([]io.Closer, error) {
	plain, err := net.Listen("tcp", net.JoinHostPort(host, s.HTTPPort))
	if err != nil {
		return nil, err
	}
	if s.TLS == nil {
		return []io.Closer{s.Serve(plain)}, nil
	}
	secure, err := tls.Listen("tcp", net.JoinHostPort(host, s.HTTPSPort), s.TLS)
	if err != nil {
		return nil, errors.Join(err, plain.Close())
	}
	return []io.Closer{s.serve(plain, http.HandlerFunc(s.redirect)), s.Serve(secure)}, nil
}

func (s *Server) redirect(w http.ResponseWriter, r *http.Request) {
	host := net.JoinHostPort(strings.Trim(hostOf(r.Host), "[]"), s.HTTPSPort)
	target := url.URL{Scheme: "https", Host: strings.TrimSuffix(host, ":443"), Path: r.URL.Path, RawQuery: r.URL.RawQuery}
	http.Redirect(w, r, target.String(), http.StatusFound)
}

func (s *Server) serve(listener net.Listener, handler http.Handler) io.Closer {
	server := &http.Server{
		Handler:           handler,
		ReadHeaderTimeout: 30 * time.Second,
		IdleTimeout:       2 * time.Minute,
		MaxHeaderBytes:    maxHeader,
		ConnState:         s.count,
		ErrorLog:          log.New(quiet{}, "", 0),
	}
	go func() { _ = server.Serve(listener) }() // it ends when closed, and retries what can pass
	return server
}

// count closes a new connection that is over a limit.
func (s *Server) count(conn net.Conn, state http.ConnState) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch host, counted := s.conns[conn]; {
	case state == http.StateNew:
		if host = hostOf(conn.RemoteAddr().String()); len(s.conns) >= maxConns || s.hosts[host] >= maxConnsPerHost {
			_ = conn.Close()
			return
		}
		s.conns[conn] = host
		s.hosts[host]++
	case counted && (state == http.StateClosed || state == http.StateHijacked):
		delete(s.conns, conn)
		if s.hosts[host]--; s.hosts[host] == 0 {
			delete(s.hosts, host)
		}
	}
}

// quiet logs a handler's panic, and not the failed handshakes that any port scan causes.
type quiet struct{}

func (quiet) Write(text []byte) (int, error) {
	if strings.Contains(string(text), "panic") {
		slog.Error(string(text))
	}
	return len(text), nil
}
