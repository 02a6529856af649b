package systemserver

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/rubus-os/rubus/api/dropboxapi"
	"github.com/rubus-os/rubus/api/systemserverapi"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/services"
)

func TestMain(m *testing.M) {
	log.SetOutput(io.Discard)
	goleak.VerifyTestMain(m)
}

// A rig runs a server on fake time, and notes every call that it makes.
type rig struct {
	*Server
	t       *testing.T
	config  Config
	feature chan bool
	done    chan error
	stop    context.CancelFunc

	mu      sync.Mutex
	calls   []string
	reports []dropboxapi.AddIn
	// tricks holds what a call does, once, by the words that note it.
	tricks map[string]func() error
	hosts  map[string]services.Host
}

func (r *rig) note(call string) error {
	r.mu.Lock()
	trick := r.tricks[call]
	delete(r.tricks, call)
	if call[len(call)-4:] != "Dump" {
		r.calls = append(r.calls, call)
	}
	r.mu.Unlock()
	if trick != nil {
		return trick()
	}
	return nil
}

func (r *rig) take() []string {
	synctest.Wait()
	r.mu.Lock()
	defer r.mu.Unlock()
	calls := r.calls
	r.calls = nil
	return calls
}

func (r *rig) service(i int) systemserverapi.Service {
	synctest.Wait()
	status, _ := r.GetStatus(r.t.Context())
	return status.Services[i]
}

type noting struct {
	*rig
	name string
}

func (n noting) Start(_ context.Context, host services.Host) error {
	n.hosts[n.name] = host
	return errors.Join(host.Publish(ipc.Interface{Description: &ipc.Description{Name: "x." + n.name}}), n.note(n.name+" Start"))
}

func (n noting) BootPhase(_ context.Context, phase services.Phase) error {
	return n.note(fmt.Sprint(n.name, " ", phase))
}
func (n noting) SystemReady(context.Context) error { return n.note(n.name + " ready") }
func (n noting) Stop(context.Context) error        { return n.note(n.name + " Stop") }
func (n noting) Dump(w io.Writer)                  { fmt.Fprint(w, "dump of ", n.name, n.note(n.name+" Dump")) }

func newRig(t *testing.T, tricks map[string]func() error, entries ...Entry) *rig {
	r := &rig{t: t, tricks: tricks, hosts: map[string]services.Host{}, feature: make(chan bool, 1)}
	for i := range entries {
		entries[i].New = func() services.Service { return noting{r, entries[i].Name} }
	}
	r.config = Config{
		Services: entries, RunDir: t.TempDir(),
		Features: []Probe{{Feature: "radio", Watch: func(ctx context.Context, set func(bool)) error {
			for set(false); ; {
				select {
				case present := <-r.feature:
					set(present)
				case <-ctx.Done():
					return nil
				}
			}
		}}},
		Publish: func(context.Context, ipc.Interface) (func(), error) { return func() {}, nil },
		Reached: func(_ context.Context, phase services.Phase) error { return r.note(fmt.Sprint("phase ", phase)) },
		Abort:   func() { _ = r.note("abort") },
		Report: func(_ context.Context, report dropboxapi.AddIn) error {
			r.mu.Lock()
			defer r.mu.Unlock()
			r.reports = append(r.reports, report)
			return nil
		},
	}
	r.run()
	return r
}

func (r *rig) run() {
	ctx, stop := context.WithCancel(r.t.Context())
	server, done := New(r.config), make(chan error, 1)
	r.Server, r.done, r.stop = server, done, stop
	go func() { done <- server.Run(ctx) }()
}

func life(name string) (calls []string) {
	for _, step := range []string{"Start", "100", "480", "500", "ready", "550", "600", "1000"} {
		calls = append(calls, name+" "+step)
	}
	return calls
}

func TestBootAndShutdownOrder(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, nil, Entry{Name: "a"}, Entry{Name: "b"})
		require.Equal(t, []string{
			"a Start", "b Start", "a 100", "b 100", "phase 100", "a 480", "b 480", "phase 480", "a 500", "b 500", "phase 500",
			"a ready", "b ready", "a 550", "b 550", "phase 550", "a 600", "b 600", "phase 600", "a 1000", "b 1000", "phase 1000",
		}, r.take())
		r.stop()
		require.Equal(t, []string{"b Stop", "a Stop"}, r.take())
	})
}

