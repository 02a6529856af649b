package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/internal/image"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/overview"
	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/internal/remote"
	"github.com/rubus-os/rubus/internal/sim"
	"github.com/rubus-os/rubus/internal/vm"
)

const (
	defaultHTTP = "127.0.0.1:8080"
	httpUsage   = "the loopback `address` of the page (default " + defaultHTTP + ", or a free port)"
	// powerOffTime is how long a virtual machine gets to shut down after Ctrl-C.
	powerOffTime = 20 * time.Second
	// slowBoot is when a boot that has not finished is worth a remark.
	slowBoot = 3 * time.Minute
)

// listen opens the page's address, which must be on loopback.
func listen(address string) (*net.TCPListener, error) {
	wanted := cmp.Or(address, defaultHTTP)
	if strings.HasPrefix(wanted, ":") {
		wanted = "127.0.0.1" + wanted
	}
	local, err := net.ResolveTCPAddr("tcp4", wanted)
	if err != nil || !local.IP.IsLoopback() {
		return nil, fmt.Errorf("--http %s must be a loopback address with a port, such as %s", address, defaultHTTP)
	}
	listener, err := net.ListenTCP("tcp4", local)
	if err != nil && address == "" {
		return net.ListenTCP("tcp4", &net.TCPAddr{IP: local.IP})
	}
	return listener, err
}

// whileRunning calls run, and says where the page is once the system has booted.
func (t *tool) whileRunning(ctx context.Context, target remote.Target, run func() error) error {
	defer t.announce(target)()
	ctx, cancel := context.WithCancel(ctx)
	greeted := make(chan struct{})
	go func() {
		defer close(greeted)
		t.greet(ctx, remote.New(target))
	}()
	err := run()
	cancel()
	<-greeted
	return err
}

func (t *tool) greet(ctx context.Context, device *remote.Device) {
	if device.Password == "" {
		fmt.Fprintln(t.out, "The image has no password, so it serves no page. Ctrl-C stops it.")
		return
	}
	waiting, cancel := context.WithTimeout(ctx, slowBoot)
	defer cancel()
	status, err := device.Await(waiting, func(status overview.Status) bool {
		for _, p := range status.Processes {
			if p.State == initapi.StateStarting {
				return false
			}
		}
		return status.BootPhase == 1000
	})
	if ctx.Err() != nil {
		return
	}
	headline := "Rubus is up, at phase 1000."
	if err != nil {
		headline = fmt.Sprintf("Rubus has not finished booting: it is at phase %d (%v).", status.BootPhase, err)
	}
	fmt.Fprintf(t.out, "\n%s Ctrl-C stops it.\n  User:     %s\n  Password: %s\n  Page:     %s/\n", headline, layout.HTTPUsername, device.Password, device.URL)
}

type vmOptions struct {
	vm.Config
	http                      string
	console, fresh, noSensors bool
}

func (t *tool) vmCommand() *cobra.Command {
	var options vmOptions
	command := &cobra.Command{
		Use: "vm", Short: "Boot the system in QEMU", Args: cobra.NoArgs,
		Long: `Boot the system in QEMU.

Without --image, the system is built and put on build/vm.img, which keeps its
/perm from run to run. It gets simulated sensors, which a card never has. A
reboot inside boots what the card then says.`,
		Example: "  rubus vm\n  rubus vm --machine raspi3b --console\n  rubus vm --image card.img --http 127.0.0.1:9000",
		RunE:    func(command *cobra.Command, _ []string) error { return t.runVM(command.Context(), options) },
	}
	flags := command.Flags()
	flags.StringVar(&options.Image, "image", "", "boot this `file`, and write to it")
	flags.StringVar(&options.Machine, "machine", vm.Machines[0], "virt, which is quick, or raspi3b, which has a Pi's sensor and SD card")
	flags.IntVar(&options.MemoryMiB, "memory", 512, "the memory of virt, in `MiB`")
	flags.StringVar(&options.http, "http", "", httpUsage)
	flags.BoolVar(&options.Internet, "internet", false, "let the system reach the network beyond the virtual machine")
	flags.BoolVar(&options.console, "console", false, "show the serial console")
	flags.BoolVar(&options.fresh, "fresh", false, "start build/vm.img with an empty /perm")
	flags.BoolVar(&options.noSensors, "no-sensors", false, "leave out the simulated sensors")
	return command
}

