package ipc_test

import (
	"context"
	"io"
	"iter"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/internal/ipctest"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/ipc/internal/probeapi"
)

const echo = `{"method":"com.example.Probe.Echo"}`

func TestGarbageIsRefusedAndDropped(t *testing.T) {
	r := newRig(t, ipc.ServerConfig{})
	conn := r.dial()
	conn.send("GET / HTTP/1.1\xff")
	require.Contains(t, conn.receive(), "not a varlink call")
	conn.requireClosed()
	r.requireServing()
}

func TestMessageSizeLimitIsExact(t *testing.T) {
	conn := newRig(t, ipc.ServerConfig{}).dial()
	conn.send(echo + strings.Repeat(" ", ipc.MaxMessageSize-len(echo)))
	require.NotContains(t, conn.receive(), "error")
	_, _ = io.WriteString(conn, echo+strings.Repeat(" ", ipc.MaxMessageSize-len(echo)+1)+"\x00")
	require.Contains(t, conn.receive(), "bytes in a message")
	conn.requireClosed()
}

func TestEndlessMessageIsCutOff(t *testing.T) {
	r := newRig(t, ipc.ServerConfig{})
	conn := r.dial()
	n, err := conn.Write([]byte(strings.Repeat("x", 100<<20)))
	require.Error(t, err)
	require.Less(t, n, 2<<20)
	require.Contains(t, conn.receive(), "io.rubus.Ipc.LimitExceeded")
	r.requireServing()
}

func TestNestingLimit(t *testing.T) {
	conn := newRig(t, ipc.ServerConfig{}).dial()
	nested := func(depth int) string {
		return `{"method":"com.example.Probe.Echo","parameters":{"text":"\"[[[[","extra":` + strings.Repeat("[", depth-2) + strings.Repeat("]", depth-2) + "}}"
	}
	conn.send(nested(ipc.MaxNesting))
	require.NotContains(t, conn.receive(), "error")
	conn.send(nested(ipc.MaxNesting + 1))
	require.Contains(t, conn.receive(), "levels of nesting")
}

func TestUnfinishedMessagesShareOneBudget(t *testing.T) {
	r := newRig(t, ipc.ServerConfig{})
	held := 0
	for range 20 {
		if _, err := io.WriteString(r.dial(), strings.Repeat(" ", ipc.MaxMessageSize)); err == nil {
			held++
		}
	}
	require.Positive(t, held)
	require.LessOrEqual(t, held, ipc.MaxBuffered/ipc.MaxMessageSize)
	r.requireServing()
}

func TestStalledPeersAreDropped(t *testing.T) {
	r := newRig(t, ipc.ServerConfig{Stall: 50 * time.Millisecond})
	idle, halfway, deaf := r.dial(), r.dial(), r.dial()
	_, err := io.WriteString(halfway, `{"method":`)
	require.NoError(t, err)
	halfway.requireClosed()

	deaf.send(`{"method":"com.example.Probe.Count","more":true,"parameters":{"to":1000000000}}`)
	ipctest.Eventually(t, "the peer that never reads is dropped", func() bool {
		_, err := io.WriteString(deaf, " ")
		return err != nil
	})

	idle.send(echo) // waiting between messages is no stall
	require.NotContains(t, idle.receive(), "error")
}

func TestConnectionLimit(t *testing.T) {
	r := newRig(t, ipc.ServerConfig{})
	var conns []*rawConn
	for range ipc.MaxConnections {
		conn := r.dial()
		conn.send(echo)
		conn.receive()
		conns = append(conns, conn)
	}
	for range 50 {
		_, err := r.client.Echo(t.Context(), probeapi.EchoIn{})
		requireTyped(t, ipc.LimitExceeded{Limit: "connections from one caller", Maximum: ipc.MaxConnections}, err)
	}
	require.NoError(t, conns[0].Close())
	ipctest.Eventually(t, "a freed connection can be used", func() bool {
		_, err := r.client.Echo(t.Context(), probeapi.EchoIn{})
		return err == nil
	})
}

func TestStreamLimitLeavesRoomForCalls(t *testing.T) {
	r := newRig(t, ipc.ServerConfig{})
	count := func(ctx context.Context) iter.Seq2[probeapi.CountOut, error] {
		return r.client.Count(ctx, probeapi.CountIn{To: 1})
	}
	for range ipc.MaxStreams {
		ipctest.Open(t, count).Next()
	}
	_, err := ipctest.Open(t, count).Try()
	requireTyped(t, ipc.LimitExceeded{Limit: "streams of one caller", Maximum: ipc.MaxStreams}, err)
	r.requireServing()
}

// The reading end of a pipe sees its end only when every copy of the writing end is closed.
func TestUnwantedDescriptorsAreClosed(t *testing.T) {
	for name, test := range map[string]struct {
		message string
		files   int
	}{
		"a method that takes none": {echo + "\x00", 1},
		"an unknown method":        {`{"method":"com.example.Probe.Nope"}` + "\x00", 1},
		"garbage":                  {"?\x00", 1},
		"too many":                 {echo + "\x00", ipc.MaxFiles + 1},
		"an unfinished message":    {"{", 1},
	} {
		t.Run(name, func(t *testing.T) {
			conn := newRig(t, ipc.ServerConfig{Stall: 50 * time.Millisecond}).dial()
			r, w, err := os.Pipe()
			require.NoError(t, err)
			defer r.Close()
			fds := make([]int, test.files)
			for i := range fds {
				fds[i] = int(w.Fd())
			}
			_, _, err = conn.WriteMsgUnix([]byte(test.message), unix.UnixRights(fds...), nil)
			require.NoError(t, err)
			require.NoError(t, w.Close())
			require.NoError(t, r.SetReadDeadline(time.Now().Add(ipctest.Patience)))
			_, err = r.Read(make([]byte, 1))
			require.ErrorIs(t, err, io.EOF)
		})
	}
}

// FuzzServer holds that no bytes make a server hang or crash.
func FuzzServer(f *testing.F) {
	f.Add([]byte(echo + "\x00" + `{"method":"org.varlink.service.GetInfo","oneway":true}` + "\x00"))
	f.Add([]byte(`{"method":"org.varlink.service.GetInterfaceDescription","parameters":{"interface":"x"}}` + "\x00"))
	f.Add([]byte(`{"method":".","parameters":null,"more":true}` + "\x00null\x00{"))
	r := newRig(f, ipc.ServerConfig{})
	f.Fuzz(func(t *testing.T, input []byte) {
		if strings.Contains(string(input), "Count") || strings.Contains(string(input), "block") || strings.Contains(string(input), "Note") {
			t.Skip("these methods wait by design")
		}
		client := *r
		client.t = t
		conn := client.dial()
		go func() {
			_, _ = conn.Write(input)
			_ = conn.CloseWrite()
		}()
		_, err := io.Copy(io.Discard, conn)
		require.NotErrorIs(t, err, os.ErrDeadlineExceeded)
		client.requireServing()
	})
}
