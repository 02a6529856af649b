package update

import (
	"errors"
	"fmt"

	"github.com/rubus-os/rubus/internal/bootset"
	"github.com/rubus-os/rubus/internal/card"
	"github.com/rubus-os/rubus/internal/squashfs"
)

// The kernel argument by which the old init knows that the firmware has honoured tryboot.
const (
	tryArgument = "rubus.try"
	tryNew      = "new"
	tryProbe    = "probe"
)

// Tried reports whether the firmware has booted a kernel with this command line as a trial.
func Tried(cmdline string) bool { return card.Argument(cmdline, tryArgument) == tryNew }

// Switch checks what a client has sent, and makes the next reboot try it.
// Without a boot partition, the system keeps the live one. Network says whether
// the running system has one. It returns the update's number.
func (u *Updater) Switch(client string, network bool) (number int64, err error) {
	err = u.step(client, func() error {
		sent := u.upload
		if u.upload = (upload{}); sent.root == 0 {
			return Refusal("no whole root file system has been sent")
		}
		return u.withLive(func(live *bootset.Live) (err error) {
			set := live.Set
			if sent.boot > 0 {
				if set, err = u.readStash(u.other(), sent.boot); err != nil {
					return Refusal(err.Error())
				}
			}
			number, err = u.arm(live, candidate{set: set, slot: slot{Stash: sent.boot}, length: sent.root}, network)
			return err
		})
	})
	return number, err
}

// Rollback makes the next reboot try the system that was running before the latest update.
func (u *Updater) Rollback(network bool) error {
	return u.step("rollback", func() error {
		r, err := u.read()
		previous := r.Slots[u.other()]
		if err != nil || previous == nil || !previous.Proven {
			return errors.Join(errors.New("the card holds no other build that has worked"), err)
		}
		return u.withLive(func(live *bootset.Live) error {
			set, err := u.bootSetOf(live, u.other(), previous)
			if err == nil {
				_, err = u.arm(live, candidate{set: set, slot: *previous, length: card.MaxRootSize}, network)
			}
			return err
		})
	})
}

// Rehearse makes the next reboot try a copy of the running system, in the way of an update with a
// new kernel. That shows whether the board can take one, with no build at hand. The copy takes the
// place of the build before. A boot partition that gok laid out is not risked, so there the kernel is not tried.
func (u *Updater) Rehearse(client string, network bool) (number int64, err error) {
	err = u.step(client, func() error {
		u.upload = upload{}
		own := card.Root(u.Root)
		size, err := squashfs.Size(own.In(u.card))
		if err != nil {
			return err
		}
		own.Size = (size + 4095) &^ 4095 // the kernel reads whole blocks
		if _, err := u.store(u.otherRoot(), own.In(u.card)); err != nil {
			return err
		}
		return u.withLive(func(live *bootset.Live) (err error) {
			number, err = u.arm(live, candidate{set: live.Set, length: own.Size, asIfNew: live.Replaceable()}, network)
			return err
		})
	})
	return number, err
}

// A candidate is the system in the other slot.
type candidate struct {
	slot
	set *bootset.Set
	// length is how much of its root counts.
	length int64
	// asIfNew has its boot set tried by the firmware, though it is the live one.
	asIfNew bool
}

// arm checks a candidate, and records its trial.
func (u *Updater) arm(live *bootset.Live, c candidate, network bool) (number int64, err error) {
	next, set := c.slot, c.set
	if next.Build, err = u.check(c.length, set); err != nil {
		return 0, err
	}
	r, err := u.read()
	if err != nil {
		return 0, err
	}
	next.Boot = set.Digest()
	current := slot{Build: u.Build, Boot: live.Digest(), Proven: true}
	if known := r.Slots[u.Root]; known != nil && known.Boot == current.Boot {
		current.Stash = known.Stash
	}
	var prints [2]error
	current.Fingerprint, prints[0] = fingerprint(u.card, u.Root)
	next.Fingerprint, prints[1] = fingerprint(u.card, u.other())
	if err := errors.Join(prints[:]...); err != nil {
		return 0, err
	}
	t := &trial{Number: 1, From: u.Root, To: u.other(), Stage: armed, NewBoot: next.Boot != current.Boot, Network: network}
	if r.Last != nil {
		t.Number += r.Last.Number
	}
	if t.NewBoot {
		err = u.offer(live, set, &current)
	} else if t.NewBoot = c.asIfNew; t.NewBoot {
		err = live.OfferItself(u.Root, tryArgument+"="+tryNew)
	}
	if err != nil {
		return 0, fmt.Errorf("preparing the boot partition: %w", err)
	}
	return t.Number, u.edit(func(r *record) { r.Trial, r.Slots = t, map[int]*slot{t.From: &current, t.To: &next} })
}

// offer saves the running system's boot partition behind its root, so that it
// can come back, and puts the new set where tryboot finds it.
func (u *Updater) offer(live *bootset.Live, set *bootset.Set, current *slot) (err error) {
	if current.Stash == 0 {
		if current.Stash, err = u.copyTo(stash(u.Root), live.Image()); err != nil {
			return err
		}
	}
	if !live.Replaceable() {
		duplicate, err := u.readStash(u.Root, current.Stash)
		if err == nil {
			err = live.Relayout(duplicate, u.Root)
		}
		if err != nil {
			return err
		}
	}
	return live.Offer(set, u.Root, tryArgument+"="+tryNew)
}
