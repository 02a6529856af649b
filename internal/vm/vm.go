// Package vm boots a card's image in QEMU. It plays the part of the Pi's
// firmware: at each boot it takes the kernel and its command line from the card.
package vm

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/rubus-os/rubus/internal/card"
	"github.com/rubus-os/rubus/internal/child"
)

// Config describes a virtual machine.
type Config struct {
	// Image is the card. The machine writes to it.
	Image string
	// Machine is one of [Machines]; the default is the first.
	Machine string
	// MemoryMiB is the memory of a virt machine; the default is 512.
	MemoryMiB int
	// HTTP is the loopback address that leads to GuestPort.
	HTTP      netip.AddrPort
	GuestPort string
	// Internet lets the guest reach the host and what lies beyond.
	Internet bool
	// NoTryboot plays a firmware too old to know tryboot.
	NoTryboot bool
	// Console gets the serial console.
	Console io.Writer
	// KernelArgs are added to the card's kernel command line, and QEMUArgs to QEMU's.
	KernelArgs, QEMUArgs []string
}

// Machines lists the machines.
var Machines = []string{"virt", "raspi3b"}

const qemu = "qemu-system-aarch64"

// Check reports what would keep the machine from starting.
func (c Config) Check() error {
	if c.Machine != "" && !slices.Contains(Machines, c.Machine) {
		return fmt.Errorf("there is no machine %q; there are %s", c.Machine, strings.Join(Machines, " and "))
	}
	if _, err := exec.LookPath(qemu); err != nil {
		return errors.New(qemu + " is missing. Install qemu-system-arm (Debian, Ubuntu), qemu-system-aarch64 (Fedora, Arch) or qemu (Homebrew)")
	}
	return nil
}

// Run boots the machine, again after each reboot, until it powers off. When ctx
// ends, its power is cut.
func Run(ctx context.Context, c Config) error {
	if err := c.Check(); err != nil {
		return err
	}
	held, err := hold(c.Image)
	if err != nil {
		return err
	}
	defer held.Close()
	dir, err := os.MkdirTemp("", "rubus-vm-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	for next := (ending{}); !next.powerOff && ctx.Err() == nil; {
		if next, err = c.boot(ctx, dir, next.tryboot && !c.NoTryboot); err != nil {
			return err
		}
	}
	return nil
}

// hold locks an image, across the runs of QEMU, until the file is closed.
func hold(image string) (*os.File, error) {
	file, err := os.Open(image)
	if err == nil && syscall.Flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB) != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", image, errInUse), file.Close())
	}
	return file, err
}

var errInUse = errors.New("another virtual machine is running on it")

// InUse reports whether a virtual machine is running on an image.
func InUse(image string) bool {
	file, err := hold(image)
	_ = file.Close()
	return errors.Is(err, errInUse)
}

func (c Config) boot(ctx context.Context, dir string, tryboot bool) (ending, error) {
	args, watchdog, err := c.arguments(dir, tryboot)
	if err != nil {
		return ending{}, err
	}
	running, stop := context.WithCancel(ctx)
	defer stop()
	console := &console{out: cmp.Or(c.Console, io.Discard), stopped: stop}
	if c.Machine == "raspi3b" {
		defer console.resetIfSilent(longestSilence).Stop()
	}
	if watchdog > 0 {
		defer console.resetWithoutInit(slowness * watchdog).Stop()
	}
	var stderr bytes.Buffer
	cmd := exec.CommandContext(running, args[0], args[1:]...)
	cmd.Stdout, cmd.Stderr, cmd.SysProcAttr, cmd.WaitDelay = console, &stderr, child.Attr(syscall.SIGKILL), time.Second
	err = cmd.Run()
	// QEMU also exits with 0 when someone terminates it, and says so.
	if running.Err() == nil && (err != nil || strings.Contains(stderr.String(), "terminating on signal")) {
		return ending{}, fmt.Errorf("QEMU stopped: %s", cmp.Or(strings.TrimSpace(stderr.String()), fmt.Sprint(err)))
	}
	return console.ending, nil
}

// arguments takes from the card what the firmware would, and returns QEMU's command line.
// If the card asks the firmware for a watchdog, it also returns that one's time.
func (c Config) arguments(dir string, tryboot bool) (args []string, watchdog time.Duration, err error) {
	image, err := os.Open(c.Image)
	if err != nil {
		return nil, 0, err
	}
	defer image.Close()
	boot, err := openFirmware(image, tryboot)
	if err != nil {
		return nil, 0, fmt.Errorf("%s: %w", c.Image, err)
	}
	onPC := false // a kernel for amd64 gets a PC, whatever the machine
	extract := func(name string) string {
		content, readErr := boot.osFile(name)
		onPC = onPC || card.KernelArch(content) == "amd64"
		err = errors.Join(err, readErr, os.WriteFile(filepath.Join(dir, path.Base(name)), content, 0o600))
		return filepath.Join(dir, path.Base(name))
	}
	cmdline := strings.Join(append([]string{boot.cmdline}, c.KernelArgs...), " ")
	restrict := "on"
	if c.Internet {
		restrict = "off"
	}
	args = []string{
		qemu, "-nodefaults", "-display", "none", "-no-reboot", "-kernel", extract(boot.kernel),
		"-netdev", fmt.Sprintf("user,id=net,ipv6=off,restrict=%s,hostfwd=tcp:%s-:%s", restrict, c.HTTP, c.GuestPort),
	}
	drive := "format=raw,file=" + strings.ReplaceAll(c.Image, ",", ",,")
	virtio := []string{
		"-smp", "2", "-m", fmt.Sprint(cmp.Or(c.MemoryMiB, 512)), "-serial", "stdio", "-drive", "if=none,id=card," + drive,
		"-device", "virtio-blk-pci,drive=card", "-device", "virtio-net-pci,netdev=net,romfile=", "-device", "i6300esb",
	}
	switch {
	case onPC:
		args = slices.Concat([]string{"qemu-system-x86_64"}, args[1:], []string{"-M", "pc", "-cpu", "max", "-append", cmdline + " console=ttyS0"}, virtio)
	case c.Machine == "raspi3b":
		// The firmware puts the device tree's arguments first, and they switch the memory
		// controller off. This machine resets as soon as its watchdog is touched.
		cmdline = "cgroup_disable=memory " + cmdline + " console=ttyS0,115200 initcall_blacklist=bcm2835_wdt_driver_init"
		args = append(args, "-M", "raspi3b", "-dtb", extract("bcm2710-rpi-3-b.dtb"), "-append", cmdline,
			"-drive", "if=sd,"+drive, "-serial", "null", "-serial", "stdio",
			// With an address that is not locally administered, Linux calls it eth0, as on a board.
			"-usb", "-device", "usb-net,netdev=net,mac=b8:27:eb:00:00:01")
	default:
		args = slices.Concat(args, []string{"-M", "virt", "-cpu", "cortex-a53", "-append", cmdline + " console=ttyAMA0"}, virtio)
	}
	return append(args, c.QEMUArgs...), boot.watchdog, err
}
