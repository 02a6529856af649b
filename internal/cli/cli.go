// Package cli is the command line of the rubus tool.
package cli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime/debug"
	"slices"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/rubus-os/rubus/internal/plaintext"
	"github.com/rubus-os/rubus/internal/remote"
	"github.com/rubus-os/rubus/internal/textfile"
)

// Exit statuses.
const (
	exitFailed      = 1
	exitUsage       = 2
	exitUnreachable = 3
	exitInterrupted = 130
)

// A tool is one run of rubus. Results go to out; progress and errors to log.
type tool struct {
	in       io.Reader
	out, log io.Writer

	configFile string
	hostname   string
	deviceFlag string
	keyFile    string
	json, yes  bool
	unguarded  bool
	wifi       wifiOptions
	// forced ends at the second Ctrl-C, when the user will not wait for an orderly end.
	forced context.Context
}

// Main runs the tool and returns its exit status.
func Main(args []string, in io.Reader, out, log io.Writer) int {
	t := &tool{in: in, out: out, log: log}
	ctx, stop := t.catchSignals()
	defer stop()

	understood := false
	root := t.commands()
	root.PersistentPreRunE = func(command *cobra.Command, _ []string) error {
		t.findConfig(command.Flags().Changed("config"))
		err := command.ValidateFlagGroups()
		understood = err == nil
		return err
	}
	root.SetArgs(args)
	root.SetOut(out)
	root.SetErr(log)
	command, err := root.ExecuteContextC(ctx)
	switch {
	case err == nil:
		return 0
	case ctx.Err() != nil && errors.Is(err, context.Canceled):
		return exitInterrupted
	}
	fmt.Fprintln(log, "rubus:", plaintext.Block(err.Error()))
	switch {
	case !understood:
		fmt.Fprintf(log, "See \"%s --help\".\n", command.CommandPath())
		return exitUsage
	case errors.Is(err, remote.ErrUnreachable):
		fmt.Fprintln(log, "Is it on? \"rubus devices\" looks for it. Name another with --device, or start one with \"rubus vm\" or \"rubus sim\".")
		return exitUnreachable
	}
	return exitFailed
}

func (t *tool) catchSignals() (ctx context.Context, stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	forced, force := context.WithCancel(context.Background())
	t.forced = forced
	signals := make(chan os.Signal, 2)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	go func() {
		for _, act := range []func(){cancel, force} {
			select {
			case <-signals:
			case <-forced.Done():
			}
			act()
		}
	}()
	return ctx, func() {
		signal.Stop(signals)
		force()
	}
}

func (t *tool) commands() *cobra.Command {
	root := &cobra.Command{
		Use:   "rubus",
		Short: "Build, flash, run and inspect Rubus devices",
		Long: `Build, flash, run and inspect Rubus devices.

A command for a device goes to --device or $RUBUS_DEVICE; else to the "rubus vm"
or "rubus sim" that is running for this config.json; else to the host it names.
Where there is no config.json, as in an app's directory, it goes to any that runs.

Exit status: 0 done, 1 failed, 2 wrong usage, 3 device not reachable.`,
		SilenceUsage: true, SilenceErrors: true,
	}
	root.PersistentFlags().StringVarP(&t.configFile, "config", "c", "config.json", "the instance's config `file`")
	root.PersistentFlags().StringVar(&t.hostname, "hostname", "", "the device's `name`, in place of the one in config.json")
	if info, ok := debug.ReadBuildInfo(); ok {
		root.Version = info.Main.Version
	}
	group := func(id, title string, commands ...*cobra.Command) {
		root.AddGroup(&cobra.Group{ID: id, Title: title})
		for _, command := range commands {
			if command.GroupID = id; id == "device" || id == "apps" {
				command.PersistentFlags().StringVarP(&t.deviceFlag, "device", "d", "", "the device's `host`, host:port or URL")
			}
			if slices.Contains([]string{"start", "stop", "restart", "logs", "uninstall", "pull", "push"}, command.Name()) {
				command.ValidArgsFunction = t.completeProcesses
			}
			if command.HasSubCommands() && command.Args != nil {
				command.Args = suggesting(command.Args)
			}
			root.AddCommand(command)
		}
	}
	group("build", "Building and running:", t.withWifi(t.imageCommand()), t.withWifi(t.flashCommand()), t.vmCommand(), t.simCommand(), t.newCommand(), t.packCommand(), t.devicesCommand())
	group("apps", "Apps on a device:", t.runCommand(), t.installCommand(), t.uninstallCommand(), t.appsCommand(), t.pullCommand(), t.pushCommand(), t.forwardCommand())
	group("device", "On a device:",
		t.statusCommand(), t.servicesCommand(), t.callCommand(), t.dumpCommand(), t.logsCommand(), t.reportsCommand(), t.notificationsCommand(), t.bugreportCommand(), t.doctorCommand(),
		t.sensorsCommand(), t.wifiCommand(), t.networkCommand(), t.timeCommand(),
		t.withWifi(t.updateCommand()), t.rollbackCommand(), t.storageCommand(), t.backupCommand(), t.restoreCommand(), t.resetCommand(),
		t.processCommand("start", "Start a process"), t.processCommand("stop", "Stop a process, with its children"),
		t.processCommand("restart", "Stop a process and start it again"),
		t.powerCommand("reboot", "Shut down in order and boot again"), t.powerCommand("poweroff", "Shut down in order and switch off"))
	return root
}

// suggesting adds the nearest subcommand to the refusal of an argument.
func suggesting(check cobra.PositionalArgs) cobra.PositionalArgs {
	return func(command *cobra.Command, args []string) error {
		err := check(command, args)
		if err == nil || len(args) == 0 {
			return err
		}
		return fmt.Errorf("%w%s", err, textfile.Suggest(args[0], namesOf(command.Commands(), (*cobra.Command).Name)))
	}
}

// withJSON gives a command the flag --json.
func (t *tool) withJSON(command *cobra.Command) *cobra.Command {
	command.Flags().BoolVar(&t.json, "json", false, "print JSON")
	return command
}

// printJSON prints a value, indented or on one line.
func printJSON[T any](w io.Writer, value T, indent bool) error {
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	if indent {
		encoder.SetIndent("", "  ")
	}
	if err := encoder.Encode(value); err != nil {
		return err
	}
	_, err := io.WriteString(w, plaintext.JSON(text.String()))
	return err
}
