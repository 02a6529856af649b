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
	if !booted(e.status) {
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
		e.ok("phase %d, and %d processes run (last reboot: %s)", lastPhase, running, e.status.LastReboot)
	}
	return err
}

// booted reports whether the device takes calls: statusd, which passes them on, comes after the last phase.
func booted(status overview.Status) bool {
	state := stateOf(status, "statusd")
	return status.BootPhase == lastPhase && state != initapi.StateWaiting && state != initapi.StateStarting
}

// stateOf returns the state of a process, which is empty if the image lacks it.
func stateOf(status overview.Status, name string) initapi.State {
	if i := slices.IndexFunc(status.Processes, func(p overview.Process) bool { return p.Name == name }); i >= 0 {
		return status.Processes[i].State
	}
	return ""
}

// cardError matches what the kernel's block layer says when a card fails a transfer. What the
// mmc hosts say is no guide, since one of them is the radio's.
var cardError = regexp.MustCompile(`error, dev mmcblk\d`)

func (e *Exam) card(ctx context.Context) error {
	if e.passOn(Failed, e.status.Warnings, "perm-damaged", "perm-full") {
		return nil
	}
	took, err := e.storeSetting(ctx)
	if err != nil {
		return err
	}
	if e.machine == nil {
		e.ok("a setting was stored in %v", took)
		return nil
	}
	log, err := remote.Call[logapi.ReadOut](ctx, e.device, logapi.Name+".Read", logapi.ReadIn{
		Filter: &logapi.Filter{Process: "kernel", Contains: "mmcblk"}, Tail: 200,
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

// ownName is the namespace of settings, and the home, that the checks write to and clear again.
const ownName = "rubus-doctor"

// storeSetting returns how long it takes until a setting is on the card.
func (e *Exam) storeSetting(ctx context.Context) (time.Duration, error) {
	began := time.Now()
	in := settingsapi.PutIn{Namespace: ownName, Key: "sample", Value: settingsapi.Value{Int: new(began.UnixMicro())}}
	if _, err := remote.Call[none](ctx, e.device, settingsapi.Name+".Put", in); err != nil {
		return 0, fmt.Errorf("a setting cannot be stored: %w", err)
	}
	took := time.Since(began).Round(time.Millisecond)
	_, err := remote.Call[none](ctx, e.device, settingsapi.Name+".Clear", settingsapi.ClearIn{Namespace: ownName})
	return took, err
}

func (e *Exam) watchdog(context.Context) error {
	switch {
	case e.machine == nil:
		e.noMachine()
	case e.machine.Watchdog == nil:
		e.note(Failed, "there is no hardware watchdog, so a device that hangs needs a power cycle",
			`Every Pi has one, but not an emulated Pi. Look for "watchdog" in "rubus logs kernel" and "rubus logs init".`)
	default:
		e.ok("init feeds the %s, which resets the device if it is left for %d s", e.machine.Watchdog.Name, e.machine.Watchdog.Seconds)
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