func TestServiceWaitsForItsFeatureAndCatchesUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, nil, Entry{Name: "wifi", Feature: "radio"})
		require.Len(t, r.take(), 6, "only the phases")
		dumps, err := r.Dump(t.Context(), systemserverapi.DumpIn{})
		require.NoError(t, err)
		require.Contains(t, dumps.Dumps[0].Text, `lacks the feature "radio"`)

		r.feature <- true
		require.Equal(t, life("wifi"), r.take())
		r.feature <- false
		require.Equal(t, systemserverapi.StateRunning, r.service(0).State)
		_, err = r.Dump(t.Context(), systemserverapi.DumpIn{Service: "nope"})
		require.Equal(t, systemserverapi.NoSuchService{Name: "nope"}, err)
	})
}

func TestFailureIsRecordedAndTheBootGoesOn(t *testing.T) {
	for call, want := range map[string]string{"bad Start": "Start: panic: boom", "bad 500": "BootPhase(500): panic: boom", "bad ready": "SystemReady: panic: boom"} {
		synctest.Test(t, func(t *testing.T) {
			r := newRig(t, map[string]func() error{call: func() error { panic("boom") }}, Entry{Name: "bad"}, Entry{Name: "good"})
			calls := r.take()
			require.Subset(t, calls, append(life("good"), "bad Stop", "phase 1000"))
			require.NotContains(t, calls, "bad 550")
			require.Equal(t, systemserverapi.StateFailed, r.service(0).State)
			require.Equal(t, want, r.service(0).LastError)
			require.Empty(t, r.service(0).Interfaces)
			require.Contains(t, r.reports[0].Text, "server_test.go")

			time.Sleep(firstRetry)
			require.Equal(t, life("bad"), r.take())
		})
	}
}

func TestLaterFailuresStayWithTheirService(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, nil, Entry{Name: "bad"}, Entry{Name: "good"})
		r.take()
		r.hosts["bad"].Go(func(context.Context) error { panic("in the background") })
		require.Equal(t, []string{"bad Stop"}, r.take())
		time.Sleep(time.Second)
		require.Equal(t, life("bad"), r.take())

		r.Panicked("x.bad", errors.New("in a handler"))
		time.Sleep(time.Second)
		require.Equal(t, []string{"bad Stop"}, r.take())
		time.Sleep(time.Second)
		require.Equal(t, life("bad"), r.take())
		require.EqualValues(t, 2, r.service(0).Failures)
	})
}

func TestEssentialFailureEndsTheProcess(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, map[string]func() error{"core 480": func() error { return errors.New("no") }}, Entry{Name: "core", Essential: true})
		require.EqualError(t, <-r.done, "the essential service core failed: BootPhase(480): no")
		require.Len(t, r.reports, 1)
	})
}

func TestWatchdogRestartsAndThenRetiresAStuckService(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		unstick := make(chan struct{})
		hang := func() error { <-unstick; return nil }
		r := newRig(t, map[string]func() error{"stuck Dump": hang}, Entry{Name: "stuck"}, Entry{Name: "good"})
		r.take()
		time.Sleep(checkEvery + stuckAfter - time.Second)
		require.Empty(t, r.take())
		time.Sleep(time.Second)
		require.Equal(t, []string{"abort"}, r.take())
		require.Equal(t, dropboxapi.AddIn{Tag: "hang", Subject: "systemserver/stuck", Summary: "stuck in Dump for 1m0s", Text: r.reports[0].Text}, r.reports[0])
		require.Contains(t, r.reports[0].Text, "noting.Dump")
		restart := func() {
			r.stop()
			unstick <- struct{}{}
			require.ErrorIs(t, <-r.done, context.Canceled)
			r.take()
			r.run()
		}

		r.tricks["stuck Start"] = hang
		restart()
		time.Sleep(stuckAfter)
		require.Equal(t, []string{"stuck Start", "abort"}, r.take())

		restart()
		require.NotContains(t, r.take(), "stuck Start")
		require.Equal(t, systemserverapi.StateRunning, r.service(1).State)
		require.Contains(t, r.service(0).LastError, "hung repeatedly")
	})
}
