// Package doctor tries what works on a device, and says what to do about the rest.
// docs/board.md explains each check.
package doctor

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/internal/mdns"
	"github.com/rubus-os/rubus/internal/overview"
	"github.com/rubus-os/rubus/internal/remote"
)

// Outcome is how a check has ended.
type Outcome string

// The outcomes.
const (
	OK Outcome = "ok"
	// Warning means that it works, but less well than it should.
	Warning Outcome = "warning"
	Failed  Outcome = "failed"
	// Absent means that the device has no such thing, and is not expected to.
	Absent Outcome = "absent"
	// Skipped means that it was not tried.
	Skipped Outcome = "skipped"
)

// A Finding is the result of a check. One check may have several.
type Finding struct {
	Check   string  `json:"check"`
	Outcome Outcome `json:"outcome"`
	Detail  string  `json:"detail"`
	Remedy  string  `json:"remedy,omitempty"`
}

// Exam is one run of the checks on one device.
type Exam struct {
	device *remote.Device
	// Browse looks for devices from this computer.
	Browse func(context.Context) ([]mdns.Device, error)
	// Tell gets each finding as it is made, and Doing what a slow check is at.
	Tell  func(Finding)
	Doing func(string)

	report Report
	// status is the device's at the start. Machine is nil if the device has not told, and machineErr says why.
	status     overview.Status
	machine    *overview.Machine
	machineErr error
	// running is the name of the check that is under way.
	running string
	// explained has the ids of the device's warnings that a check has dealt with.
	explained []string
	// rehearsed is set once the device runs a copy of its system.
	rehearsed bool
}

type check struct {
	name string
	// limit keeps a stuck service from costing more than its own check.
	limit time.Duration
	run   func(*Exam, context.Context) error
}

// quiet has the checks during which the device goes on with its work.
var quiet = []check{
	{"boot", 2 * time.Minute, (*Exam).boot},
	{"card", time.Minute, (*Exam).card},
	{"supply", time.Minute, (*Exam).supply},
	{"watchdog", time.Minute, (*Exam).watchdog},
	{"network", time.Minute, (*Exam).network},
	{"discovery", time.Minute, (*Exam).discovery},
	{"wifi", time.Minute, (*Exam).wifi},
	{"clock", time.Minute, (*Exam).clock},
	{"buses", time.Minute, (*Exam).buses},
	{"sensors", time.Minute, (*Exam).sensors},
	{"usb", time.Minute, (*Exam).usb},
	{"backup", 2 * time.Minute, (*Exam).backup},
	{"warnings", time.Minute, (*Exam).warnings},
}

// disturbing has those that take the device off its network, or reboot it.
var disturbing = []check{
	{"wrong-password", 3 * time.Minute, (*Exam).wrongPassword},
	{"kernel-trial", remote.VerdictTime, (*Exam).kernelTrial},
	{"rollback", remote.VerdictTime, (*Exam).rollback},
	{"restore", remote.BootTime, (*Exam).restore},
}

// Disturbance says what [Exam.Disturb] does to a device.
const Disturbance = `The other checks take Wi-Fi down for a minute, and reboot three times.
A copy of the running build takes the place of the one that "rubus rollback" would go to.
If the boot firmware fails them, the board needs a power cycle: do this with it on your desk.`

// Begin asks a device what it is. It fails if the device does not answer at all.
func Begin(ctx context.Context, device *remote.Device) (*Exam, error) {
	status, err := device.Status(ctx)
	if err != nil {
		return nil, err
	}
	e := &Exam{device: device, status: status, Tell: func(Finding) {}, Doing: func(string) {}}
	e.Browse = func(ctx context.Context) ([]mdns.Device, error) { return mdns.Browse(ctx, 3*time.Second) }
	e.machine, e.machineErr = e.askMachine(ctx)
	e.report = Report{
		Hostname: status.Hostname, Model: status.Model, Build: status.BuildTimestamp, Kernel: status.Kernel,
		Machine: e.machine, ByHand: byHand,
	}
	return e, nil
}

func (e *Exam) askMachine(ctx context.Context) (*overview.Machine, error) {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	body, err := e.device.Fetch(ctx, http.MethodGet, "/machine", "application/json", nil)
	if err != nil {
		return nil, err
	}
	machine := new(overview.Machine)
	if err := json.Unmarshal(body, machine); err != nil {
		return nil, err
	}
	return machine, nil
}

