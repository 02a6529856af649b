package test

import (
	"context"
	"encoding/json"
	"flag"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/dropboxapi"
	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/api/logapi"
	"github.com/rubus-os/rubus/internal/overview"
	"github.com/rubus-os/rubus/internal/remote"
)

// patience bounds every wait. It is far above what emulation on a busy computer needs.
var patience = 5 * time.Minute

func init() { flag.DurationVar(&patience, "patience", patience, "how long to wait for anything") }

type none = struct{}

// A device is a running system, simulated or booted, as one test sees it.
type device struct {
	*remote.Device
	t testing.TB
}

// eventually waits until check returns nil.
func eventually(t testing.TB, what string, check func() bool) {
	t.Helper()
	for giveUp := time.Now().Add(patience); !check(); time.Sleep(200 * time.Millisecond) {
		require.True(t, time.Now().Before(giveUp), "gave up waiting until %s", what)
	}
}

func (d device) await(what string, done func(overview.Status) bool) overview.Status {
	d.t.Helper()
	ctx, cancel := context.WithTimeout(d.t.Context(), patience)
	defer cancel()
	status, err := d.Await(ctx, done)
	require.NoError(d.t, err, "waiting until %s; the last status was %+v", what, status)
	return status
}

func booted(status overview.Status) bool {
	return status.BootPhase == 1000 && !slices.ContainsFunc(status.Processes, func(p overview.Process) bool {
		return p.State == initapi.StateStarting || p.State == initapi.StateBackoff
	})
}

func (d device) awaitBoot() overview.Status {
	d.t.Helper()
	return d.await("the boot is complete", booted)
}

// awaitNextBoot waits for a boot other than the one that before describes.
func (d device) awaitNextBoot(before overview.Status) overview.Status {
	d.t.Helper()
	return d.await("the next boot is complete", func(s overview.Status) bool { return s.BootID != before.BootID && booted(s) })
}

func processOf(status overview.Status, name string) overview.Process {
	if i := slices.IndexFunc(status.Processes, func(p overview.Process) bool { return p.Name == name }); i >= 0 {
		return status.Processes[i]
	}
	return overview.Process{}
}

func (d device) awaitState(name string, state initapi.State) overview.Process {
	d.t.Helper()
	return processOf(d.await(name+" is "+string(state), func(s overview.Status) bool { return processOf(s, name).State == state }), name)
}

// try makes a call, once its service is there.
func try[Out, In any](d device, method string, in In) (out Out, err error) {
	d.t.Helper()
	eventually(d.t, method+" can be called", func() bool {
		ctx, cancel := context.WithTimeout(d.t.Context(), patience)
		defer cancel()
		out, err = remote.Call[Out](ctx, d.Device, method, in)
		return !remote.IsError(err, overview.ErrUnavailable) && !remote.IsError(err, "org.varlink.service.InterfaceNotFound")
	})
	return out, err
}

func call[Out, In any](d device, method string, in In) Out {
	d.t.Helper()
	out, err := try[Out](d, method, in)
	require.NoError(d.t, err, method)
	return out
}

// rubus runs a command of the tool on the device. It must succeed.
func (d device) rubus(args ...string) string {
	d.t.Helper()
	out, status := rubus(d.t, append(args, "--device", d.URL)...)
	require.Zero(d.t, status, out)
	return out
}

// The agents of test/probe.
const (
	root  = "com.example.Root"
	guest = "com.example.Guest"
)

func (d device) tryAs(agent string, words ...string) (string, error) {
	d.t.Helper()
	out, err := try[struct{ Output string }](d, agent+".Run", map[string][]string{"words": words})
	return out.Output, err
}

// as has an agent run a command, which must succeed.
func (d device) as(agent string, words ...string) string {
	d.t.Helper()
	output, err := d.tryAs(agent, words...)
	require.NoError(d.t, err, words)
	return output
}

// awaitLine waits until a process logs a line with some text after the entry with that index.
func (d device) awaitLine(process, text string, after int64) (entry logapi.Entry) {
	d.t.Helper()
	eventually(d.t, process+" logs "+text, func() bool {
		out, _ := try[logapi.ReadOut](d, "io.rubus.Log.Read", logapi.ReadIn{Filter: &logapi.Filter{Process: process, Contains: text}, After: after, Tail: 1})
		if len(out.Entries) > 0 {
			entry = out.Entries[0]
		}
		return len(out.Entries) > 0
	})
	return entry
}

// awaitReport waits for a report of DropBox whose summary has some text.
func (d device) awaitReport(tag, subject, text string) (report dropboxapi.GetOut) {
	d.t.Helper()
	eventually(d.t, "a "+tag+" of "+subject+" is reported with "+text, func() bool {
		for _, r := range call[dropboxapi.ListOut](d, "io.rubus.DropBox.List", dropboxapi.ListIn{Tag: tag}).Reports {
			if r.Subject == subject && strings.Contains(r.Summary, text) {
				report = call[dropboxapi.GetOut](d, "io.rubus.DropBox.Get", dropboxapi.GetIn{ID: r.ID})
				return true
			}
		}
		return false
	})
	return report
}

func toJSON[T any](t testing.TB, value T) string {
	text, err := json.Marshal(value)
	require.NoError(t, err)
	return string(text)
}
