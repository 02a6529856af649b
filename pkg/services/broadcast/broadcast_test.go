package broadcast

import (
	"context"
	"encoding/json"
	"fmt"
	"iter"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/rubus-os/rubus/api/broadcastapi"
	"github.com/rubus-os/rubus/internal/ipctest"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/services/servicetest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const door = "com.example.Door"

type inbox = ipctest.Reader[broadcastapi.ReceiveOut]

func receive(t *testing.T, client broadcastapi.Client, in broadcastapi.ReceiveIn) *inbox {
	if in.Actions == nil {
		in.Actions = []string{door}
	}
	r := ipctest.Open(t, func(ctx context.Context) iter.Seq2[broadcastapi.ReceiveOut, error] { return client.Receive(ctx, in) })
	require.Nil(t, r.Next().Broadcast)
	return r
}

func number(n int) json.RawMessage { return fmt.Appendf(nil, `{"n":%d}`, n) }

func start(t *testing.T, dir string) func(string, ...string) broadcastapi.Client {
	running := servicetest.Start(t, New(dir))
	return func(name string, permissions ...string) broadcastapi.Client {
		return broadcastapi.NewClient(running.As(name, permissions...))
	}
}

func TestPermissions(t *testing.T) {
	as := start(t, t.TempDir())
	app := as("app")
	for _, action := range []string{"io.rubus.Fake", "IO.Rubus.Fake"} {
		require.ErrorIs(t, app.Send(t.Context(), broadcastapi.SendIn{Action: action}), ipc.PermissionDenied{Permission: sendSystemPermission})
		_, err := app.SendOrdered(t.Context(), broadcastapi.SendOrderedIn{Action: action})
		require.ErrorIs(t, err, ipc.PermissionDenied{Permission: sendSystemPermission})
	}
	require.ErrorIs(t, app.RemoveSticky(t.Context(), broadcastapi.RemoveStickyIn{Action: bootCompleted}), broadcastapi.NotOwner{Action: bootCompleted, Owner: "systemserver"})

	trusted, stranger := receive(t, as("guard", "com.example.keys"), broadcastapi.ReceiveIn{}), receive(t, as("stranger"), broadcastapi.ReceiveIn{})
	require.NoError(t, app.Send(t.Context(), broadcastapi.SendIn{Action: door, Extras: number(1), Permission: "com.example.keys"}))
	require.NoError(t, app.Send(t.Context(), broadcastapi.SendIn{Action: door, Extras: number(2)}))
	got := trusted.Next().Broadcast
	require.Equal(t, number(1), got.Extras)
	require.Equal(t, "app", got.Sender)
	require.Equal(t, number(2), stranger.Next().Broadcast.Extras)
}

func TestStickyHasNoGapAndNoRepeat(t *testing.T) {
	as := start(t, t.TempDir())
	sender, listener := as("sender"), as("listener")
	const last = 200
	sent := make(chan error, 1)
	go func() {
		var err error
		for n := 0; n <= last && err == nil; n++ {
			err = sender.Send(t.Context(), broadcastapi.SendIn{Action: door, Extras: number(n), Sticky: true})
		}
		sent <- err
	}()
	var inboxes []*inbox
	for range 20 {
		inboxes = append(inboxes, receive(t, listener, broadcastapi.ReceiveIn{}))
		time.Sleep(time.Millisecond) // to join at different points
	}
	require.NoError(t, <-sent)
	for _, r := range inboxes {
		var first struct{ N int }
		require.NoError(t, json.Unmarshal(r.Next().Broadcast.Extras, &first))
		for n := first.N + 1; n <= last; n++ {
			require.Equal(t, number(n), r.Next().Broadcast.Extras)
		}
	}
}

func TestStickyOutlivesARestartWithoutRepeating(t *testing.T) {
	dir := t.TempDir()
	before := start(t, dir)("app")
	require.NoError(t, before.Send(t.Context(), broadcastapi.SendIn{Action: door, Extras: number(1), Sticky: true}))
	both := broadcastapi.ReceiveIn{Actions: []string{door, bootCompleted}}
	r := receive(t, before, both)
	require.Equal(t, bootCompleted, r.Next().Broadcast.Action)
	both.After = r.Next().Broadcast.ID

	as := start(t, dir)
	require.Equal(t, number(1), receive(t, as("new"), broadcastapi.ReceiveIn{}).Next().Broadcast.Extras)
	resumed := receive(t, as("app"), both)
	require.ErrorIs(t, as("other").Send(t.Context(), broadcastapi.SendIn{Action: door, Sticky: true}), broadcastapi.NotOwner{Action: door, Owner: "app"})
	require.NoError(t, as("app").RemoveSticky(t.Context(), broadcastapi.RemoveStickyIn{Action: door}))
	late := receive(t, as("late"), broadcastapi.ReceiveIn{})
	require.NoError(t, as("app").Send(t.Context(), broadcastapi.SendIn{Action: door, Extras: number(2)}))
	require.Equal(t, number(2), resumed.Next().Broadcast.Extras)
	require.Equal(t, number(2), late.Next().Broadcast.Extras)
}

func TestSlowReceiverHoldsUpNobodyAndIsTold(t *testing.T) {
	as := start(t, t.TempDir())
	sender, slow, quick := as("sender"), receive(t, as("slow"), broadcastapi.ReceiveIn{}), receive(t, as("quick"), broadcastapi.ReceiveIn{})
	const count = 1000
	large := json.RawMessage(`{"text":"` + strings.Repeat("x", 2000) + `"}`)
	for range count {
		require.NoError(t, sender.Send(t.Context(), broadcastapi.SendIn{Action: door, Extras: large}))
		require.Zero(t, quick.Next().Missed)
	}
	var got, missed int64
	for got+missed < count {
		got, missed = got+1, missed+slow.Next().Missed
	}
	require.EqualValues(t, count, got+missed)
	require.Positive(t, missed)
}

func TestOrderedGoesByPriorityAndCanBeAborted(t *testing.T) {
	as := start(t, t.TempDir())
	low, high, middle := as("low"), as("high"), as("middle")
	lowBox := receive(t, low, broadcastapi.ReceiveIn{Priority: -5})
	highBox := receive(t, high, broadcastapi.ReceiveIn{Priority: 5})
	dying := receive(t, as("dying"), broadcastapi.ReceiveIn{Priority: 3})
	middleBox := receive(t, middle, broadcastapi.ReceiveIn{})

	sender, outcome := as("sender"), make(chan broadcastapi.SendOrderedOut)
	go func() {
		out, _ := sender.SendOrdered(t.Context(), broadcastapi.SendOrderedIn{Action: door, Result: number(1)})
		outcome <- out
	}()
	got := highBox.Next().Broadcast
	require.Equal(t, number(1), got.Result)
	require.ErrorIs(t, low.Finish(t.Context(), broadcastapi.FinishIn{Turn: got.Turn, Abort: true}), broadcastapi.NoSuchTurn{Turn: got.Turn})
	require.NoError(t, high.Finish(t.Context(), broadcastapi.FinishIn{Turn: got.Turn, Result: number(2)}))
	dying.Next()
	dying.Close()
	got = middleBox.Next().Broadcast
	require.Equal(t, number(2), got.Result)
	require.NoError(t, middle.Finish(t.Context(), broadcastapi.FinishIn{Turn: got.Turn, Abort: true}))
	require.Equal(t, broadcastapi.SendOrderedOut{Result: number(2), Aborted: true}, <-outcome)

	require.NoError(t, sender.Send(t.Context(), broadcastapi.SendIn{Action: door}))
	require.Zero(t, lowBox.Next().Broadcast.Turn, "it never saw the ordered one")
}

func TestEachReceiverOfAnOrderedBroadcastHasTenSeconds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := New(t.TempDir()).(*service)
		for range 3 {
			go func() {
				_ = s.Receive(t.Context(), broadcastapi.ReceiveIn{Actions: []string{door}}, func(broadcastapi.ReceiveOut) error { return nil })
			}()
		}
		synctest.Wait()
		began := time.Now()
		out, err := s.SendOrdered(t.Context(), broadcastapi.SendOrderedIn{Action: door, Result: number(1)})
		require.NoError(t, err)
		require.Equal(t, number(1), out.Result)
		require.Equal(t, 30*time.Second, time.Since(began))
	})
}

