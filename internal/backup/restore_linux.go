package backup

import (
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/rubus-os/rubus/internal/durable"
	"github.com/rubus-os/rubus/internal/plaintext"
	"github.com/rubus-os/rubus/internal/rescue"
)

// A restore passes through these places of /perm. The rename of the first
// to the second is what decides it.
const (
	stagingDir = "rubus/restore.new"
	readyDir   = "rubus/restore"
	// gapsFile says what the backup in readyDir lacks.
	gapsFile = "rubus/restore.missing.json"
	// replaced begins the name of each thing that waits for [Sweep].
	replaced = "rubus/restore.old"
)

// Apply puts a staged backup in place, before any program runs. Each home, and
// each other entry of perm, is replaced whole; those that the backup lacks stay,
// and so does what is at the gaps of a partial one, which it returns.
// After a power cut, the next call carries on.
func Apply(perm string) (gaps rescue.Gaps, err error) {
	ready := filepath.Join(perm, readyDir)
	_ = discard(perm, stagingDir) // a power cut may have left it; the next restore tries again
	if _, err := os.Stat(ready); err != nil {
		return gaps, nil //nolint:nilerr // there is nothing to restore
	}
	gaps, err = durable.Load[rescue.Gaps](filepath.Join(perm, gapsFile), version)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return gaps, err
	}
	keeper := newKeeper(perm, gaps)
	for _, dir := range []string{"home", "."} {
		entries, _ := os.ReadDir(filepath.Join(ready, dir)) // the backup may have no homes
		for _, entry := range entries {
			name := filepath.Join(dir, entry.Name())
			if name == "home" {
				continue
			}
			if err := keeper.keep(name, keeper.gaps["."] || keeper.gaps[dir]); err != nil {
				return gaps, err
			}
			if err := errors.Join(os.MkdirAll(filepath.Join(perm, dir), 0o755), discard(perm, name)); err != nil {
				return gaps, err
			}
			if err := os.Rename(filepath.Join(ready, name), filepath.Join(perm, name)); err != nil {
				return gaps, err
			}
		}
	}
	if err := errors.Join(os.RemoveAll(ready), durable.SyncDir(filepath.Dir(ready))); err != nil {
		return gaps, err
	}
	return gaps, durable.Remove(filepath.Join(perm, gapsFile))
}

// discard moves something of perm out of the way, if it is there. Erasing many files would hold up the boot.
// It makes no file, since unpacking may have taken the last inode.
func discard(perm, name string) error {
	if _, err := os.Lstat(filepath.Join(perm, name)); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return os.Rename(filepath.Join(perm, name), filepath.Join(perm, replaced+"."+rand.Text()))
}

// Sweep erases what [Apply] has replaced. Programs may run meanwhile. A home that has
// taken a mounted disk along with it is left for the next boot.
func Sweep(perm string) error { return sweep(perm, durable.CheckNoMounts) }

func sweep(perm string, check func(dir string) error) error {
	var errs []error
	entries, _ := os.ReadDir(filepath.Join(perm, path.Dir(replaced))) // there may be no /perm
	for _, entry := range entries {
		if !strings.HasPrefix(entry.Name(), path.Base(replaced)) {
			continue
		}
		old := filepath.Join(perm, path.Dir(replaced), entry.Name())
		err := check(old)
		if err == nil {
			err = os.RemoveAll(old)
		}
		errs = append(errs, err)
	}
	return errors.Join(errs...)
}

// A keeper moves into a staged backup what the device has at its gaps.
type keeper struct {
	perm string
	// gaps has their paths, and above the directories that lead there.
	gaps, above map[string]bool
}

func newKeeper(perm string, gaps rescue.Gaps) keeper {
	k := keeper{perm, map[string]bool{".": gaps.More > 0}, map[string]bool{}} // those with no name may be anywhere
	for _, gap := range gaps.Named {
		k.gaps[gap.Path] = true
		for dir := path.Dir(gap.Path); !k.above[dir]; dir = path.Dir(dir) {
			k.above[dir] = true
		}
	}
	return k
}

// keep follows the names that the device has, and no symlink, so a gap's path cannot lead anywhere else.
func (k keeper) keep(name string, inGap bool) error {
	if inGap = inGap || k.gaps[plaintext.UTF8(name)]; !inGap && !k.above[plaintext.UTF8(name)] {
		return nil
	}
	present, staged := filepath.Join(k.perm, name), filepath.Join(k.perm, readyDir, name)
	have, err := os.Lstat(present)
	if err != nil {
		return nil //nolint:nilerr // the device has lost it too
	}
	saved, err := os.Lstat(staged)
	switch {
	case errors.Is(err, fs.ErrNotExist) && inGap:
		if err := os.Rename(present, staged); !errors.Is(err, syscall.EXDEV) && !errors.Is(err, syscall.EBUSY) {
			return err
		}
		return nil // it is of a mounted disk, which Sweep spares
	case err != nil || !have.IsDir() || !saved.IsDir():
		return nil //nolint:nilerr // the backup's wins
	}
	entries, _ := os.ReadDir(present) // what can be listed is kept
	for _, entry := range entries {
		if err := k.keep(path.Join(name, entry.Name()), inGap); err != nil {
			return err
		}
	}
	return nil
}
