package ipc_test

import (
	"context"
	"io"
	"iter"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"github.com/varlink/go/varlink"

	"github.com/rubus-os/rubus/internal/ipctest"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/ipc/internal/probeapi"
)

func TestCallerIsWhoTheKernelSays(t *testing.T) {
	out, err := newRig(t, ipc.ServerConfig{}).client.Echo(t.Context(), probeapi.EchoIn{Text: "<hi>\x00"})
	require.NoError(t, err)
	require.Equal(t, probeapi.EchoOut{Text: "<hi>\x00", UID: int64(os.Getuid()), PID: int64(os.Getpid()), Nothing: []string{}}, out)
}

func TestDenialNamesThePermission(t *testing.T) {
	r := newRig(t, ipc.ServerConfig{Authority: ipctest.Identity{Program: "nobody"}})
	_, err := r.client.Do(t.Context(), probeapi.DoIn{What: "panic"})
	requireTyped(t, ipc.PermissionDenied{Permission: "poke"}, err)
	require.EqualError(t, err, `com.example.Probe.Do: permission denied: the caller lacks the permission "poke"`)
}

func TestMethodWithoutPermissionIsDenied(t *testing.T) {
	description := &ipc.Description{Name: "com.example.Bare"}
	conn := ipctest.As(t, "tester", []string{""}, ipc.Interface{Description: description, Methods: map[string]ipc.Method{
		"Run": ipc.Unary("", func(context.Context, struct{}) (struct{}, error) { panic("must not run") }),
	}})
	_, err := ipc.Call[struct{}](t.Context(), conn, description, "Run", struct{}{})
	requireTyped(t, ipc.PermissionDenied{}, err)
}

func TestErrorsKeepTheirTypes(t *testing.T) {
	panics := make(chan error, 1)
	r := newRig(t, ipc.ServerConfig{OnPanic: func(_ string, err error) { panics <- err }})
	do := func(what string) error {
		_, err := r.client.Do(t.Context(), probeapi.DoIn{What: what})
		return err
	}
	requireTyped(t, probeapi.Refused{Reason: "no"}, do("refuse"))
	require.EqualError(t, do("refuse"), `com.example.Probe.Do: the probe refuses: reason "no"`)
	requireTyped(t, ipc.Failed{Message: "the disk is on fire"}, do("fail"))
	requireTyped(t, ipc.LimitExceeded{Limit: "bytes in a message", Maximum: 1 << 20}, do("large"))
	requireTyped(t, ipc.Failed{Message: "com.example.Probe failed with a panic"}, do("panic"))
	require.ErrorContains(t, <-panics, "probe_test.go")
	r.requireServing()
}

func TestWireErrors(t *testing.T) {
	conn := newRig(t, ipc.ServerConfig{}).dial()
	for request, want := range map[string]string{
		`{"method":"com.example.Probe.Nope"}`:                          `{"error":"org.varlink.service.MethodNotFound","parameters":{"method":"Nope"}}`,
		`{"method":"com.example.Nope.Echo"}`:                           `{"error":"org.varlink.service.InterfaceNotFound","parameters":{"interface":"com.example.Nope"}}`,
		`{"method":"nodots"}`:                                          `{"error":"org.varlink.service.InvalidParameter","parameters":{"parameter":"method"}}`,
		`{"method":"com.example.Probe.Count"}`:                         `{"error":"org.varlink.service.ExpectedMore","parameters":{}}`,
		`{"method":"com.example.Probe.Echo","parameters":{"txt":"a"}}`: `{"error":"org.varlink.service.InvalidParameter","parameters":{"parameter":"txt","reason":"the method has no such parameter"}}`,
		`{"method":"com.example.Probe.Echo","parameters":{"text":1}}`:  `{"error":"org.varlink.service.InvalidParameter","parameters":{"parameter":"text","reason":"a JSON number does not fit this parameter"}}`,
		`{"method":"com.example.Probe.Echo","parameters":[]}`:          `{"error":"org.varlink.service.InvalidParameter","parameters":{"parameter":"parameters","reason":"they must be a JSON object"}}`,
	} {
		conn.send(request)
		require.JSONEq(t, want, conn.receive(), request)
	}
}

