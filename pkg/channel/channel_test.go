package channel_test

import (
	"context"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/rubus-os/rubus/internal/ipctest"
	"github.com/rubus-os/rubus/pkg/channel"
	"github.com/rubus-os/rubus/pkg/ipc"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var shout = channel.Protocol[string, string, int]{Name: "com.example.Shout", Permission: "shout"}

type (
	handlers = channel.Handlers[string, string, int]
	peer     = channel.Peer[int]
)

func first(conn *channel.Conn[string, string, int]) int {
	for pushed := range conn.Events() {
		return pushed.Event
	}
	return -1
}

func TestRequestsWithAndWithoutAConnection(t *testing.T) {
	server := shout.NewServer(handlers{Request: func(_ context.Context, from *peer, text string) (string, error) {
		if from != nil {
			from.Push(len(text))
		}
		return strings.ToUpper(text), nil
	}})
	client := ipctest.As(t, "app", []string{"shout"}, server.Interface())
	reply, err := shout.Request(t.Context(), client, "hi")
	require.NoError(t, err)
	require.Equal(t, "HI", reply)

	one, err := shout.Connect(t.Context(), client)
	require.NoError(t, err)
	other, err := shout.Connect(t.Context(), client)
	require.NoError(t, err)
	_, err = one.Request(t.Context(), "four")
	require.NoError(t, err)
	server.Push(0)
	require.Equal(t, 4, first(one))
	require.Equal(t, 0, first(one))
	require.Equal(t, 0, first(other))

	_, err = shout.Connect(t.Context(), ipctest.As(t, "stranger", nil, server.Interface()))
	require.ErrorIs(t, err, ipc.PermissionDenied{Permission: "shout"})
}

func TestBothEndsLearnOfADisconnect(t *testing.T) {
	arrived, left := make(chan *peer, 1), make(chan *peer, 1)
	server := shout.NewServer(handlers{Connected: func(p *peer) { arrived <- p }, Disconnected: func(p *peer) { left <- p }})
	client := ipctest.As(t, "app", []string{"shout"}, server.Interface())

	conn, err := shout.Connect(t.Context(), client)
	require.NoError(t, err)
	conn.Close()
	require.Same(t, <-arrived, <-left)

	conn, err = shout.Connect(t.Context(), client)
	require.NoError(t, err)
	(<-arrived).Disconnect()
	<-conn.Done()
	<-left
	_, err = conn.Request(t.Context(), "anyone?")
	require.ErrorIs(t, err, channel.ErrDisconnected)
	require.Empty(t, server.Peers())
}

func TestPollerRunsOnlyWhileSomeoneListens(t *testing.T) {
	var running, starts atomic.Int64
	server := shout.NewServer(handlers{WhileConnected: func(ctx context.Context, push func(int)) {
		running.Add(1)
		defer running.Add(-1)
		push(int(starts.Add(1)))
		<-ctx.Done()
	}})
	client := ipctest.As(t, "app", []string{"shout"}, server.Interface())
	for round := 1; round <= 2; round++ {
		require.Zero(t, running.Load())
		one, err := shout.Connect(t.Context(), client)
		require.NoError(t, err)
		require.Equal(t, round, first(one))
		other, err := shout.Connect(t.Context(), client)
		require.NoError(t, err)
		one.Close()
		ipctest.Eventually(t, "one has left", func() bool { return len(server.Peers()) == 1 })
		require.EqualValues(t, 1, running.Load())
		other.Close()
		ipctest.Eventually(t, "the poller has stopped", func() bool { return running.Load() == 0 })
	}
}
