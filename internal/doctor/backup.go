package doctor

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/rubus-os/rubus/internal/overview"
	"github.com/rubus-os/rubus/internal/plaintext"
)

// maxBackup is the size of the largest backup that is tried. It has secrets, so it stays in memory.
const maxBackup = 64 << 20

var errLarge = errors.New("the backup is large")

// A shelf holds a backup.
type shelf struct{ held bytes.Buffer }

func (s *shelf) Write(data []byte) (int, error) {
	if s.held.Len()+len(data) > maxBackup {
		return 0, errLarge
	}
	return s.held.Write(data)
}

// fetchBackup returns a whole backup, or else notes why there is none.
func (e *Exam) fetchBackup(ctx context.Context) ([]byte, error) {
	var s shelf
	summary, err := e.device.Backup(ctx, &s)
	switch {
	case errors.Is(err, errLarge):
		e.note(Skipped, "the backup is above "+plaintext.Bytes(maxBackup), `Try it with "rubus backup".`)
		return nil, nil
	case err != nil:
		return nil, err
	case summary.Gaps.Count() > 0:
		e.note(Failed, fmt.Sprintf("%s of /perm cannot be read", count(summary.Gaps.Count(), "file")), `"rubus backup" saves the rest, and names them.`)
		return nil, nil
	}
	return s.held.Bytes(), nil
}

func (e *Exam) backup(ctx context.Context) error {
	whole, err := e.fetchBackup(ctx)
	if whole != nil {
		e.ok("%s, read whole and then discarded", plaintext.Bytes(int64(len(whole))))
	}
	return err
}

// restore puts back a backup of just now. The apps are stopped meanwhile, so they lose nothing.
func (e *Exam) restore(ctx context.Context) (err error) {
	if e.machine == nil {
		e.noMachine()
		return nil
	}
	before, err := e.device.Status(ctx)
	if err != nil {
		return err
	}
	e.Doing("Restoring a backup of just now")
	resume, err := e.device.PauseApps(ctx)
	rebooting := false
	defer func() {
		if !rebooting {
			err = errors.Join(err, resume())
		}
		err = errors.Join(err, e.unmark(ctx))
	}()
	saved := time.Now().UnixNano()
	if err = errors.Join(err, e.mark(ctx, saved)); err != nil {
		return err
	}
	whole, err := e.fetchBackup(ctx)
	if whole == nil {
		return err
	}
	if err = e.mark(ctx, saved+1); err == nil {
		_, err = e.device.Fetch(ctx, http.MethodPut, "/restore", "*/*", whole)
	}
	if rebooting = err == nil; !rebooting {
		return err
	}
	if _, err := e.device.Await(ctx, func(s overview.Status) bool { return s.BootID != before.BootID && booted(s) }); err != nil {
		return err
	}
	restored, err := e.marked(ctx, saved)
	if restored {
		e.ok("a setting that was changed after the backup has its old value again")
	} else if err == nil {
		e.note(Failed, "a setting that was changed after the backup has kept its new value", `"rubus logs init" may say why.`)
	}
	return err
}
