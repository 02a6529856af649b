package statusd

import (
	"cmp"
	"context"
	"encoding/base64"
	"net/http"
	"strconv"
	"time"

	"github.com/rubus-os/rubus/api/profileapi"
	"github.com/rubus-os/rubus/internal/bridge"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/names"
	"github.com/rubus-os/rubus/internal/profiling"
	"github.com/rubus-os/rubus/pkg/ipc"
)

// pprofRoute goes to a process's own socket, so that it works while servicemanager or systemserver is stuck.
func pprofRoute(root layout.Root) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		name, in := r.PathValue("process"), profileapi.TakeIn{Kind: r.PathValue("kind")}
		in.Seconds, _ = strconv.ParseInt(r.URL.Query().Get("seconds"), 10, 64) // then it is the default
		client := ipc.NewClient(func(context.Context) (string, error) { return root.Socket(name), nil }, time.Second)
		defer client.Close()
		var server profileapi.Server = profileapi.NewClient(client)
		if name == "statusd" {
			server = profiling.Self{}
		} else if !names.Process(name) {
			bridge.Answer(w, struct{}{}, ipc.InvalidParameter{Parameter: "process", Reason: "it must be " + names.ProcessRule})
			return
		}
		out, err := server.Take(r.Context(), in)
		profile, decodeErr := base64.StdEncoding.DecodeString(out.Profile)
		if err := cmp.Or(err, decodeErr); err != nil {
			bridge.Answer(w, struct{}{}, err)
			return
		}
		if w.Header().Set("Content-Type", "application/octet-stream"); in.Kind == "stacks" {
			w.Header().Set("Content-Type", "text/plain; charset=utf-8")
		}
		_, _ = w.Write(profile) // the client has gone
	}
}
