package test

import (
	"context"
	"fmt"
	"iter"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/api/logapi"
	"github.com/rubus-os/rubus/internal/ipctest"
	"github.com/rubus-os/rubus/internal/overview"
	"github.com/rubus-os/rubus/internal/testtool"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/system"
)

const lifecycleServices = `wake_on = ["com.example.Knock", "com.example.Secret"]
[[service]]
name = "sticky"
exported = true
[[service]]
name = "not-sticky"
restart = "not-sticky"
[[service]]
name = "redeliver"
restart = "redeliver"
`

// A subject is an app of its own for one test, whose every callback is a line of the log.
type subject struct {
	*testing.T
	device    device
	sys       *system.System
	name, dir string
	seen      int64
}

// expect checks the next lines. Since no line is passed over, it also shows what has not happened.
func (s *subject) expect(lines ...string) {
	s.Helper()
	for _, want := range lines {
		var got []logapi.Entry
		eventually(s, s.name+" says "+want, func() bool {
			out, _ := try[logapi.ReadOut](s.device, "io.rubus.Log.Read", logapi.ReadIn{Filter: &logapi.Filter{Process: s.name}, After: s.seen})
			got = out.Entries
			return len(got) > 0
		})
		require.Equal(s, want, got[0].Text)
		s.seen = got[0].Index
	}
}

func (s *subject) start(service, action string) {
	require.NoError(s, s.sys.Activity().StartService(s.Context(), system.Intent{App: s.name, Service: service, Action: action}))
}

func (s *subject) stop(service string) bool {
	was, err := s.sys.Activity().StopService(s.Context(), s.name, service)
	require.NoError(s, err)
	return was
}

func (s *subject) bind(action string) *ipctest.Reader[*ipc.Client] {
	return ipctest.Open(s, func(ctx context.Context) iter.Seq2[*ipc.Client, error] {
		return s.sys.Activity().Bind(ctx, system.Intent{App: s.name, Service: "sticky", Action: action})
	})
}

// stall makes the app hang in the callbacks that begin so; with "none", in none.
func (s *subject) stall(callback string) {
	file := filepath.Join(s.dir, "perm/home", s.name, "stall")
	write(s, file+".new", callback)
	require.NoError(s, os.Rename(file+".new", file))
}

func (s *subject) process(name string) overview.Process {
	return processOf(s.device.await("it answers", func(overview.Status) bool { return true }), name)
}

// kill returns once the activity service knows.
func (s *subject) kill() {
	pid := s.process(s.name).Pid
	require.Positive(s, pid)
	require.NoError(s, syscall.Kill(int(pid), syscall.SIGKILL))
	s.stall("none")
	eventually(s, "its death is known", func() bool {
		return !strings.Contains(s.device.rubus("dump", "activity"), fmt.Sprintf("%s: pid %d,", s.name, pid))
	})
}

func (s *subject) awaitDump(text string) {
	eventually(s, "the dump has "+text, func() bool {
		_, own, _ := strings.Cut(s.device.rubus("dump", "activity"), " "+s.name+": ")
		lines := strings.Split(own, "\n")
		return strings.Contains(strings.Join(lines[:min(len(lines), 4)], "\n"), text)
	})
}

// requireWorks calls the bound service, which lists its own home.
func (s *subject) requireWorks(client *ipc.Client) {
	out, err := ipc.Call[struct{ Output string }](s.Context(), client, &ipc.Description{Name: "com.example.Bound"}, "Run", map[string][]string{"words": {"ls", "../" + s.name}})
	require.NoError(s, err)
	require.Equal(s, "../"+s.name, out.Output)
}

