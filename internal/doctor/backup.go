package doctor

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"time"

	"github.com/rubus-os/rubus/api/diskstatsapi"
	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/internal/backup"
	"github.com/rubus-os/rubus/internal/overview"
	"github.com/rubus-os/rubus/internal/plaintext"
	"github.com/rubus-os/rubus/internal/remote"
)

// maxBackup is the size of the largest backup that is tried, so that the check is soon over.
const maxBackup = 64 << 20

var errLarge = errors.New("the backup is large")

// A scale weighs a backup, and keeps none of it.
type scale int64

func (s *scale) Write(data []byte) (int, error) {
	if *s += scale(len(data)); *s > maxBackup {
		return 0, errLarge
	}
	return len(data), nil
}

func (e *Exam) backup(ctx context.Context) error {
	var size scale
	summary, err := e.device.Backup(ctx, &size)
	switch {
	case size > maxBackup:
		e.note(Skipped, "the backup is above "+plaintext.Bytes(maxBackup), `Try it with "rubus backup".`)
	case err != nil:
		return err
	case summary.Gaps.Count() > 0:
		e.note(Failed, count(summary.Gaps.Count(), "file")+" of /perm cannot be read", `"rubus backup" saves the rest, and names them.`)
	default:
		e.ok("%s, read whole and then discarded", plaintext.Bytes(int64(size)))
	}
	return nil
}

// ownBackup returns a backup of nothing but the doctor's home. A restore leaves alone what a backup lacks.
func ownBackup(hostname string) ([]byte, error) {
	perm, err := os.MkdirTemp("", "rubus-doctor-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(perm)
	home := filepath.Join(perm, "home", ownName)
	if err := errors.Join(os.MkdirAll(home, 0o755), os.WriteFile(filepath.Join(home, "sample"), make([]byte, sampleSize), 0o600)); err != nil {
		return nil, err
	}
	var archive bytes.Buffer
	_, err = backup.Write(&archive, perm, backup.Origin{Hostname: hostname, Time: time.Now()}, false)
	return archive.Bytes(), err
}

const sampleSize = 1 << 20

func (e *Exam) clearHome(ctx context.Context) error {
	_, err := remote.Call[none](ctx, e.device, initapi.Name+".ClearHome", initapi.ClearHomeIn{Name: ownName})
	if remote.IsError(err, initapi.NoSuchProcess{}.ErrorName()) {
		return nil
	}
	return err
}

func (e *Exam) restore(ctx context.Context) error {
	before, ready, err := e.mayReboot(ctx)
	if !ready {
		return err
	}
	e.Doing("Restoring a sample backup")
	archive, err := ownBackup(before.Hostname)
	if err = errors.Join(err, e.clearHome(ctx)); err != nil {
		return err
	}
	if _, err := e.device.Fetch(ctx, http.MethodPut, "/restore", "*/*", archive); err != nil {
		return err
	}
	defer e.adviseIfSlow().Stop()
	if _, err := e.device.Await(ctx, func(s overview.Status) bool { return s.BootID != before.BootID && booted(s) }); err != nil {
		return err
	}
	usage, err := ask[diskstatsapi.GetOut](ctx, e, diskstatsapi.Name+".Get")
	if err != nil {
		return err
	}
	if found := usage.Homes[ownName]; found < sampleSize {
		e.note(Failed, fmt.Sprintf("after the reboot, %s of a sample backup of %s is there", plaintext.Bytes(found), plaintext.Bytes(sampleSize)),
			`"rubus logs init" may say why.`)
	} else {
		e.ok("a sample backup was in its place after the reboot")
	}
	return e.clearHome(ctx)
}
