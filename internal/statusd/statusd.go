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
	"github.com/rubus-os/rubus/api/resolverapi"
	"github.com/rubus-os/rubus/internal/bridge"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/metrics"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/system"
)

//go:embed assets
var assets embed.FS

//go:embed index.html
var index []byte

// Handler returns the routes of statusd.
func Handler(root layout.Root) http.Handler {
	sys, mux := system.ConnectTo(string(root)), http.NewServeMux()
	pid1 := initapi.NewClient(sys.Service(initapi.Name))
	mux.Handle(bridge.Pattern, bridge.New(resolverapi.NewClient(ipc.At(root.Resolver()))))
	appRoutes(mux, packageapi.NewClient(sys.Service(packageapi.Name)))
	mux.Handle("GET /metrics", metrics.Handler(sys))
	mux.Handle("GET /debug/pprof/{process}/{kind}", pprofRoute(root))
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
