package doctor

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"time"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/api/logapi"
	"github.com/rubus-os/rubus/api/settingsapi"
	"github.com/rubus-os/rubus/api/systemserverapi"
	"github.com/rubus-os/rubus/internal/overview"
	"github.com/rubus-os/rubus/internal/plaintext"
	"github.com/rubus-os/rubus/internal/remote"
)

const (
	lastPhase = 1000
	// startTime is how long after power-on a device may still be booting.
	startTime = 90 * time.Second
)

func (e *Exam) boot(ctx context.Context) error {
	if e.status.BootPhase < lastPhase {
		e.Doing("Waiting for the boot to end")
		waiting, cancel := context.WithTimeout(ctx, startTime)
		defer cancel()
		if status, _ := e.device.Await(waiting, booted); status.BootID != "" { // else the first one stands
			e.status = status
		}
	}
	before := len(e.report.Findings)
	e.passOn(Failed, e.status.Warnings, "safe-mode", "config", "crash-loop")
	if !booted(e.status) {
		e.note(Failed, fmt.Sprintf("it has reached phase %d of %d", e.status.BootPhase, lastPhase),
			`"rubus status" shows what each process waits for.`)
		return nil
	}
	running := 0
	for _, p := range e.status.Processes {
		if p.State == initapi.StateRunning {
			running++
		}
		if len(p.LastLines) > 0 { // only a run that failed leaves them
			e.note(Warning, fmt.Sprintf("%s has failed in this boot: %s", p.Name, p.LastExit),
				fmt.Sprintf(`See why with "rubus logs %s" and "rubus reports".`, p.Name))
		}
	}
	hosted, err := ask[systemserverapi.GetStatusOut](ctx, e, systemserverapi.Name+".GetStatus")
	for _, s := range hosted.Services {
		if s.State == systemserverapi.StateFailed {
			e.note(Failed, fmt.Sprintf("the service %s has failed: %s", s.Name, s.LastError), `See "rubus logs systemserver".`)
		}
	}
	if err == nil && len(e.report.Findings) == before {
		e.ok("phase %d, and %d processes run; the last boot ended by: %s", lastPhase, running, e.status.LastReboot)
	}
	return err
}

func booted(status overview.Status) bool { return status.BootPhase == lastPhase }

// cardError matches what the kernel's mmc and block layers say when a card fails a transfer.
var cardError = regexp.MustCompile(`I/O error, dev mmcblk|mmc\d: (?i:timeout waiting for hardware|card stuck|card never left busy)`)

func (e *Exam) card(ctx context.Context) error {
	if e.passOn(Failed, e.status.Warnings, "perm-damaged", "perm-full") {
		return nil
	}
	began := time.Now()
	if err := e.mark(ctx, began.UnixNano()); err != nil {
		return fmt.Errorf("a setting cannot be stored: %w", err)
	}
	took := time.Since(began).Round(time.Millisecond)
	if err := e.unmark(ctx); err != nil {
		return err
	}
	if e.machine == nil {
		e.ok("a setting was stored in %v", took)
		return nil
	}
	log, err := remote.Call[logapi.ReadOut](ctx, e.device, logapi.Name+".Read", logapi.ReadIn{
		Filter: &logapi.Filter{Process: "kernel", Contains: "mmc"}, Tail: 200,
	})
	failed := slices.IndexFunc(log.Entries, func(entry logapi.Entry) bool { return cardError.MatchString(entry.Text) })
	size, room := plaintext.Bytes(e.status.PermTotal), plaintext.Bytes(e.machine.PermBytes)
	switch {
	case failed >= 0:
		e.note(Failed, "the kernel says: "+log.Entries[failed].Text, "Try another card, and check the supply.")
	case e.status.PermTotal < e.machine.PermBytes/5*4: // ext4 keeps less than a fifth for itself
		e.note(Failed, fmt.Sprintf("/perm has %s, and the card has room for %s", size, room),
			`It grows in the first minutes on a larger card. If it stays so, "rubus logs init" says why.`)
	default:
		e.ok("/perm has %s, which fills the card of %s; a setting was stored in %v", size, plaintext.Bytes(e.machine.CardBytes), took)
	}
	return err
}

// The mark is a setting that the checks write, and remove again.
const markNamespace, markKey = "rubus-doctor", "mark"

func (e *Exam) mark(ctx context.Context, value int64) error {
	in := settingsapi.PutIn{Namespace: markNamespace, Key: markKey, Value: settingsapi.Value{Int: &value}}
	_, err := remote.Call[none](ctx, e.device, settingsapi.Name+".Put", in)
	return err
}

func (e *Exam) marked(ctx context.Context, value int64) (bool, error) {
	in := settingsapi.ListIn{Namespace: markNamespace}
	out, err := remote.Call[settingsapi.ListOut](ctx, e.device, settingsapi.Name+".List", in)
	found := out.Values[markKey].Int
	return found != nil && *found == value, err
}

// unmark does its work even after Ctrl-C.
func (e *Exam) unmark(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 20*time.Second)
	defer cancel()
	_, err := remote.Call[none](ctx, e.device, settingsapi.Name+".Clear", settingsapi.ClearIn{Namespace: markNamespace})
	return err
}

func (e *Exam) watchdog(context.Context) error {
	switch {
	case e.machine == nil:
		e.noMachine()
	case e.machine.Watchdog == nil:
		e.note(Failed, "there is no hardware watchdog, so a device that hangs needs a power cycle",
			`Every Pi has one, but not an emulated Pi. Look for "watchdog" in "rubus logs kernel" and "rubus logs init".`)
	default:
		e.ok("init feeds the %s, which resets the device after %d s without", e.machine.Watchdog.Name, e.machine.Watchdog.Seconds)
	}
	return nil
}

// warnings passes on those of the device's own that no other check has dealt with.
func (e *Exam) warnings(ctx context.Context) error {
	status, err := e.device.Status(ctx)
	if err != nil {
		return err
	}
	others := slices.DeleteFunc(status.Warnings, func(w initapi.Warning) bool { return slices.Contains(e.explained, w.ID) })
	for _, w := range others {
		e.note(Warning, w.Summary, w.Remedy)
	}
	if len(others) == 0 {
		e.ok("the device warns of nothing else")
	}
	return nil
}
