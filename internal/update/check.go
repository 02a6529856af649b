package update

import (
	"cmp"
	"debug/elf"
	"fmt"
	"io"
	"io/fs"
	"path"
	"strings"

	"github.com/rubus-os/rubus/internal/bootset"
	"github.com/rubus-os/rubus/internal/card"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/manifest"
	"github.com/rubus-os/rubus/internal/squashfs"
)

// Limits on a root as it is read, far above what fits into its partition in practice.
const (
	maxRootFiles   = 200_000
	maxRootContent = 2 << 30
)

// Refusal says why a system is not fit to be tried.
type Refusal string

func (r Refusal) Error() string { return "the update is refused: " + string(r) }

func refusef(format string, args ...any) error { return Refusal(fmt.Sprintf(format, args...)) }

var machines = map[elf.Machine]string{elf.EM_AARCH64: "arm64", elf.EM_X86_64: "amd64", elf.EM_ARM: "arm"}

// check makes sure that the other root, of which length bytes count, and a boot
// set make a system for this machine. It returns that system's build timestamp.
func (u *Updater) check(length int64, set *bootset.Set) (build string, err error) {
	size, err := squashfs.Size(card.Root(u.other()).In(u.card))
	switch {
	case err != nil:
		return "", refusef("the root file system is not a squashfs")
	case size > length:
		return "", refusef("the root file system is cut off: %d of its %d bytes have come", length, size)
	}
	root, done, err := u.card.OpenRoot(u.other())
	if err != nil {
		return "", refusef("the root file system does not mount: %v", err)
	}
	defer done()
	if err := readAll(root); err != nil {
		return "", refusef("the root file system is damaged: %v", err)
	}
	if err := u.checkInit(root, card.Argument(set.Cmdline, "init")); err != nil {
		return "", err
	}
	if err := u.checkKernel(root, set); err != nil {
		return "", err
	}
	if build = manifest.BuildTimestamp(root); build == "" || len(build) > 64 {
		return "", refusef("the root file system has no build timestamp")
	}
	return build, nil
}

// readAll reads every file, and so has each block's checksum checked.
func readAll(root fs.FS) error {
	files, left := 0, int64(maxRootContent)
	return fs.WalkDir(root, ".", func(name string, entry fs.DirEntry, err error) error {
		if files++; files > maxRootFiles || left <= 0 {
			return fmt.Errorf("it holds more than %d files, or 2 GiB", maxRootFiles)
		}
		if err != nil || !entry.Type().IsRegular() {
			return err
		}
		file, err := root.Open(name)
		if err != nil {
			return err
		}
		defer file.Close()
		n, err := io.Copy(io.Discard, io.LimitReader(file, left))
		left -= n
		return err
	})
}

func (u *Updater) checkInit(root fs.FS, init string) error {
	if init != layout.InitProgram {
		return refusef("its kernel would start %q, and not %s", init, layout.InitProgram)
	}
	if _, err := fs.Stat(root, layout.InitConfig[1:]); err != nil {
		return refusef("it is not a Rubus system: it has no %s", layout.InitConfig)
	}
	file, err := root.Open(init[1:])
	if err != nil {
		return refusef("the root file system has no %s", init)
	}
	defer file.Close()
	header := make([]byte, 20)
	info, err := file.Stat()
	if _, readErr := io.ReadFull(file, header); err != nil || readErr != nil || string(header[:4]) != elf.ELFMAG || info.Mode()&0o100 == 0 {
		return refusef("%s is not a program", init)
	}
	if machine := elf.Machine(header[18]) | elf.Machine(header[19])<<8; machines[machine] != u.Arch {
		return refusef("%s is built for %s, and this device is %s", init, cmp.Or(machines[machine], machine.String()), u.Arch)
	}
	return nil
}

func (u *Updater) checkKernel(root fs.FS, set *bootset.Set) error {
	arch, release, err := set.Kernel()
	switch {
	case err != nil:
		return refusef("%v", err)
	case arch != u.Arch:
		return refusef("%s is not a kernel for %s", card.KernelFile, u.Arch)
	}
	dirs, _ := fs.Glob(root, "lib/modules/*") // the pattern is valid
	for i, dir := range dirs {
		if dirs[i] = path.Base(dir); dirs[i] == release {
			return nil
		}
	}
	if len(dirs) == 0 {
		return nil // a kernel can do without modules
	}
	return refusef("its kernel is %q, but its modules are for %s", release, strings.Join(dirs, " and "))
}
