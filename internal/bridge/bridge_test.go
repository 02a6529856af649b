package bridge

import (
	"context"
	"encoding/json"
	"io"
	"iter"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/rubus-os/rubus/api/resolverapi"
	"github.com/rubus-os/rubus/internal/ipctest"
	"github.com/rubus-os/rubus/internal/overview"
	"github.com/rubus-os/rubus/internal/remote"
	"github.com/rubus-os/rubus/pkg/ipc"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type socketOf map[string]string

func (s socketOf) Resolve(_ context.Context, in resolverapi.ResolveIn) (resolverapi.ResolveOut, error) {
	if s[in.Interface] == "" {
		return resolverapi.ResolveOut{}, resolverapi.InterfaceNotFound(in)
	}
	return resolverapi.ResolveOut{Address: "unix:" + s[in.Interface]}, nil
}

type number struct {
	N int64 `json:"n"`
}

func serve(t *testing.T) (web *httptest.Server, withdraw func(), open *atomic.Int64) {
	socket, open := filepath.Join(t.TempDir(), "varlink"), new(atomic.Int64)
	server, err := ipc.Listen(socket, ipc.ServerConfig{})
	require.NoError(t, err)
	echo := func(_ context.Context, in number) (number, error) { return in, nil }
	withdraw, err = server.Publish(ipc.Interface{Description: &ipc.Description{Name: "a.B", IDL: "the text"}, Methods: map[string]ipc.Method{
		"Echo": ipc.Unary(ipc.Anyone, echo), "Secret": ipc.Unary("keys", echo),
		"Watch": ipc.Streaming(ipc.Anyone, func(ctx context.Context, in number, send func(number) error) error {
			open.Add(1)
			defer open.Add(-1)
			err := send(in)
			<-ctx.Done()
			return err
		}),
	}})
	require.NoError(t, err)
	bridge, mux := New(socketOf{"a.B": socket, "a.Dead": socket + "x"}), http.NewServeMux()
	mux.Handle(Pattern, bridge)
	web = httptest.NewServer(mux)
	t.Cleanup(func() {
		web.Close()
		bridge.Close()
		require.NoError(t, server.Shutdown(context.Background()))
	})
	return web, withdraw, open
}

func TestCallsAndTheirErrors(t *testing.T) {
	web, _, _ := serve(t)
	for _, test := range []struct {
		method, body string
		status       int
		want         string
	}{
		{"a.B.Echo", "{\n\"n\": 9007199254740993}", 200, `{"n":9007199254740993}`},
		{"a.B.Echo", "", 200, `{"n":0}`},
		{"org.varlink.service.GetInterfaceDescription", `{"interface":"a.B"}`, 200, "the text"},
		{"a.B.Echo", "[1]", 400, "must be a JSON object"},
		{"a.B.Echo", `{"m":1}`, 400, `"parameter":"m"`},
		{"a.B.Watch", "", 400, "org.varlink.service.ExpectedMore"},
		{"a.B.Secret", "", 403, `"parameters":{"permission":"keys"}`},
		{"a.B.Nope", "", 404, "org.varlink.service.MethodNotFound"},
		{"a.B.Nope", "", 404, `"message":"method not found: method \"Nope\" [`},
		{"a.Nope.Echo", "", 404, "org.varlink.service.InterfaceNotFound"},
		{"a.B.Echo", strings.Repeat(" ", ipc.MaxMessageSize+1), 413, "io.rubus.Ipc.LimitExceeded"},
		{"a.Dead.Echo", "", 503, overview.ErrUnavailable},
	} {
		response, err := web.Client().Post(web.URL+"/api/"+test.method, "", strings.NewReader(test.body))
		require.NoError(t, err)
		body, err := io.ReadAll(response.Body)
		require.NoError(t, err)
		require.NoError(t, response.Body.Close())
		require.Equal(t, test.status, response.StatusCode, "%s: %s", test.method, body)
		require.True(t, json.Valid(body))
		require.Contains(t, string(body), test.want)
	}
}

func TestStreams(t *testing.T) {
	web, withdraw, open := serve(t)
	device := remote.New(remote.Target{URL: web.URL})
	watch := func(method string) *ipctest.Reader[number] {
		return ipctest.Open(t, func(ctx context.Context) iter.Seq2[number, error] {
			return remote.Stream[number](ctx, device, method, number{7})
		})
	}
	_, err := watch("a.B.Secret").Try()
	require.True(t, remote.IsError(err, "io.rubus.Ipc.PermissionDenied"), err)

	var streams []*ipctest.Reader[number]
	for range maxStreams {
		streams = append(streams, watch("a.B.Watch"))
		require.Equal(t, number{7}, streams[len(streams)-1].Next())
	}
	_, err = watch("a.B.Watch").Try()
	require.EqualError(t, err, "limit exceeded: at most 64 streams at once over HTTP")

	streams[0].Close()
	ipctest.Eventually(t, "the hang-up reaches the service", func() bool { return open.Load() == maxStreams-1 })
	withdraw()
	_, err = streams[1].Try()
	require.True(t, remote.IsError(err, overview.ErrInterrupted), err)
}