func (t *tool) runVM(ctx context.Context, options vmOptions) error {
	if err := options.Check(); err != nil {
		return err
	}
	listener, err := listen(options.http)
	if err != nil {
		return err
	}
	defer listener.Close()
	if options.Image == "" {
		if options.Image, err = t.vmImage(ctx, options); err != nil {
			return err
		}
	}
	access, err := vm.AccessOf(options.Image)
	if err != nil {
		return err
	}
	if options.Console = t.out; !options.console {
		console, err := os.Create(options.Image + ".console")
		if err != nil {
			return err
		}
		defer console.Close()
		options.Console = console
		fmt.Fprintf(t.log, "The console goes to %s\n", console.Name())
	}

	scheme, port := access.Endpoint()
	options.HTTP, options.GuestPort = listener.Addr().(*net.TCPAddr).AddrPort(), port
	_ = listener.Close() // QEMU opens it itself
	target := remote.Target{URL: scheme + "://" + options.HTTP.String(), Password: access.Password, CertPEM: access.CertPEM}
	fmt.Fprintf(t.log, "Booting on %s\n", options.Machine)
	power, cut := context.WithCancel(t.forced)
	defer cut()
	defer context.AfterFunc(ctx, func() {
		defer cut()
		t.powerOff(power, remote.New(target))
	})()
	return t.whileRunning(ctx, target, func() error { return vm.Run(power, options.Config) })
}

func (t *tool) vmImage(ctx context.Context, options vmOptions) (string, error) {
	path := filepath.Join(t.buildDir(), "vm.img")
	if vm.InUse(path) {
		return "", fmt.Errorf("a virtual machine is running on %s; stop it, or boot another image with --image", path)
	}
	build, err := t.build(ctx, !options.noSensors)
	if err != nil {
		return "", err
	}
	if options.fresh {
		return path, build.WriteCard(path)
	}
	return path, build.WriteCardKeepingPerm(path)
}

// powerOff gives a virtual machine the chance to shut down in order.
func (t *tool) powerOff(ctx context.Context, device *remote.Device) {
	asking, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	if _, err := device.Fetch(asking, http.MethodPost, "/poweroff", "*/*", nil); err == nil {
		fmt.Fprintln(t.log, "Shutting down; Ctrl-C again cuts the power.")
		process.Sleep(ctx, powerOffTime)
	}
}

func (t *tool) simCommand() *cobra.Command {
	var dir, address string
	var quiet bool
	command := &cobra.Command{
		Use: "sim", Short: "Run the system as plain processes, on simulated hardware", Args: cobra.NoArgs,
		Long: `Run the system as plain processes, on simulated hardware.

It needs no root and no QEMU. DIR/run stands for /run, and DIR/perm for /perm.
A program that you start with RUBUS_ROOT=DIR uses the simulator's services.`,
		Example: "  rubus sim\n  RUBUS_ROOT=build/sim go run ./examples/thermometer",
		RunE: func(command *cobra.Command, _ []string) error {
			console := t.log
			if quiet {
				console = io.Discard
			}
			return t.runSim(command.Context(), cmp.Or(dir, filepath.Join(t.buildDir(), "sim")), address, console)
		},
	}
	command.Flags().StringVar(&dir, "dir", "", "the simulator's `directory` (default build/sim)")
	command.Flags().StringVar(&address, "http", "", httpUsage)
	command.Flags().BoolVarP(&quiet, "quiet", "q", false, "do not show what the processes write")
	return command
}

func (t *tool) runSim(ctx context.Context, dir, address string, console io.Writer) error {
	if runtime.GOOS != "linux" {
		return errors.New(`the simulator needs Linux; "rubus vm" works here`)
	}
	cfg, err := t.config()
	if err != nil {
		return err
	}
	listener, err := listen(address)
	if err != nil {
		return err
	}
	defer listener.Close()
	release, err := sim.Claim(dir)
	if err != nil {
		return err
	}
	defer release()
	access, err := image.MakeSim(ctx, cfg, dir, t.log)
	if err != nil {
		return err
	}
	target := remote.Target{URL: "http://" + listener.Addr().String(), Password: access.Password}
	return t.whileRunning(ctx, target, func() error { return sim.Run(ctx, dir, listener, console) })
}
