// Package statusd serves the status page and the /api bridge. Init checks the
// password and passes requests on, so this socket is closed to other users.
package statusd

import (
	"bytes"
	"context"
	"embed"
	"fmt"
	"html"
	"net/http"
	"time"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/api/packageapi"
	"github.com/rubus-os/rubus/internal/bridge"
)

//go:embed assets
var assets embed.FS

//go:embed index.html
var index []byte

// Init is the source of what the page shows before its script has run.
type Init interface {
	GetStatus(context.Context) (initapi.GetStatusOut, error)
}

// Handler returns the routes of statusd.
func Handler(pid1 Init, packages packageapi.Client, api http.Handler) http.Handler {
	mux := http.NewServeMux()
	mux.Handle(bridge.Pattern, api)
	appRoutes(mux, packages)
	mux.Handle("GET /assets/", http.FileServerFS(assets))
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, r *http.Request) {
		ctx, cancel := context.WithTimeout(r.Context(), 5*time.Second)
		defer cancel()
		status, err := pid1.GetStatus(ctx)
		if err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		page := bytes.ReplaceAll(index, []byte("{{hostname}}"), []byte(html.EscapeString(status.Hostname)))
		page = bytes.ReplaceAll(page, []byte("{{phase}}"), fmt.Append(nil, status.BootPhase))
		w.Header().Set("Content-Type", "text/html; charset=utf-8")
		_, _ = w.Write(page) // the client has gone
	})
	return mux
}
