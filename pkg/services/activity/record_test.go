package activity

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/api/installdapi"
)

// The rules of the lifecycle are tested across real processes, in test/. These are the ones that take minutes.

func sticky() *record {
	r := &record{Components: map[string]*component{}}
	r.describe(installdapi.Entry{Services: []installdapi.Service{{Name: "s", Restart: "sticky"}}})
	r.Components["s"].start(r.self("s"), false)
	return r
}

func TestBackoff(t *testing.T) {
	r, now := sticky(), time.Second
	for _, step := range [][2]time.Duration{{1, 1}, {1, 4}, {59, 16}, {1, 64}, {1, 256}, {1, 1024}, {1, 1024}, {60, 1}, {1, 4}} {
		lived, wait := step[0]*time.Second, step[1]*time.Second
		require.Equal(t, verdict{activate: true}, r.advance(1, now))
		r.observe(initapi.AppRun{StartedMicros: now.Microseconds(), PID: 5}, now)
		r.observe(initapi.AppRun{StartedMicros: now.Microseconds()}, now+lived)
		now += lived + wait
		require.Equal(t, verdict{again: now}, r.advance(1, now-1))
	}
}

func TestLateWordOfInitChangesNothing(t *testing.T) {
	r := sticky()
	for _, run := range []initapi.AppRun{{StartedMicros: 2, PID: 5}, {StartedMicros: 1}, {}} {
		r.observe(run, time.Second)
	}
	require.Zero(t, r.Backoff)
	for _, run := range []initapi.AppRun{{StartedMicros: 2}, {StartedMicros: 2, PID: 5}, {StartedMicros: 2}} {
		r.observe(run, time.Second)
	}
	require.Equal(t, time.Second, r.Backoff)
	r.observe(initapi.AppRun{StartedMicros: 3}, time.Second) // a whole run, between two words
	require.Equal(t, 4*time.Second, r.Backoff)
	r.observe(initapi.AppRun{StartedMicros: 3, Stopped: true}, time.Second)
	require.Equal(t, verdict{}, r.advance(1, time.Hour), "a stopped app stays down")
}

func TestAppThatNeverAttachesIsNotResponding(t *testing.T) {
	r := sticky()
	r.observe(initapi.AppRun{StartedMicros: 1, PID: 5}, time.Second)
	require.Equal(t, verdict{again: 21 * time.Second}, r.advance(1, time.Second))
	require.Contains(t, r.advance(2, 21*time.Second).hang, "has not called app.Run")
}