func TestDeadlineCancelsTheHandler(t *testing.T) {
	r := newRig(t, ipc.ServerConfig{})
	ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
	defer cancel()
	_, err := r.client.Do(ctx, probeapi.DoIn{What: "block"})
	require.ErrorIs(t, err, context.DeadlineExceeded)
	r.awaitOpen(0)
	r.requireServing()
}

func TestHangupEndsAQuietStream(t *testing.T) {
	r := newRig(t, ipc.ServerConfig{})
	for out, err := range r.client.Count(t.Context(), probeapi.CountIn{To: 1}) {
		require.NoError(t, err)
		require.EqualValues(t, 1, out.N)
		r.awaitOpen(1)
		break
	}
	r.awaitOpen(0)
}

func TestHalfClosedPeerKeepsItsStream(t *testing.T) {
	r := newRig(t, ipc.ServerConfig{})
	conn := r.dial()
	conn.send(`{"method":"com.example.Probe.Count","more":true,"parameters":{"to":1}}`)
	require.NoError(t, conn.CloseWrite())
	require.JSONEq(t, `{"parameters":{"n":1},"continues":true}`, conn.receive())
	r.awaitOpen(1)
	r.requireServing()
	require.EqualValues(t, 1, r.open.Load())
	require.NoError(t, conn.Close())
	r.awaitOpen(0)
}

func TestStreamThatEnds(t *testing.T) {
	var got []int64
	for out, err := range newRig(t, ipc.ServerConfig{}).client.Count(t.Context(), probeapi.CountIn{To: 3, End: true}) {
		require.NoError(t, err)
		got = append(got, out.N)
	}
	require.Equal(t, []int64{1, 2, 3}, got)
}

func TestOnewayCallsKeepTheirOrder(t *testing.T) {
	r := newRig(t, ipc.ServerConfig{})
	for n := range int64(500) {
		require.NoError(t, r.client.Note(t.Context(), probeapi.NoteIn{N: n}))
	}
	r.requireServing() // on the same connection, so no stray reply came
	for n := range int64(500) {
		require.Equal(t, n, <-r.notes)
	}
}

func TestDescriptorsPassBothWays(t *testing.T) {
	r := newRig(t, ipc.ServerConfig{})
	var in probeapi.CatIn
	for _, text := range []string{"one ", "two"} {
		path := filepath.Join(t.TempDir(), "f")
		require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
		file, err := os.Open(path)
		require.NoError(t, err)
		defer file.Close()
		in.Files = append(in.Files, file)
	}
	out, err := r.client.Cat(t.Context(), in)
	require.NoError(t, err)
	require.Len(t, out.Files, 1)
	defer out.Files[0].Close()
	text, err := io.ReadAll(out.Files[0])
	require.NoError(t, err)
	require.Equal(t, "one two", string(text))
}

func TestCallInFlightIsNotRepeated(t *testing.T) {
	r := newRig(t, ipc.ServerConfig{})
	failure := make(chan error)
	go func() {
		_, err := r.client.Do(t.Context(), probeapi.DoIn{What: "block"})
		failure <- err
	}()
	r.awaitOpen(1)
	r.kill()
	r.start()
	require.ErrorIs(t, <-failure, ipc.ErrInterrupted)
	r.requireServing()
	require.EqualValues(t, 1, r.blocked.Load())
}

func TestNoCallIsLostOrRepeatedByOrderlyRestarts(t *testing.T) {
	r := newRig(t, ipc.ServerConfig{})
	description := &ipc.Description{Name: probeapi.Name}
	conn := ipc.At(r.path)
	defer conn.Close()
	failure := make(chan error, 1)
	go func() {
		var err error
		for n := int64(0); n < 1000 && err == nil; n++ {
			_, err = ipc.Call[struct{}](t.Context(), conn, description, "Note", probeapi.NoteIn{N: n})
		}
		failure <- err
	}()
	for want := range int64(1000) {
		ipctest.Eventually(t, "the next call arrives", func() bool { return len(r.notes) > 0 })
		require.Equal(t, want, <-r.notes)
		if want%50 == 0 {
			require.NoError(t, r.server.Shutdown(t.Context()))
			r.start()
		}
	}
	require.NoError(t, <-failure)
	require.Empty(t, r.notes)
}

