// Command initrd boots a card with Debian's kernel, which has as modules what
// the Pi's has built in. It loads them, mounts the root and runs Rubus's init.
package main

import (
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/internal/card"
)

func main() { log.Fatal(run()) }

func run() error {
	for dir, kind := range map[string]string{"/dev": "devtmpfs", "/proc": "proc"} {
		if err := errors.Join(os.MkdirAll(dir, 0o755), unix.Mount(kind, dir, kind, 0, "")); err != nil {
			return err
		}
	}
	modules, err := filepath.Glob("/*.ko") // they are numbered
	if err != nil {
		return err
	}
	for _, name := range modules {
		image, err := os.ReadFile(name)
		parameters := ""
		if matches, _ := filepath.Match("/*hwsim.ko", name); matches {
			parameters = "radios=3"
		}
		if err := errors.Join(err, unix.InitModule(image, parameters), os.Remove(name)); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	cmdline, err := os.ReadFile("/proc/cmdline")
	if err := errors.Join(err, os.MkdirAll("/card", 0o755)); err != nil {
		return err
	}
	for range 100 {
		if err = unix.Mount(fmt.Sprint("/dev/vda", card.RootOf(string(cmdline))), "/card", "squashfs", unix.MS_RDONLY, ""); err == nil {
			break
		}
		time.Sleep(50 * time.Millisecond)
	}
	err = errors.Join(err, unix.Unmount("/proc", 0), unix.Mount("/dev", "/card/dev", "", unix.MS_MOVE, ""),
		os.Chdir("/card"), unix.Mount(".", "/", "", unix.MS_MOVE, ""), unix.Chroot("."), os.Chdir("/"))
	if err != nil {
		return err
	}
	init := card.Argument(string(cmdline), "init")
	return unix.Exec(init, []string{init}, os.Environ())
}
