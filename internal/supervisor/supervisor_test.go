package supervisor

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/internal/initconf"
)

const chain = `process = [
  { name = "app", uid = 4, app = true },
  { name = "server", uid = 3, needs = ["left", "right"], notify = true, critical = true },
  { name = "base", uid = 0, notify = true },
  { name = "left", uid = 1, needs = ["base"], notify = true },
  { name = "right", uid = 2, needs = ["base"], notify = true },
]`

const single = `process = [{ name = "p", uid = 1 }]`

func (w *world) bootChain() {
	for _, name := range []string{"base", "left", "right", "server"} {
		w.ready(name)
	}
	require.NoError(w.t, w.SetPhase(w.child("server").pid, 1000))
	w.expect("start base", "start left", "start right", "start server", "start app")
}

func TestStartsInOrderAndInParallel(t *testing.T) {
	inWorld(t, chain, func(w *world) {
		w.expect("start base")
		time.Sleep(10 * time.Second) // a daemon that is slow to listen
		w.expect()
		w.ready("base")
		w.expect("start left", "start right")
		w.ready("right")
		require.Equal(t, []string{"left"}, w.status("server").WaitingFor)
		w.ready("left")
		w.expect("start server")
		require.NoError(t, w.SetPhase(w.child("server").pid, 550))
		require.Equal(t, []string{"phase 600"}, w.status("app").WaitingFor)
		require.NoError(t, w.SetPhase(w.child("server").pid, 600))
		w.expect("start app")

		var order []string
		for _, p := range w.Status().Processes {
			order = append(order, p.Name)
		}
		require.Equal(t, []string{"base", "left", "right", "server", "app"}, order)
	})
}

func TestLateLease(t *testing.T) {
	inWorld(t, `process = [{ name = "p", uid = 1, needs = ["network"] }]`, func(w *world) {
		time.Sleep(40 * time.Second)
		require.Equal(t, initapi.StateWaiting, w.status("p").State)
		require.Equal(t, []string{"network"}, w.status("p").WaitingFor)
		w.SetCondition(initconf.Network, true)
		w.expect("start p")
	})
}

func TestDNSServerStartsBeforeTheClockIsSet(t *testing.T) {
	inWorld(t, `process = [
	  { name = "dns", uid = 1, needs = ["network"] },
	  { name = "uploader", uid = 2, needs = ["clock"] },
	]`, func(w *world) {
		w.SetCondition(initconf.Network, true)
		w.expect("start dns")
		require.Equal(t, []string{"clock"}, w.status("uploader").WaitingFor)
		w.SetCondition(initconf.Clock, true)
		w.expect("start uploader")
	})
}

func TestAfterGivesWayToAFailureAndNeedsDoesNot(t *testing.T) {
	inWorld(t, `process = [
	  { name = "daemon", uid = 1, notify = true },
	  { name = "soft", uid = 2, after = ["daemon"] },
	  { name = "hard", uid = 3, needs = ["daemon"] },
	]`, func(w *world) {
		w.expect("start daemon")
		w.exit("daemon", 1)
		w.expect("killed daemon", "start soft")
		require.Equal(t, []string{"daemon"}, w.status("hard").WaitingFor)
		require.Equal(t, []string{"last words"}, w.status("daemon").LastLines)
	})
}

func TestBackoffGrowsAndResets(t *testing.T) {
	inWorld(t, single, func(w *world) {
		for _, millis := range []time.Duration{100, 200, 400, 800, 1600, 3200, 6400, 12800, 25600, 30000, 30000} {
			w.exit("p", 1)
			require.Equal(t, millis*time.Millisecond, w.untilRestart("p"))
		}
		time.Sleep(59 * time.Second)
		w.exit("p", 0)
		require.Equal(t, 30*time.Second, w.untilRestart("p"))
		time.Sleep(time.Minute)
		w.exit("p", 1)
		require.Equal(t, 100*time.Millisecond, w.untilRestart("p"))
		require.EqualValues(t, 13, w.status("p").Restarts)
		require.Zero(t, w.loops, "it is not critical")
	})
}

