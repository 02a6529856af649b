package backup

import (
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"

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
	// replacedDir holds what waits for [Sweep].
	replacedDir = "rubus/restore.old"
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
func discard(perm, name string) error {
	if _, err := os.Lstat(filepath.Join(perm, name)); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err := os.MkdirAll(filepath.Join(perm, replacedDir), 0o700); err != nil {
		return err
	}
	place, err := os.MkdirTemp(filepath.Join(perm, replacedDir), "")
	if err != nil {
		return err
	}
	return os.Rename(filepath.Join(perm, name), filepath.Join(place, "old"))
}

// Sweep erases what [Apply] has replaced. Programs may run meanwhile.
func Sweep(perm string) error {
	replaced := filepath.Join(perm, replacedDir)
	if _, err := os.Lstat(replaced); err != nil {
		return nil //nolint:nilerr // there is nothing, or no /perm
	}
	return os.RemoveAll(replaced)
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
		return os.Rename(present, staged)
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