func TestResubscribeOutlivesRestartAndWithdrawal(t *testing.T) {
	r := newRig(t, ipc.ServerConfig{})
	stream := ipctest.Open(t, func(ctx context.Context) iter.Seq2[probeapi.CountOut, error] {
		return ipc.Resubscribe(ctx, func() iter.Seq2[probeapi.CountOut, error] { return r.client.Count(ctx, probeapi.CountIn{To: 1}) })
	})
	require.EqualValues(t, 1, stream.Next().N)
	r.kill()
	r.start()
	require.EqualValues(t, 1, stream.Next().N)
	r.withdraw()
	r.awaitOpen(0)
	_, err := r.server.Publish(probeapi.Bind(r.probe))
	require.NoError(t, err)
	require.EqualValues(t, 1, stream.Next().N)
}

func TestAbsentServiceIsUnavailable(t *testing.T) {
	conn := ipc.NewClient(func(context.Context) (string, error) { return filepath.Join(t.TempDir(), "none"), nil }, 20*time.Millisecond)
	_, err := probeapi.NewClient(conn).Echo(t.Context(), probeapi.EchoIn{})
	require.ErrorIs(t, err, ipc.ErrUnavailable)
}

func TestIdleMeansNoCallAndNoStream(t *testing.T) {
	r := newRig(t, ipc.ServerConfig{})
	stream := ipctest.Open(t, func(ctx context.Context) iter.Seq2[probeapi.CountOut, error] {
		return r.client.Count(ctx, probeapi.CountIn{To: 1})
	})
	stream.Next()
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	require.ErrorIs(t, r.server.WaitIdle(ctx, time.Millisecond), context.DeadlineExceeded)
	stream.Close()
	require.NoError(t, r.server.WaitIdle(t.Context(), time.Millisecond))
}

func TestLongSocketPath(t *testing.T) {
	r := newRig(t, ipc.ServerConfig{})
	r.kill()
	r.path = filepath.Join(t.TempDir(), strings.Repeat("d", 150), "varlink")
	require.NoError(t, os.Mkdir(filepath.Dir(r.path), 0o700))
	r.start()
	conn := ipc.At(r.path)
	defer conn.Close()
	r.client = probeapi.NewClient(conn)
	r.requireServing()
}

func TestTheVarlinkLibraryIsAClient(t *testing.T) {
	r := newRig(t, ipc.ServerConfig{})
	conn, err := varlink.NewConnection(t.Context(), "unix:"+r.path)
	require.NoError(t, err)
	defer conn.Close()

	var interfaces []string
	require.NoError(t, conn.GetInfo(t.Context(), nil, nil, nil, nil, &interfaces))
	require.Equal(t, []string{"org.varlink.service", "com.example.Probe"}, interfaces)
	text, err := conn.GetInterfaceDescription(t.Context(), "com.example.Probe")
	require.NoError(t, err)
	require.Contains(t, text, "method Echo(")
	var out probeapi.EchoOut
	require.NoError(t, conn.Call(t.Context(), "com.example.Probe.Echo", probeapi.EchoIn{Text: "hello"}, &out))
	require.Equal(t, "hello", out.Text)
}

func TestQueueDropsTheOldestAndCounts(t *testing.T) {
	queue := ipc.NewQueue[int]()
	for n := range ipc.QueueLength + 10 {
		queue.Put(n)
	}
	var events []int
	var missed []int64
	err := queue.Drain(t.Context(), func(event int, n int64) error {
		if events, missed = append(events, event), append(missed, n); len(events) == ipc.QueueLength {
			return io.EOF
		}
		return nil
	})
	require.ErrorIs(t, err, io.EOF)
	require.Equal(t, []int{10, 11}, events[:2])
	require.Equal(t, []int64{10, 0}, missed[:2])
}
