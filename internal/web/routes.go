package web

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"html"
	"io"
	"io/fs"
	"log"
	"net"
	"net/http"
	"net/http/httputil"
	"strings"
	"time"

	"github.com/rubus-os/rubus/internal/overview"
	"github.com/rubus-os/rubus/internal/unixsock"
)

// pageTime is how long statusd has to serve the page before init does.
const pageTime = 10 * time.Second

// Routes returns init's routes. What has none here goes to statusd, at pageSocket.
func Routes(status func() overview.Status, pageSocket string) *http.ServeMux {
	statusd := &httputil.ReverseProxy{
		Rewrite: func(r *httputil.ProxyRequest) {
			r.Out.URL.Scheme, r.Out.URL.Host = "http", "statusd"
			r.Out.Header.Del("Authorization")
			// The transport reads once more after a body's last byte. By then a quick answer
			// may have made the server close that body, and the error would cut the answer off.
			if r.Out.ContentLength > 0 {
				r.Out.Body = io.NopCloser(io.LimitReader(r.Out.Body, r.Out.ContentLength))
			}
		},
		Transport: &http.Transport{
			DialContext: func(ctx context.Context, _, _ string) (net.Conn, error) { return unixsock.Dial(ctx, pageSocket) },
			// A connection kept from before a restart of statusd would fail a call that never reached it.
			DisableKeepAlives: true,
		},
		ErrorLog: log.New(io.Discard, "", 0),
		ErrorHandler: func(w http.ResponseWriter, r *http.Request, err error) {
			if r.URL.Path == "/" {
				plainPage(w, status())
			} else {
				statusdFailed(w, err)
			}
		},
	}
	mux := http.NewServeMux()
	mux.Handle("/", statusd)
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, r *http.Request) {
		if WantsJSON(r) {
			WriteJSON(w, status())
			return
		} else if r.URL.Query().Has("plain") {
			plainPage(w, status())
			return
		}
		ctx, cancel := context.WithTimeout(r.Context(), pageTime)
		defer cancel()
		statusd.ServeHTTP(w, r.WithContext(ctx))
	})
	return mux
}

// WantsJSON looks at Content-Type too, where early versions of gok put it.
func WantsJSON(r *http.Request) bool {
	return strings.Contains(strings.ToLower(r.Header.Get("Accept")+r.Header.Get("Content-Type")), "application/json")
}

// WriteJSON answers with a value.
func WriteJSON[T any](w http.ResponseWriter, value T) {
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(value) // the client has gone
}

func statusdFailed(w http.ResponseWriter, err error) {
	status, body := http.StatusBadGateway, overview.CallError{
		Name: overview.ErrInterrupted, Parameters: json.RawMessage("{}"),
		Message: "statusd went away during the call, which may or may not have taken effect",
	}
	if op, ok := errors.AsType[*net.OpError](err); (ok && op.Op == "dial") || errors.Is(err, fs.ErrNotExist) {
		status, body.Name, body.Message = http.StatusServiceUnavailable, overview.ErrUnavailable, "statusd is not running"
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	WriteJSON(w, body)
}

// plainPage is what init can show with nothing else running.
func plainPage(w http.ResponseWriter, status overview.Status) {
	var text strings.Builder
	status.Print(&text)
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	fmt.Fprintf(w, `<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark"><meta http-equiv="refresh" content="3"><title>%[1]s</title>
<h1>%[1]s</h1>
<p>This is what init knows, and it still takes an update. <a href="/">The full page</a> needs statusd and servicemanager.</p>
<pre>%[2]s</pre>
`, html.EscapeString(status.Hostname), html.EscapeString(text.String()))
}