func TestExit125StaysDownUntilStarted(t *testing.T) {
	inWorld(t, single, func(w *world) {
		w.exit("p", 125)
		time.Sleep(time.Hour)
		require.Equal(t, initapi.StateStopped, w.status("p").State)
		require.Empty(t, w.failed)
		require.NoError(t, w.Start("p"))
		require.Equal(t, initapi.StateRunning, w.status("p").State)
	})
}

func TestOneshotIsReadyWhenItHasSucceeded(t *testing.T) {
	inWorld(t, `process = [{ name = "setup", uid = 1, oneshot = true }, { name = "p", uid = 2, needs = ["setup"] }]`, func(w *world) {
		w.ready("setup")
		w.exit("setup", 1)
		w.untilRestart("setup")
		require.Equal(t, initapi.StateWaiting, w.status("p").State)
		w.exit("setup", 0)
		time.Sleep(time.Hour)
		require.Equal(t, initapi.StateDone, w.status("setup").State)
		require.Equal(t, initapi.StateRunning, w.status("p").State)
	})
}

func TestStartStopRestart(t *testing.T) {
	inWorld(t, `process = [{ name = "p", uid = 1, disabled = true }]`, func(w *world) {
		w.expect()
		require.NoError(t, w.Start("p"))
		require.NoError(t, w.Start("p"))
		w.expect("start p")
		require.NoError(t, w.Restart(w.t.Context(), "p"))
		w.expect("terminated p", "start p")
		require.NoError(t, w.Stop(w.t.Context(), "p"))
		time.Sleep(time.Hour)
		w.expect("terminated p")

		require.NoError(t, w.Start("p"))
		w.exit("p", 1)
		require.NoError(t, w.Stop(w.t.Context(), "p")) // during back-off
		time.Sleep(time.Hour)
		w.expect("start p", "killed p")
		require.Len(t, w.failed, 1)
		require.Equal(t, initapi.NoSuchProcess{Name: "q"}, w.Start("q"))
		require.Equal(t, initapi.NotSupervised{}, w.Ready(1))
	})
}

func TestLazyServiceRunsOnDemand(t *testing.T) {
	inWorld(t, `process = [{ name = "p", uid = 1, lazy = true, provides = ["a.b"] }]`, func(w *world) {
		require.Equal(t, initapi.StateIdle, w.status("p").State)
		require.NoError(t, w.Activate("p"))
		w.exit("p", 0)
		require.Equal(t, initapi.StateIdle, w.status("p").State)
		require.NoError(t, w.Stop(w.t.Context(), "p"))
		require.NoError(t, w.Activate("p"))
		require.Equal(t, initapi.StateStopped, w.status("p").State)
	})
}

func TestPlainProgramThatExitsWithZeroStaysDown(t *testing.T) {
	inWorld(t, "", func(w *world) {
		w.Add(initconf.PlainProcess("/gokrazy/p"))
		child := w.child("p")
		w.exit("p", 0)
		w.expect("start p") // what it forked is not killed
		child.allGone()
		time.Sleep(time.Hour)
		require.Equal(t, initapi.StateStopped, w.status("p").State)
	})
}

func TestNeverReadyIsAHang(t *testing.T) {
	inWorld(t, `process = [{ name = "p", uid = 1, notify = true, ready_timeout = "20s" }]`, func(w *world) {
		time.Sleep(20 * time.Second)
		w.expect("start p", "quit p", "killed p")
		require.True(t, w.failed[0].Hang)
		require.Equal(t, "not ready after 20s", w.status("p").LastExit)
	})
}

func TestMissingProgramIsAFailure(t *testing.T) {
	inWorld(t, single, func(w *world) {
		require.Equal(t, initapi.StateBackoff, w.status("p").State)
		require.Equal(t, "cannot start: no such file", w.status("p").LastExit)
	}, func(w *world) { w.manners["p"] = manners{missing: true} })
}

