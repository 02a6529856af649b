package ipc_test

import (
	"bufio"
	"context"
	"errors"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/rubus-os/rubus/internal/ipctest"
	"github.com/rubus-os/rubus/internal/unixsock"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/ipc/internal/probeapi"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type probe struct {
	open    atomic.Int64 // handlers that wait for their context
	blocked atomic.Int64 // calls of Do("block") so far
	notes   chan int64
}

func (*probe) Echo(ctx context.Context, in probeapi.EchoIn) (probeapi.EchoOut, error) {
	caller := ipc.CallerOf(ctx)
	return probeapi.EchoOut{Text: in.Text, UID: int64(caller.UID), PID: int64(caller.PID)}, nil
}

func (p *probe) Do(ctx context.Context, in probeapi.DoIn) (out probeapi.DoOut, err error) {
	switch in.What {
	case "block":
		p.blocked.Add(1)
		err = p.wait(ctx)
	case "fail":
		err = errors.New("the disk is on fire")
	case "refuse":
		err = probeapi.Refused{Reason: "no"}
	case "large":
		out.Text = strings.Repeat("x", ipc.MaxMessageSize)
	case "panic":
		panic("boom")
	}
	return out, err
}

func (p *probe) wait(ctx context.Context) error {
	p.open.Add(1)
	defer p.open.Add(-1)
	<-ctx.Done()
	return ctx.Err()
}

func (p *probe) Note(_ context.Context, in probeapi.NoteIn) error {
	p.notes <- in.N
	return nil
}

func (p *probe) Count(ctx context.Context, in probeapi.CountIn, send func(probeapi.CountOut) error) error {
	for n := range in.To {
		if err := send(probeapi.CountOut{N: n + 1}); err != nil {
			return err
		}
	}
	if in.End {
		return nil
	}
	return p.wait(ctx)
}

func (*probe) Cat(_ context.Context, in probeapi.CatIn) (out probeapi.CatOut, err error) {
	r, w, err := os.Pipe()
	if err != nil {
		return out, err
	}
	for _, file := range in.Files {
		_, copyErr := io.Copy(w, file)
		err = errors.Join(err, copyErr, file.Close())
	}
	out.Files = []*os.File{r}
	return out, errors.Join(err, w.Close())
}

// A rig is a probe behind a socket, with a client.
type rig struct {
	*probe
	t        testing.TB
	path     string
	config   ipc.ServerConfig
	server   *ipc.Server
	withdraw func()
	client   probeapi.Client
}

func newRig(t testing.TB, config ipc.ServerConfig) *rig {
	if config.Authority == nil {
		config.Authority = ipctest.Identity{Program: "tester", Permissions: []string{"poke"}}
	}
	r := &rig{probe: &probe{notes: make(chan int64, 1000)}, t: t, path: filepath.Join(t.TempDir(), "varlink"), config: config}
	r.start()
	conn := ipc.At(r.path)
	r.client = probeapi.NewClient(conn)
	t.Cleanup(func() {
		conn.Close()
		r.kill()
	})
	return r
}

func (r *rig) start() {
	var err error
	r.server, err = ipc.Listen(r.path, r.config)
	require.NoError(r.t, err)
	r.withdraw, err = r.server.Publish(probeapi.Bind(r.probe))
	require.NoError(r.t, err)
}

// kill ends the server as the death of its process would.
func (r *rig) kill() {
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	_ = r.server.Shutdown(ctx)
}

func (r *rig) awaitOpen(n int64) {
	r.t.Helper()
	ipctest.Eventually(r.t, "the expected number of handlers is open", func() bool { return r.open.Load() == n })
}

func (r *rig) requireServing() {
	r.t.Helper()
	out, err := r.client.Echo(r.t.Context(), probeapi.EchoIn{Text: "still there"})
	require.NoError(r.t, err)
	require.Equal(r.t, "still there", out.Text)
}

// A rawConn speaks the wire format by hand.
type rawConn struct {
	*net.UnixConn
	t      testing.TB
	reader *bufio.Reader
}

func (r *rig) dial() *rawConn {
	conn, err := unixsock.Dial(r.t.Context(), r.path)
	require.NoError(r.t, err)
	require.NoError(r.t, conn.SetDeadline(time.Now().Add(ipctest.Patience)))
	r.t.Cleanup(func() { _ = conn.Close() })
	return &rawConn{conn, r.t, bufio.NewReader(conn)}
}

func (c *rawConn) send(message string) {
	_, err := io.WriteString(c, message+"\x00")
	require.NoError(c.t, err)
}

func (c *rawConn) receive() string {
	c.t.Helper()
	message, err := c.reader.ReadString(0)
	require.NoError(c.t, err)
	return strings.TrimSuffix(message, "\x00")
}

func (c *rawConn) requireClosed() {
	c.t.Helper()
	_, err := c.reader.ReadByte()
	require.Error(c.t, err)
	require.NotErrorIs(c.t, err, os.ErrDeadlineExceeded)
}

func requireTyped[E error](t *testing.T, want E, err error) {
	t.Helper()
	got, ok := errors.AsType[E](err)
	require.True(t, ok, "got %v", err)
	require.Equal(t, want, got)
}
