package cli

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net/netip"
	"time"

	"github.com/spf13/cobra"

	"github.com/rubus-os/rubus/internal/bugreport"
	"github.com/rubus-os/rubus/internal/durable"
	"github.com/rubus-os/rubus/internal/mdns"
	"github.com/rubus-os/rubus/internal/overview"
	"github.com/rubus-os/rubus/internal/plaintext"
	"github.com/rubus-os/rubus/internal/remote"
)

const lookThrough = "It has network names, addresses, and what your apps print. Look through its logs and reports before you publish it."

func (t *tool) bugreportCommand() *cobra.Command {
	var output string
	command := &cobra.Command{
		Use: "bugreport", Short: "Save the status, logs, crashes and dumps in one archive, without secrets", Args: cobra.NoArgs, Example: "  rubus bugreport\n  rubus bugreport -o report.zip",
		RunE: t.onDevice(func(ctx context.Context, device *remote.Device, _ []string) error {
			output = cmp.Or(output, time.Now().Format("bugreport-2006-01-02-150405.zip"))
			if err := durable.Write(output, 0o600, func(w io.Writer) error { return bugreport.Write(ctx, w, device) }); err != nil {
				return err
			}
			fmt.Fprintln(t.out, output)
			fmt.Fprintln(t.log, lookThrough)
			return nil
		}),
	}
	command.Flags().StringVarP(&output, "output", "o", "", "the `file` to write (default bugreport-TIME.zip)")
	return command
}

func (t *tool) devicesCommand() *cobra.Command {
	var wait time.Duration
	command := t.withJSON(&cobra.Command{
		Use: "devices", Short: "Find the devices on this computer's networks, by mDNS", Args: cobra.NoArgs, Example: "  rubus devices\n  rubus devices --wait 10s --json",
		RunE: func(command *cobra.Command, _ []string) error {
			devices, err := mdns.Browse(command.Context(), wait)
			switch {
			case err != nil:
				return err
			case t.json:
				return printJSON(t.out, append([]mdns.Device{}, devices...), true)
			case len(devices) == 0:
				fmt.Fprintln(t.log, "No device has answered. mDNS crosses no router, and some Wi-Fi networks drop it; --device takes an address too.")
				return nil
			}
			rows := [][]string{{"NAME", "PAGE"}}
			for _, d := range devices {
				rows = append(rows, []string{d.Name, map[bool]string{false: "http://", true: "https://"}[d.TLS] + netip.AddrPortFrom(d.Address, d.Port).String()})
			}
			overview.Table(t.out, rows...)
			return nil
		},
	})
	command.Flags().DurationVar(&wait, "wait", 2*time.Second, "how `long` to wait for answers")
	return command
}

// completeProcesses offers the device's processes as a command's first argument.
func (t *tool) completeProcesses(command *cobra.Command, args []string, _ string) (names []cobra.Completion, _ cobra.ShellCompDirective) {
	if len(args) > 0 {
		return nil, cobra.ShellCompDirectiveDefault
	}
	ctx, cancel := context.WithTimeout(command.Context(), 2*time.Second)
	defer cancel()
	if target, err := t.target(); err == nil {
		status, _ := remote.New(target).Status(ctx) // then there is nothing to offer
		for _, p := range status.Processes {
			names = append(names, plaintext.Line(p.Name))
		}
	}
	return names, cobra.ShellCompDirectiveNoFileComp
}