var lifecycle = map[string]func(*subject){
	"starts-do-not-nest": func(s *subject) {
		require.Equal(s, initapi.StateIdle, s.process(s.name).State)
		s.start("sticky", "a")
		s.start("sticky", "b")
		s.expect("up", "create", "start a", "start b")
		require.True(s, s.stop("sticky"))
		require.False(s, s.stop("sticky"))
		s.start("sticky", "c")
		s.expect("destroy", "create", "start c")
		s.stop("sticky")
		s.expect("destroy")
		require.Equal(s, "exit status 0", s.device.awaitState(s.name, initapi.StateIdle).LastExit)
		s.start("sticky", "d")
		s.expect("up", "create", "start d")
	},
	"stop-self-needs-the-latest-id": func(s *subject) {
		s.start("sticky", "a")
		s.start("sticky", "stop-1")
		s.expect("up", "create", "start a", "start stop-1", "stopped false")
		s.start("sticky", "stop-0")
		s.expect("start stop-0", "stopped true", "destroy")
	},
	"killed-in-create": func(s *subject) {
		s.stall("create")
		s.start("not-sticky", "a")
		s.expect("up", "create")
		s.kill()
		s.expect("up", "create", "start a")
	},
	"sticky-killed-in-start-and-after-it": func(s *subject) {
		s.stall("start")
		s.start("sticky", "a")
		s.expect("up", "create", "start a")
		s.kill()
		s.expect("up", "create", "start restarted")
		s.kill()
		s.awaitDump("backs off for 4s")
		s.expect("up", "create", "start restarted")
	},
	"not-sticky-stays-down": func(s *subject) {
		s.start("not-sticky", "a")
		s.expect("up", "create", "start a")
		s.kill()
		require.False(s, s.stop("not-sticky"))
		s.start("sticky", "b")
		s.expect("up", "create", "start b")
	},
	"redelivers-three-times": func(s *subject) {
		for _, action := range []string{"finished", "stop-1"} {
			s.start("redeliver", action)
		}
		s.expect("up", "create", "start finished", "start stop-1", "stopped false")
		for range 3 {
			s.kill()
			s.expect("up", "create", "start stop-1 again", "stopped false")
		}
		s.kill()
		s.awaitDump("redeliver: created false, started false, 0 unfinished")
	},
	"killed-in-destroy": func(s *subject) {
		s.stall("destroy")
		s.start("sticky", "stop-0")
		s.expect("up", "create", "start stop-0", "stopped true", "destroy")
		s.kill()
		s.start("sticky", "b")
		s.expect("up", "create", "start b")
	},
	"binds-once-for-each-intent": func(s *subject) {
		first := s.bind("a")
		s.requireWorks(first.Next())
		second, other := s.bind("a"), s.bind("b")
		second.Next()
		other.Next()
		s.expect("up", "create", "bind a", "bind b")
		first.Close()
		s.start("sticky", "x")
		s.expect("start x")
		s.stop("sticky")
		second.Close()
		s.expect("unbind a")
		other.Close()
		s.expect("unbind b", "destroy")
	},
	"rebinds-if-asked": func(s *subject) {
		s.start("sticky", "x")
		s.expect("up", "create", "start x")
		for _, round := range [][]string{{"plain", "bind plain"}, {"plain"}, {"returning", "bind returning"}, {"returning", "rebind returning"}} {
			client := s.bind(round[0])
			s.requireWorks(client.Next())
			client.Close()
			s.expect(append(round[1:], "unbind "+round[0])...)
		}
	},
	"killed-in-bind-and-while-bound": func(s *subject) {
		s.stall("bind")
		client := s.bind("a")
		s.expect("up", "create", "bind a")
		s.kill()
		s.requireWorks(client.Next())
		s.expect("up", "create", "bind a")
		s.kill()
		require.Nil(s, client.Next())
		s.requireWorks(client.Next())
		s.expect("up", "create", "bind a")
	},
	"killed-in-unbind-and-rebind": func(s *subject) {
		s.start("sticky", "x")
		s.expect("up", "create", "start x")
		for _, step := range []string{"rebind", "unbind"} {
			s.stall(step)
			client := s.bind("returning")
			client.Next()
			client.Close()
			if s.expect("bind returning", "unbind returning"); step == "rebind" {
				client = s.bind("returning")
				s.expect("rebind returning")
				client.Close()
				s.awaitDump("sticky: created true, started true, 0 unfinished, 0 clients")
			}
			s.kill()
			s.expect("up", "create", "start restarted")
		}
	},
	"a-binding-without-auto-create": func(s *subject) {
		client := ipctest.Open(s, func(ctx context.Context) iter.Seq2[*ipc.Client, error] {
			return s.sys.Activity().BindIfRunning(ctx, system.Intent{App: s.name, Service: "sticky"})
		})
		s.awaitDump("sticky: created false, started false, 0 unfinished, 1 clients")
		s.start("sticky", "x")
		s.requireWorks(client.Next())
		s.expect("up", "create", "bind", "start x")
		s.stop("sticky")
		require.Nil(s, client.Next())
		s.expect("unbind", "destroy")
	},
	"binding-dies": func(s *subject) {
		for _, end := range []func(){
			func() { s.device.install(probeApp(s.T, host, s.name, "2", lifecycleServices)) },
			func() { s.device.rubus("uninstall", "--yes", s.name) },
		} {
			client := s.bind("a")
			s.requireWorks(client.Next())
			end()
			got, err := client.Try()
			if err == nil && got == nil { // its process may end first
				_, err = client.Try()
			}
			require.ErrorIs(s, err, system.ErrBindingDied)
		}
	},
	"not-responding": func(s *subject) {
		s.stall("start a")
		s.start("sticky", "a")
		s.start("redeliver", "b")
		s.expect("up", "create", "start a")
		require.Contains(s, s.device.awaitReport("hang", s.name, "not responding: start of sticky has taken 20s").Text, "main.say(")
		require.Greater(s, s.device.awaitLine(s.name, "start b", 0).Run, int64(1), "no other callback has run meanwhile")
	},
	"a-broadcast-wakes-it": func(s *subject) {
		s.stall("broadcast")
		for _, m := range []system.Message{{Action: "com.example.Secret", Permission: "gpio"}, {Action: "com.example.Knock", Extras: map[string]string{"Do": "a"}}, {Action: "com.example.Knock"}} {
			require.NoError(s, s.sys.Broadcasts().Send(s.Context(), m))
		}
		s.expect("up", "broadcast com.example.Knock 0 a")
		s.kill()
		s.expect("up", "broadcast com.example.Knock 0")
	},
}