func TestLimits(t *testing.T) {
	app := start(t, t.TempDir())("app")
	for want, in := range map[string]broadcastapi.SendIn{
		"an action must be":       {Action: "../x"},
		"must be a JSON object":   {Action: door, Extras: json.RawMessage("[]")},
		"bytes in a broadcast's":  {Action: door, Extras: json.RawMessage(`{"a":"` + strings.Repeat("x", maxExtras) + `"}`)},
		"nesting in a broadcast'": {Action: door, Extras: json.RawMessage(`{"a":` + strings.Repeat("[", 29) + strings.Repeat("]", 29) + `}`)},
	} {
		require.ErrorContains(t, app.Send(t.Context(), in), want)
	}
	for n := range maxSticky {
		require.NoError(t, app.Send(t.Context(), broadcastapi.SendIn{Action: fmt.Sprint(door, n), Sticky: true}))
	}
	require.ErrorContains(t, app.Send(t.Context(), broadcastapi.SendIn{Action: door, Sticky: true}), "at most 64 sticky")

	synctest.Test(t, func(t *testing.T) {
		s := New(t.TempDir()).(*service)
		for range sendBurst {
			require.NoError(t, s.Send(t.Context(), broadcastapi.SendIn{Action: door}))
		}
		require.ErrorContains(t, s.Send(t.Context(), broadcastapi.SendIn{Action: door}), "at most 500 broadcasts a second")
	})
}
