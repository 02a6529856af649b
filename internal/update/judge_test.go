package update

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/internal/initconf"
	"github.com/rubus-os/rubus/internal/supervisor"
)

func TestJudge(t *testing.T) {
	for name, c := range map[string]struct {
		hadNetwork bool
		spoil      func(s *supervisor.Status, age time.Duration)
		failure    string
		after      time.Duration
	}{
		"healthy":           {true, func(*supervisor.Status, time.Duration) {}, "", 15 * time.Second},
		"a slow network":    {true, func(s *supervisor.Status, age time.Duration) { s.Conditions[initconf.Network] = age > time.Minute }, "", 75 * time.Second},
		"never had network": {false, func(s *supervisor.Status, _ time.Duration) { clear(s.Conditions) }, "", 15 * time.Second},
		"an app crashes":    {true, func(s *supervisor.Status, age time.Duration) { s.Processes[1].Restarts = int64(age) }, "", 15 * time.Second},
		"lost its network":  {true, func(s *supervisor.Status, _ time.Duration) { clear(s.Conditions) }, "after 4m0s, it has no network, which the build before it had", 4 * time.Minute},
		"stuck":             {true, func(s *supervisor.Status, _ time.Duration) { s.Phase = 500 }, "after 4m0s, it is at phase 500", 4 * time.Minute},
		"safe mode":         {true, func(s *supervisor.Status, _ time.Duration) { s.SafeMode = true }, "a critical process kept failing", 0},
		"stuck, with no network": {
			true, func(s *supervisor.Status, _ time.Duration) { s.Phase, s.Conditions = 500, nil },
			"after 4m0s, it is at phase 500, and it has no network, which the build before it had", 4 * time.Minute,
		},
		"a slow crash loop": {
			true, func(s *supervisor.Status, age time.Duration) {
				s.Processes[0].Restarts = int64(age / (10 * time.Second))
			},
			"after 4m0s, its critical processes have not been steady for 15s", 4 * time.Minute,
		},
	} {
		synctest.Test(t, func(t *testing.T) {
			began := time.Now()
			failure := Judge(t.Context(), initconf.DefaultTrial, c.hadNetwork, func() supervisor.Status {
				s := supervisor.Status{Phase: 1000, Conditions: map[string]bool{initconf.Network: true}, Processes: []initapi.Process{
					{Name: "systemserver", Critical: true, State: initapi.StateRunning}, {Name: "app", State: initapi.StateRunning},
				}}
				c.spoil(&s, time.Since(began))
				return s
			}, func(string) {})
			require.Equal(t, c.failure, failure, name)
			require.Equal(t, c.after, time.Since(began), name) // on the fake clock
		})
	}
}
