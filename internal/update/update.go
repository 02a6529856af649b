// Package update puts a new system on the card, and keeps it only once it has
// proved itself. docs/updates.md tells the whole course.
//
// Until then the card boots the old root. Its init hands over to the new one
// once, so whatever resets the machine brings the old system back.
package update

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"sync"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/internal/blockio"
	"github.com/rubus-os/rubus/internal/bootset"
	"github.com/rubus-os/rubus/internal/card"
)

// Card is the running card, as updates need it.
type Card interface {
	blockio.Disk
	// Uncache makes the next read of an extent come from the card itself.
	Uncache(card.Extent) error
	// OpenRoot opens a root partition that is not the running one.
	OpenRoot(partition int) (root fs.FS, done func(), err error)
}

// System describes the system that is running.
type System struct {
	ID    card.ID
	Root  int
	Build string
	// Arch is its GOARCH.
	Arch string
}

// Updater works on one card.
type Updater struct {
	card Card
	System

	// mu guards the record, which is read anew each time: the guard of a trial writes it too.
	mu sync.Mutex
	// working is held by a step of an update, and guards the rest.
	working sync.Mutex
	upload  upload
	live    *bootset.Live
}

// New returns the updater of a running system.
func New(c Card, system System) *Updater { return &Updater{card: c, System: system} }

// other returns the root partition that is not running.
func (u *Updater) other() int { return 5 - u.Root }

func (u *Updater) read() (record, error) {
	u.mu.Lock()
	defer u.mu.Unlock()
	return readRecord(u.card)
}

// edit changes the record.
func (u *Updater) edit(change func(*record)) error {
	u.mu.Lock()
	defer u.mu.Unlock()
	r, err := readRecord(u.card)
	if err == nil {
		change(&r)
		err = r.write(u.card)
	}
	if err != nil {
		return fmt.Errorf("the record of updates: %w", err)
	}
	return nil
}

// editTrial changes the trial, if there is one.
func (u *Updater) editTrial(change func(*trial)) error {
	return u.edit(func(r *record) {
		if r.Trial != nil {
			change(r.Trial)
		}
	})
}

// withLive works on the boot partition. Reading that takes seconds, so what is
// known of it is kept, unless something has gone wrong.
func (u *Updater) withLive(work func(*bootset.Live) error) (err error) {
	if u.live == nil {
		u.live, err = bootset.OpenLive(blockio.Section(u.card, card.Boot.Offset, card.Boot.Size), u.ID)
	}
	if err == nil {
		err = work(u.live)
	}
	if err != nil {
		u.live = nil
	}
	return err
}

// stash returns the last 100 MiB of a root partition, which hold its boot partition's image.
func stash(root int) card.Extent {
	return card.Extent{Offset: card.Root(root).End() - card.Boot.Size, Size: card.Boot.Size}
}

func (u *Updater) readStash(root int, size int64) (*bootset.Set, error) {
	return bootset.Read(io.NewSectionReader(u.card, stash(root).Offset, size))
}

// bootSetOf returns the boot set that belongs to a slot.
func (u *Updater) bootSetOf(live *bootset.Live, root int, s *slot) (*bootset.Set, error) {
	if live.Digest() == s.Boot {
		return live.Set, nil
	}
	set, err := u.readStash(root, s.Stash)
	if err != nil || set.Digest() != s.Boot {
		return nil, errors.Join(fmt.Errorf("the kernel of build %s is no longer on the card", s.Build), err)
	}
	return set, nil
}

// install makes the boot partition that of the system in slot which, booting the given root.
func (u *Updater) install(r record, which, root int) error {
	return u.withLive(func(live *bootset.Live) error {
		set, err := u.bootSetOf(live, which, r.Slots[which])
		if err != nil {
			return err
		}
		return live.Install(set, root)
	})
}

// Status describes the latest update.
func (u *Updater) Status() initapi.Update {
	status := initapi.Update{State: initapi.UpdateStateNone, Root: int64(u.Root)}
	r, err := u.read()
	if err != nil {
		status.Reason = "the card cannot be read: " + err.Error()
	}
	switch t := r.Trial; {
	case t != nil:
		status.State, status.Number, status.Build = initapi.UpdateStatePending, t.Number, r.Slots[t.To].Build
		if t.To == u.Root {
			status.State = initapi.UpdateStateTrial
		}
	case r.Last != nil:
		status.State, status.Number, status.Build, status.Reason = initapi.UpdateStateKept, r.Last.Number, r.Last.Build, r.Last.Failure
		if r.Last.Failure != "" {
			status.State = initapi.UpdateStateRolledBack
		}
	}
	if s := r.Slots[u.other()]; s != nil && s.Proven {
		status.Previous = s.Build
	}
	return status
}

// TakeRollback returns the latest rollback, the first time that it is asked.
func (u *Updater) TakeRollback() (build, reason string, ok bool) {
	r, err := u.read()
	if err != nil || r.Last == nil || r.Last.Failure == "" || r.Last.Reported {
		return "", "", false
	}
	_ = u.edit(func(r *record) { r.Last.Reported = true }) // at worst it is reported again
	return r.Last.Build, r.Last.Failure, true
}
