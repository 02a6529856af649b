package supervisor

import (
	"errors"
	"io"
	"log"
	"slices"
	"sync"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/internal/initconf"
	"github.com/rubus-os/rubus/internal/textfile"
)

func TestMain(m *testing.M) {
	log.SetOutput(io.Discard)
	goleak.VerifyTestMain(m)
}

// A fakeChild ends when the test says so, or as its manners say on a signal.
type fakeChild struct {
	world   *world
	name    string
	pid     int
	exit    chan Exit
	gone    chan struct{}
	allGone func()
}

// manners says how a program takes being stopped.
type manners struct {
	flush      time.Duration // how long its children need after TERM
	unkillable bool
	missing    bool
}

func (c *fakeChild) PID() int      { return c.pid }
func (c *fakeChild) Wait() Exit    { return <-c.exit }
func (c *fakeChild) Memory() int64 { return 1 }

func (c *fakeChild) WaitAll() Remains {
	<-c.gone
	return Remains{LastLines: []string{"last words"}}
}

func (c *fakeChild) end(exit Exit) {
	select {
	case c.exit <- exit:
	default:
	}
}

func (c *fakeChild) Signal(sig syscall.Signal) {
	c.world.record(sig.String() + " " + c.name)
	c.end(Exit{Code: 2})
}

func (c *fakeChild) SignalAll(sig syscall.Signal) {
	c.world.record(sig.String() + " " + c.name)
	m := c.world.manners[c.name]
	if m.unkillable {
		return
	}
	c.end(Exit{Signal: sig})
	if sig == syscall.SIGKILL {
		m.flush = 0
	}
	time.AfterFunc(m.flush, c.allGone)
}

type world struct {
	*Supervisor
	t       *testing.T
	manners map[string]manners
	// goSafe is the answer to a crash loop.
	goSafe bool

	log      sync.Mutex
	events   []string
	children []*fakeChild
	failed   []Failure
	loops    int
}

// inWorld runs a test on fake time, with the processes of an init.toml.
func inWorld(t *testing.T, config string, test func(*world), setup ...func(*world)) {
	t.Helper()
	parsed, err := initconf.Parse(textfile.File{Name: "init.toml", Text: config})
	require.NoError(t, err)
	synctest.Test(t, func(t *testing.T) {
		w := &world{t: t, manners: map[string]manners{}}
		w.Supervisor = New(w, Hooks{
			Failed:    func(f Failure) { w.failed = append(w.failed, f) },
			CrashLoop: func(Failure) bool { w.loops++; return w.goSafe },
		}, false)
		for _, prepare := range setup {
			prepare(w)
		}
		w.Add(parsed.Processes...)
		test(w)
		w.Shutdown()
		for _, child := range w.children {
			child.end(Exit{})
			child.allGone()
		}
	})
}

func (w *world) Launch(p initconf.Process, _ int) (Child, error) {
	if w.manners[p.Name].missing {
		return nil, errors.New("no such file")
	}
	w.record("start " + p.Name)
	child := &fakeChild{world: w, name: p.Name, pid: 100 + len(w.children), exit: make(chan Exit, 1), gone: make(chan struct{})}
	child.allGone = sync.OnceFunc(func() { close(child.gone) })
	w.children = append(w.children, child)
	return child, nil
}

func (w *world) record(event string) {
	w.log.Lock()
	defer w.log.Unlock()
	w.events = append(w.events, event)
}

// expect checks what has happened since it was last called.
func (w *world) expect(want ...string) {
	w.t.Helper()
	synctest.Wait()
	w.log.Lock()
	defer w.log.Unlock()
	require.Equal(w.t, want, w.events)
	w.events = nil
}

func (w *world) status(name string) initapi.Process {
	synctest.Wait()
	all := w.Status().Processes
	return all[slices.IndexFunc(all, func(p initapi.Process) bool { return p.Name == name })]
}

func (w *world) child(name string) *fakeChild {
	w.t.Helper()
	pid := w.status(name).PID
	require.NotZero(w.t, pid, "%s is not alive", name)
	return w.children[pid-100]
}

func (w *world) ready(name string) { require.NoError(w.t, w.Ready(w.child(name).pid)) }

func (w *world) exit(name string, code int) {
	w.child(name).end(Exit{Code: code})
	synctest.Wait()
}

// untilRestart returns how long it takes until the process is started again.
func (w *world) untilRestart(name string) time.Duration {
	began := time.Now()
	for w.status(name).PID == 0 {
		time.Sleep(50 * time.Millisecond)
	}
	return time.Since(began)
}
