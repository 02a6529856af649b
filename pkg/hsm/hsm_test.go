package hsm_test

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/pkg/hsm"
)

func Example() {
	var door *hsm.Machine[string]
	closed := &hsm.State[string]{Name: "closed"}
	locked := &hsm.State[string]{Name: "locked", Parent: closed}
	open := &hsm.State[string]{Name: "open", Enter: func() { fmt.Println("the door opens") }}
	closed.Handle = func(message string) bool {
		if message == "push" {
			door.TransitionTo(open)
		}
		return true
	}
	locked.Handle = func(message string) bool {
		if message == "unlock" {
			door.TransitionTo(closed)
		} else {
			door.Defer()
		}
		return true
	}
	door = hsm.New("door", locked, open)
	_ = door.Send("push")
	_ = door.Send("unlock")
	door.Quit()
	_ = door.Run(context.Background())
	fmt.Print(door.Mermaid())
	// Output:
	// the door opens
	// stateDiagram-v2
	//   state "closed" as s0 {
	//     state "locked" as s1
	//   }
	//   state "open" as s2
	//   [*] --> s1
	//   s1 --> s0
	//   s0 --> s2
}

// recorder returns a machine with one state, which notes what it sees.
func recorder(seen *[]string, react func(*hsm.Machine[string], string)) *hsm.Machine[string] {
	var m *hsm.Machine[string]
	m = hsm.New("test", &hsm.State[string]{
		Name: "only",
		Exit: func() { *seen = append(*seen, "exit") },
		Handle: func(message string) bool {
			*seen = append(*seen, message)
			react(m, message)
			return true
		},
	})
	return m
}

func TestDelayedMessages(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var seen []string
		var cancelQueued func()
		m := recorder(&seen, func(_ *hsm.Machine[string], message string) {
			if message == "slow" {
				time.Sleep(2 * time.Second) // the timeout fires meanwhile
				cancelQueued()
			}
		})
		after := func(seconds time.Duration, message string) func() {
			cancel, err := m.SendAfter(seconds*time.Second, message)
			require.NoError(t, err)
			return cancel
		}
		after(9, "late")
		after(1, "slow")
		cancelQueued = after(2, "stale timeout")
		after(5, "cancelled")()
		after(60, "after the end")
		ctx, cancel := context.WithTimeout(t.Context(), 10*time.Second)
		defer cancel()
		require.NoError(t, m.Run(ctx))
		require.Equal(t, []string{"slow", "late", "exit"}, seen)
		require.Nil(t, m.Current())
	})
}

func TestQuitNowSkipsTheQueue(t *testing.T) {
	var seen []string
	m := recorder(&seen, func(m *hsm.Machine[string], _ string) {
		require.True(t, m.In(m.Current()))
		m.QuitNow()
	})
	require.NoError(t, m.Send("first"))
	require.NoError(t, m.Send("second"))
	require.NoError(t, m.Run(t.Context()))
	require.Equal(t, []string{"first", "exit"}, seen)
	require.ErrorIs(t, m.Send("third"), hsm.ErrQuit)
}

func TestQueueIsBounded(t *testing.T) {
	m := recorder(new([]string), nil)
	for range hsm.MaxQueue {
		require.NoError(t, m.Send(""))
	}
	require.ErrorIs(t, m.Send(""), hsm.ErrFull)
	_, err := m.SendAfter(time.Hour, "")
	require.ErrorIs(t, err, hsm.ErrFull)
}

func TestEndlessTransitionsFail(t *testing.T) {
	state := &hsm.State[int]{Name: "restless"}
	m := hsm.New("test", state)
	state.Enter = func() { m.TransitionTo(state) }
	require.EqualError(t, m.Run(t.Context()), "test: 100 transitions followed from start, the last to restless")
	require.Len(t, m.History(), hsm.HistoryLength)
}

func TestDumpKeepsMessagesPrivate(t *testing.T) {
	type join struct{ passphrase string }
	idle, busy := &hsm.State[join]{Name: "idle"}, &hsm.State[join]{Name: "busy"}
	m := hsm.New("wifi", idle)
	idle.Handle = func(join) bool {
		m.TransitionTo(busy)
		return true
	}
	require.NoError(t, m.Send(join{"hunter22"}))
	m.Quit()
	require.NoError(t, m.Run(t.Context()))
	var dump strings.Builder
	m.Dump(&dump)
	require.Contains(t, dump.String(), "idle -> busy  on join\n")
	require.NotContains(t, dump.String(), "hunter22")
}
