package doctor

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/internal/overview"
)

const trialRemedy = `The old build runs. The serial console shows how far the trial got, and "rubus logs --boot -1" may.`

// mayReboot returns the device's status if a check may write to its card and reboot it, and else notes why not.
func (e *Exam) mayReboot(ctx context.Context) (status overview.Status, may bool, err error) {
	if e.machine == nil {
		e.noMachine()
		return status, false, nil
	}
	status, err = e.device.Status(ctx)
	endangers := func(f Finding) bool { return f.Outcome == Failed && (f.Check == "supply" || f.Check == "card") }
	switch {
	case err != nil:
	case status.Update == nil:
		e.note(Skipped, "the card cannot be updated", "")
	case status.Update.State == initapi.UpdateStatePending || status.Update.State == initapi.UpdateStateTrial:
		e.note(Skipped, "an update is under way", "Let it end, and run this again.")
	case slices.ContainsFunc(e.report.Findings, endangers):
		e.note(Skipped, "with this supply or this card it could do harm", "Mend that, and run this again.")
	default:
		return status, true, nil
	}
	return status, false, err
}

// slowReboot is more than a board takes for a trial that fails, and for the boot after it.
const slowReboot = 3 * time.Minute

func (e *Exam) adviseIfSlow() *time.Timer {
	return time.AfterFunc(slowReboot, func() {
		e.Doing("This takes long. If the board's LED has stopped flashing, switch it off and on. " +
			`If it flashes, it may have a new address: press Ctrl-C, and run "rubus devices". Waiting`)
	})
}

// kernelTrial has the device try a copy of its own system, in the way of an update with a new kernel.
func (e *Exam) kernelTrial(ctx context.Context) error {
	if _, may, err := e.mayReboot(ctx); !may {
		return err
	}
	e.Doing("Trying a copy of the system as an update")
	began := time.Now()
	number, err := e.device.NewUpdate().Rehearse(ctx)
	if err != nil {
		return err
	}
	if e.rehearsed, err = e.kept(ctx, number, "/reboot"); !e.rehearsed {
		return err
	}
	e.ok("a copy of the system was written, booted and kept, in %v", time.Since(began).Round(time.Second))
	m, err := e.askMachine(ctx)
	switch {
	case err != nil:
	case m.KernelInPlace:
		e.note(Warning, "no kernel was tried: on a card that gok flashed, the first new one is written in place",
			`Keep the power on for that update, or flash the card with "rubus flash".`)
	case !m.Tryboot:
		e.note(Failed, "the firmware has no tryboot, so a new kernel that does not start would strand the device",
			"Update the boot loader in the EEPROM, with Raspberry Pi Imager. Until then change no kernel from afar.")
	case !m.EarlyWatchdog:
		e.note(Warning, "tryboot works, but the firmware starts no watchdog: a new kernel that hangs would need a power cycle",
			"On a Pi 5, update the boot loader in the EEPROM, with Raspberry Pi Imager.")
	default:
		e.ok("the firmware booted its kernel by tryboot, with the watchdog running")
	}
	return err
}

// kept has the device reboot into a trial by a route, and notes it if that is rolled back.
func (e *Exam) kept(ctx context.Context, number int64, route string) (bool, error) {
	if _, err := e.device.Fetch(ctx, http.MethodPost, route, "*/*", nil); err != nil {
		return false, err
	}
	defer e.adviseIfSlow().Stop()
	onTrial := sync.OnceFunc(func() { e.Doing("It has booted, and is on trial") })
	verdict, err := e.device.AwaitVerdict(ctx, number, func(u initapi.Update) {
		if u.State == initapi.UpdateStateTrial {
			onTrial()
		}
	})
	if err == nil {
		_, err = e.device.Await(ctx, booted)
	}
	if verdict.State == initapi.UpdateStateRolledBack {
		e.note(Failed, overview.DescribeUpdate(&verdict), trialRemedy)
	}
	return err == nil && verdict.State == initapi.UpdateStateKept, err
}

// rollback goes back from that copy, which is also the way of an update with the same kernel.
func (e *Exam) rollback(ctx context.Context) error {
	if !e.rehearsed {
		e.note(Skipped, "there is no copy to go back from", "")
		return nil
	}
	status, err := e.device.Status(ctx)
	if err != nil || status.Update == nil {
		return errors.Join(errors.New("the device no longer tells of its updates"), err)
	}
	e.Doing("Rolling back")
	began := time.Now()
	kept, err := e.kept(ctx, status.Update.Number+1, "/update/rollback")
	if kept {
		e.ok("the first root is running again, after %v", time.Since(began).Round(time.Second))
	}
	return err
}