// Look runs the checks during which the device goes on with its work.
func (e *Exam) Look(ctx context.Context) { e.run(ctx, quiet) }

// Disturb runs the others.
func (e *Exam) Disturb(ctx context.Context) { e.run(ctx, disturbing) }

// Spare notes that the others are not run, and how to have them run.
func (e *Exam) Spare(how string) {
	for i, c := range disturbing {
		e.running = c.name
		remedy := ""
		if i == len(disturbing)-1 {
			remedy = how // once, below them all
		}
		e.note(Skipped, "it would disturb the device", remedy)
	}
}

// Report returns what has been found so far.
func (e *Exam) Report() Report { return e.report }

func (e *Exam) run(ctx context.Context, checks []check) {
	lost := false
	for _, c := range checks {
		e.running = c.name
		switch {
		case ctx.Err() != nil:
			e.note(Skipped, "interrupted", "")
			continue
		case lost:
			e.note(Skipped, "the device no longer answers", "")
			continue
		}
		limited, cancel := context.WithTimeout(ctx, c.limit)
		err := c.run(e, limited)
		cancel()
		if err != nil {
			lost = e.explainFailure(ctx, c, err)
		}
	}
}

// explainFailure notes that a check could not be finished. It reports whether the device is gone.
func (e *Exam) explainFailure(ctx context.Context, c check, err error) (lost bool) {
	if ctx.Err() != nil {
		e.note(Skipped, "interrupted", "")
		return false
	}
	if _, statusErr := e.device.Status(ctx); errors.Is(statusErr, remote.ErrUnreachable) {
		e.note(Failed, "the device has stopped answering: "+err.Error(),
			`Look at its serial console. If it has a new address, "rubus devices" finds it; else switch it off and on. `+
				`Then save a "rubus bugreport", which has the log of the boot before.`)
		return true
	}
	if errors.Is(err, context.DeadlineExceeded) {
		err = fmt.Errorf("no answer in %v", c.limit)
	}
	e.note(Failed, strings.ReplaceAll(err.Error(), "\n", "; "), `"rubus status" and "rubus services" show what is down, and "rubus reports" why.`)
	return false
}

func (e *Exam) note(outcome Outcome, detail, remedy string) {
	finding := Finding{e.running, outcome, detail, remedy}
	e.report.Findings = append(e.report.Findings, finding)
	e.Tell(finding)
}

func (e *Exam) ok(format string, args ...any) { e.note(OK, fmt.Sprintf(format, args...), "") }

// passOn notes the device's own warnings that have these ids. It reports whether there was one.
func (e *Exam) passOn(as Outcome, warnings []initapi.Warning, ids ...string) (found bool) {
	e.explained = append(e.explained, ids...)
	for _, w := range warnings {
		if slices.Contains(ids, w.ID) {
			e.note(as, w.Summary, w.Remedy)
			found = true
		}
	}
	return found
}

// noMachine notes why a check that needs the board itself is left out.
func (e *Exam) noMachine() {
	answer, _ := errors.AsType[*remote.StatusError](e.machineErr)
	switch {
	case answer == nil || answer.Code != http.StatusNotFound:
		e.note(Skipped, "init has not told of the board: "+e.machineErr.Error(), "Run this again.")
	case e.status.Update == nil:
		e.note(Absent, "the simulator has no such thing", "")
	default:
		e.tooOld()
	}
}

const noMethod = "org.varlink.service.MethodNotFound"

func (e *Exam) tooOld() {
	e.note(Skipped, "the device's build is older than this check", `Run "rubus update" first.`)
}

func (e *Exam) isPi() bool { return strings.Contains(e.status.Model, "Raspberry Pi") }

// none is the parameters of a method that has none.
type none = struct{}

func ask[Out any](ctx context.Context, e *Exam, method string) (Out, error) {
	return remote.Call[Out](ctx, e.device, method, none{})
}

func count(n int, thing string) string {
	if n == 1 {
		return "1 " + thing
	}
	return fmt.Sprintf("%d %ss", n, thing)
}