func TestFifthFailureInFourMinutesIsACrashLoop(t *testing.T) {
	inWorld(t, `process = [{ name = "p", uid = 1, critical = true }]`, func(w *world) {
		for range 8 {
			w.exit("p", 1)
			time.Sleep(61 * time.Second)
		}
		require.Zero(t, w.loops)
		time.Sleep(loopWindow)
		for range 5 {
			require.Zero(t, w.loops)
			w.exit("p", 1)
			time.Sleep(59 * time.Second)
		}
		require.Equal(t, 1, w.loops)
	})
}

func TestSafeModeStopsAppsAndNeverLoopsAgain(t *testing.T) {
	inWorld(t, chain, func(w *world) {
		w.bootChain()
		for range 20 {
			w.exit("server", 1)
			w.untilRestart("server")
		}
		require.Equal(t, 1, w.loops)
		require.True(t, w.Status().SafeMode)
		require.Equal(t, []string{"a boot without safe mode"}, w.status("app").WaitingFor)
		require.NoError(t, w.Start("app"))
		require.Equal(t, initapi.StateRunning, w.status("app").State)
	}, func(w *world) { w.goSafe = true })
}

func TestPhaseLapsesWithItsReporterAndAppsGoOn(t *testing.T) {
	inWorld(t, chain, func(w *world) {
		w.bootChain()
		w.exit("server", 1)
		require.Zero(t, w.Status().Phase)
		require.Equal(t, initapi.StateRunning, w.status("app").State)
		w.exit("app", 1)
		require.Equal(t, firstBackoff, w.untilRestart("app"))
	})
}

func TestShutdownRunsInReverseAndGivesChildrenTheirTime(t *testing.T) {
	inWorld(t, chain, func(w *world) {
		w.bootChain()
		began := time.Now()
		w.Shutdown()
		w.expect("terminated app", "terminated server", "terminated left", "terminated right", "terminated base")
		require.Equal(t, 5*time.Second, time.Since(began))
		require.Equal(t, initapi.ShuttingDown{}, w.Start("app"))
	}, func(w *world) { w.manners["app"] = manners{flush: 5 * time.Second} })
}

func TestShutdownOrderHoldsAcrossAStoppedProcess(t *testing.T) {
	inWorld(t, chain, func(w *world) {
		w.bootChain()
		for _, name := range []string{"app", "left", "right"} {
			require.NoError(t, w.Stop(w.t.Context(), name))
		}
		w.expect("terminated app", "terminated left", "terminated right")
		go w.Shutdown()
		w.expect("terminated server")
		time.Sleep(time.Second)
		w.expect("terminated base")
	}, func(w *world) { w.manners["server"] = manners{flush: time.Second} })
}

func TestShutdownEndsEvenIfAKillDoesNot(t *testing.T) {
	inWorld(t, single, func(w *world) {
		began := time.Now()
		w.Shutdown()
		w.expect("start p", "terminated p", "killed p")
		require.Equal(t, 25*time.Second, time.Since(began))
	}, func(w *world) { w.manners["p"] = manners{unkillable: true} })
}

func TestWhileStoppedLeavesAProcessAsItWas(t *testing.T) {
	inWorld(t, single, func(w *world) {
		w.expect("start p")
		require.NoError(w.t, w.WhileStopped(w.t.Context(), "p", func() error {
			require.NoError(w.t, w.Start("p"))
			time.Sleep(time.Minute)
			require.Zero(w.t, w.status("p").PID)
			return nil
		}))
		require.Equal(w.t, initapi.StateRunning, w.status("p").State)

		require.NoError(w.t, w.Stop(w.t.Context(), "p"))
		require.NoError(w.t, w.WhileStopped(w.t.Context(), "p", func() error { return nil }))
		require.Equal(w.t, initapi.StateStopped, w.status("p").State)
	})
}