func TestAppsInTheSimulator(t *testing.T) {
	t.Parallel()
	i := newInstance(t)
	running := startSession(t, testtool.Command(t, tool, "sim", "-c", i.save(t)))
	defer running.interrupt()
	dir := filepath.Join(i.dir, "build/sim")
	sys := system.ConnectTo(dir)
	defer sys.Close()
	with := func(name string, test func(*subject)) {
		t.Run(name, func(t *testing.T) {
			manifest := lifecycleServices
			if name != "a-broadcast-wakes-it" {
				_, manifest, _ = strings.Cut(manifest, "\n")
			}
			s := &subject{T: t, device: device{running.client, t}, sys: sys, name: name, dir: dir}
			s.device.install(probeApp(t, host, name, "1", manifest))
			test(s)
		})
	}
	// They mostly wait, so they run at once, whatever -parallel says. An install takes its turn.
	var waiting sync.WaitGroup
	for name, test := range lifecycle {
		waiting.Go(func() { with(name, test) })
	}
	waiting.Wait()

	with("systemserver-is-killed", func(s *subject) {
		client := s.bind("a")
		bound := client.Next()
		s.stall("start")
		s.start("redeliver", "x")
		s.expect("up", "create", "bind a", "create", "start x")
		require.NoError(s, syscall.Kill(int(s.process("systemserver").Pid), syscall.SIGKILL))
		s.stall("none")
		s.requireWorks(bound)
		s.device.await("it is back", func(status overview.Status) bool {
			return processOf(status, "systemserver").Restarts == 1 && status.BootPhase == 1000
		})
		require.NoError(s, s.sys.Power().AwaitIdle(s.Context()))
		eventually(s, "it can be called", func() bool { return strings.Contains(s.device.rubus("dump", "activity"), s.name) })
		s.awaitDump("sticky: created true, started false, 0 unfinished, 2 clients")
		s.awaitDump("sticky: created true, started false, 0 unfinished, 1 clients")
		s.start("redeliver", "y")
		s.expect("start y")
		s.kill()
		require.Nil(s, client.Next())
		s.expect("up", "create", "bind a", "create", "start x again", "start y again")
	})
	for name, check := range map[string]func(*testing.T, device, *system.System, string){
		"bad packages": checkBadPackages, "a crash loop": checkAppRollback, "permissions": checkAppPermissions, "alarms and jobs": checkWaking, "data": checkAppData,
	} {
		t.Run(name, func(t *testing.T) { check(t, device{running.client, t}, sys, dir) })
	}
}
