package update

import (
	"cmp"
	"errors"
	"log/slog"
	"time"

	"github.com/rubus-os/rubus/internal/bootset"
	"github.com/rubus-os/rubus/internal/card"
	"github.com/rubus-os/rubus/internal/plaintext"
)

const (
	// maxProbes is how often tryboot must fail with a set that is known to boot
	// before the firmware is taken not to have it. A power cut looks the same once.
	maxProbes  = 2
	maxFailure = 300 // bytes
)

// Course is what an init must do about updates when it starts.
type Course int

// The courses.
const (
	// Boot means to boot as usual.
	Boot Course = iota
	// Prove means to boot, and then to call Keep or Fail.
	Prove
	// HandOver means to run the other root's init.
	HandOver
	Reboot
	// RebootToTry means to reboot with [card.TrybootArgument].
	RebootToTry
)

// Resume moves a trial on. Init calls it first of all, with the kernel's
// command line. After an error it should boot as usual.
func (u *Updater) Resume(cmdline string) (Course, error) {
	u.working.Lock()
	defer u.working.Unlock()
	r, err := u.read()
	t, tried := r.Trial, card.Argument(cmdline, tryArgument)
	if err != nil || t == nil {
		return Boot, err
	}
	if t.To == u.Root {
		if card.RootOf(cmdline) == t.To {
			return Boot, u.keep() // the card names this root, so the power went while it was being kept
		}
		return Prove, u.editTrial(func(t *trial) { t.Stage = running })
	}
	course, err := u.resumeOld(r, tried)
	if err != nil {
		return Boot, errors.Join(err, u.giveUp(r, "the card could not be made ready for it: "+err.Error()))
	}
	return course, nil
}

// resumeOld is Resume in the init of the old system.
func (u *Updater) resumeOld(r record, tried string) (Course, error) {
	t := r.Trial
	moveTo := func(next stage, course Course) (Course, error) {
		return course, u.edit(func(r *record) { r.Trial.Stage, r.Tryboot = next, r.Tryboot || tried != "" })
	}
	switch {
	case t.Stage == armed && t.NewBoot:
		return moveTo(trying, RebootToTry)
	case t.Stage == armed, t.Stage == installed, t.Stage == trying && tried == tryNew:
		return moveTo(started, HandOver)
	case (t.Stage == trying || t.Stage == probing) && (r.Tryboot || tried != ""):
		return Boot, errors.Join(u.giveUp(r, "its kernel did not start"), u.edit(func(r *record) { r.Tryboot = true }))
	case t.Stage == trying, t.Stage == probing && t.Probes < maxProbes:
		err := u.withLive(func(live *bootset.Live) error { return live.Offer(live.Set, u.Root, tryArgument+"="+tryProbe) })
		if err != nil {
			return Boot, err
		}
		return RebootToTry, u.editTrial(func(t *trial) { t.Stage, t.Probes = probing, t.Probes+1 })
	case t.Stage == probing, t.Stage == installing:
		slog.Warn("the firmware has no tryboot, so the new kernel is installed before its trial")
		if err := u.editTrial(func(t *trial) { t.Stage, t.BootFirst = installing, true }); err != nil {
			return Boot, err
		}
		if err := u.install(r, t.To, t.From); err != nil {
			return Boot, err
		}
		return moveTo(installed, Reboot)
	}

	failure := "it was reset before it had proved itself: by a power cut, a panic or the watchdog"
	if t.Stage == started {
		failure = "its init exited or hung before it took over, or the power was cut"
	}
	if err := u.giveUp(r, cmp.Or(t.Failure, failure)); err != nil || !t.BootFirst {
		return Boot, err
	}
	return Reboot, nil // this is still the new kernel
}

// giveUp ends the trial, with the old system's boot partition back in place.
func (u *Updater) giveUp(r record, failure string) error {
	var err error
	if t := r.Trial; t.NewBoot {
		err = u.install(r, t.From, t.From)
	}
	return errors.Join(err, u.edit(func(r *record) {
		if t := r.Trial; t != nil {
			r.Trial, r.Last = nil, &outcome{Number: t.Number, Build: r.Slots[t.To].Build, Failure: plaintext.Cut(failure, maxFailure)}
		}
	}))
}

// BeforeReboot reports whether the reboot is to ask for tryboot, which saves a boot of the old system.
func (u *Updater) BeforeReboot() (tryboot bool) {
	r, err := u.read()
	if err != nil || r.Trial == nil || r.Trial.Stage != armed || !r.Trial.NewBoot {
		return false
	}
	return u.editTrial(func(t *trial) { t.Stage = trying }) == nil
}

// Begin says how long the system on trial gives itself. It reports whether it must have a network.
func (u *Updater) Begin(timeout time.Duration) (network bool, err error) {
	err = u.editTrial(func(t *trial) { t.Timeout, network = timeout, t.Network })
	return network, err
}

// Keep ends the trial of the running system: from now on the card boots it.
func (u *Updater) Keep() error {
	u.working.Lock()
	defer u.working.Unlock()
	return u.keep()
}

func (u *Updater) keep() error {
	r, err := u.read()
	if err != nil || r.Trial == nil {
		return err
	}
	if err := u.install(r, u.Root, u.Root); err != nil {
		return err
	}
	return u.edit(func(r *record) {
		kept := r.Slots[u.Root]
		r.Trial, r.Last, kept.Proven = nil, &outcome{Number: r.Trial.Number, Build: kept.Build}, true
	})
}

// Fail records why a trial that has begun will not be kept. The first reason
// stands. The next boot, however it comes, is of the old system.
func (u *Updater) Fail(failure string) error {
	r, err := u.read()
	if t := r.Trial; err != nil || t == nil || t.Failure != "" || (t.Stage != started && t.Stage != running) {
		return err
	}
	return u.editTrial(func(t *trial) { t.Failure = plaintext.Cut(failure, maxFailure) })
}

// Allowance returns the time that the system on trial has given itself, which is
// 0 until it has. If no trial is under way, ok is false.
func (u *Updater) Allowance() (timeout time.Duration, ok bool) {
	r, err := u.read()
	if err != nil || r.Trial == nil {
		return 0, err != nil
	}
	return r.Trial.Timeout, true
}
