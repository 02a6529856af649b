package statusd

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"strconv"
	"sync"
	"time"

	"github.com/rubus-os/rubus/api/packageapi"
	"github.com/rubus-os/rubus/internal/bridge"
	"github.com/rubus-os/rubus/internal/splice"
	"github.com/rubus-os/rubus/internal/web"
	"github.com/rubus-os/rubus/pkg/ipc"
)

// maxForwards is how many forwarded connections can be open.
const maxForwards = 32

// appRoutes adds what does not fit into a call: packages, files and connections.
func appRoutes(mux *http.ServeMux, packages packageapi.Client) {
	mux.HandleFunc("PUT /apps", func(w http.ResponseWriter, r *http.Request) {
		var out packageapi.InstallOut
		err := upload(web.Body(w, r), func(pipe ipc.Attachment) (err error) {
			out, err = packages.Install(r.Context(), packageapi.InstallIn{Attachment: pipe})
			return err
		})
		bridge.Answer(w, out, err)
	})
	mux.HandleFunc("PUT /apps/{name}/data", func(w http.ResponseWriter, r *http.Request) {
		bridge.Answer(w, struct{}{}, upload(web.Body(w, r), func(pipe ipc.Attachment) error {
			return packages.Push(r.Context(), packageapi.PushIn{Name: r.PathValue("name"), Path: r.URL.Query().Get("path"), Attachment: pipe})
		}))
	})
	mux.HandleFunc("GET /apps/{name}/data", func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/x-tar")
		sent, err := download(web.Flushing(w), func(pipe ipc.Attachment) error {
			return packages.Pull(r.Context(), packageapi.PullIn{Name: r.PathValue("name"), Path: r.URL.Query().Get("path"), Attachment: pipe})
		})
		if sent == 0 { // otherwise the tar lacks its end
			bridge.Answer(w, struct{}{}, err)
		}
	})
	places := make(chan struct{}, maxForwards)
	mux.HandleFunc("POST /forward/{port}", func(w http.ResponseWriter, r *http.Request) {
		select {
		case places <- struct{}{}:
			defer func() { <-places }()
			forward(w, r)
		default:
			bridge.Answer(w, struct{}{}, ipc.LimitExceeded{Limit: "forwarded connections", Maximum: maxForwards})
		}
	})
}

// upload gives a call the body through a pipe. It reads the rest of one that is refused, or the client would not get to see why.
func upload(body io.Reader, call func(ipc.Attachment) error) error {
	reader, writer, err := os.Pipe()
	if err != nil {
		return err
	}
	var copying sync.WaitGroup
	copying.Go(func() {
		_, _ = io.Copy(writer, body) // the call tells of a body that is cut short
		_ = writer.Close()
		_, _ = io.CopyN(io.Discard, body, 512<<20)
	})
	defer copying.Wait()
	defer reader.Close()
	return call(ipc.Attachment{Files: []*os.File{reader}})
}

func download(w io.Writer, call func(ipc.Attachment) error) (sent int64, err error) {
	reader, writer, err := os.Pipe()
	if err != nil {
		return 0, err
	}
	var copying sync.WaitGroup
	copying.Go(func() {
		sent, _ = io.Copy(w, reader) // closing the pipe tells the call that the client has gone
		_ = reader.Close()
	})
	err = errors.Join(call(ipc.Attachment{Files: []*os.File{writer}}), writer.Close())
	copying.Wait()
	return sent, err
}

// forward turns a request into a connection to a port on the device's loopback.
func forward(w http.ResponseWriter, r *http.Request) {
	port, err := strconv.ParseUint(r.PathValue("port"), 10, 16)
	if err != nil || port == 0 || r.Header.Get("Upgrade") != "tcp" {
		bridge.Answer(w, struct{}{}, ipc.InvalidParameter{Parameter: "port", Reason: `it must be from 1 to 65535, in a request with "Upgrade: tcp"`})
		return
	}
	ctx, cancel := context.WithTimeout(r.Context(), 5*time.Second)
	defer cancel()
	far, err := new(net.Dialer).DialContext(ctx, "tcp", net.JoinHostPort("127.0.0.1", strconv.FormatUint(port, 10)))
	if err != nil {
		bridge.Answer(w, struct{}{}, fmt.Errorf("%w; does the app listen there, and have the permission network?", err))
		return
	}
	defer far.Close()
	near, _, err := http.NewResponseController(w).Hijack()
	if err != nil {
		return
	}
	defer near.Close()
	if _, err := io.WriteString(near, "HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: tcp\r\n\r\n"); err == nil {
		splice.Join(near, far)
	}
}
