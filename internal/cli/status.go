package cli

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/api/managerapi"
	"github.com/rubus-os/rubus/api/systemserverapi"
	"github.com/rubus-os/rubus/internal/overview"
	"github.com/rubus-os/rubus/internal/plaintext"
	"github.com/rubus-os/rubus/internal/remote"
)

// none is the parameters of a method that has none.
type none = struct{}

func (t *tool) statusCommand() *cobra.Command {
	return t.withJSON(&cobra.Command{
		Use: "status", Short: "Show the warnings, the boot phase and the processes", Args: cobra.NoArgs,
		Example: "  rubus status\n  rubus status -d greenhouse.local --json",
		RunE: t.onDevice(func(ctx context.Context, device *remote.Device, _ []string) error {
			status, err := device.Status(ctx)
			if err != nil {
				return err
			}
			if t.json {
				return printJSON(t.out, status, true)
			}
			status.Print(t.out)
			return nil
		}),
	})
}

func (t *tool) servicesCommand() *cobra.Command {
	return t.withJSON(&cobra.Command{
		Use: "services [INTERFACE]", Short: "List the services, or show one's documentation", Args: cobra.MaximumNArgs(1),
		Example: "  rubus services\n  rubus services io.rubus.Sensor",
		RunE: t.onDevice(func(ctx context.Context, device *remote.Device, args []string) error {
			if len(args) == 0 {
				return t.listServices(ctx, device)
			}
			type description struct {
				Description string `json:"description"`
			}
			out, err := remote.Call[description](ctx, device, "org.varlink.service.GetInterfaceDescription", map[string]string{"interface": args[0]})
			if err == nil && t.json {
				return printJSON(t.out, out, true)
			}
			fmt.Fprint(t.out, plaintext.Block(out.Description))
			return err
		}),
	})
}

func (t *tool) listServices(ctx context.Context, device *remote.Device) error {
	registered, err := remote.Call[managerapi.ListOut](ctx, device, managerapi.Name+".List", none{})
	if err != nil {
		return err
	}
	var hosted systemserverapi.GetStatusOut
	if slices.ContainsFunc(registered.Services, func(s managerapi.Service) bool { return s.Name == systemserverapi.Name }) {
		if hosted, err = remote.Call[systemserverapi.GetStatusOut](ctx, device, systemserverapi.Name+".GetStatus", none{}); err != nil {
			return err
		}
	}
	if t.json {
		return printJSON(t.out, struct {
			Interfaces []managerapi.Service      `json:"interfaces"`
			Services   []systemserverapi.Service `json:"services"`
		}{registered.Services, hosted.Services}, true)
	}
	rows := [][]string{{"INTERFACE", "PROCESS", ""}}
	for _, s := range registered.Services {
		note := ""
		if s.Address == "" {
			note = "idle: a call starts it"
		}
		rows = append(rows, []string{s.Name, s.Owner, note})
	}
	overview.Table(t.out, rows...)
	rows = [][]string{{"SYSTEM SERVICE", "STATE", ""}}
	for _, s := range hosted.Services {
		note := s.LastError
		if s.State == systemserverapi.StateAbsent {
			note = fmt.Sprintf("the board lacks the feature %q", s.Feature)
		}
		rows = append(rows, []string{s.Name, string(s.State), note})
	}
	fmt.Fprintln(t.out)
	overview.Table(t.out, rows...)
	return nil
}

func (t *tool) dumpCommand() *cobra.Command {
	return t.withJSON(&cobra.Command{
		Use: "dump [SERVICE]", Short: "Show the inner state of the system services", Args: cobra.MaximumNArgs(1),
		Example: "  rubus dump\n  rubus dump sensor",
		RunE: t.onDevice(func(ctx context.Context, device *remote.Device, args []string) error {
			in := systemserverapi.DumpIn{Service: strings.Join(args, "")}
			out, err := remote.Call[systemserverapi.DumpOut](ctx, device, systemserverapi.Name+".Dump", in)
			if err == nil && t.json {
				return printJSON(t.out, out, true)
			}
			for _, dump := range out.Dumps {
				fmt.Fprintf(t.out, "%s:\n", plaintext.Line(dump.Service))
				for line := range strings.Lines(plaintext.Block(dump.Text)) {
					fmt.Fprintln(t.out, " ", strings.TrimSuffix(line, "\n"))
				}
			}
			return err
		}),
	})
}

// processCommand makes start, stop or restart.
func (t *tool) processCommand(verb, summary string) *cobra.Command {
	return &cobra.Command{
		Use: verb + " NAME", Short: summary, Args: cobra.ExactArgs(1), Example: "  rubus " + verb + " thermometer",
		RunE: t.onDevice(func(ctx context.Context, device *remote.Device, args []string) error {
			_, err := remote.Call[none](ctx, device, initapi.Name+"."+strings.ToUpper(verb[:1])+verb[1:], initapi.StartIn{Name: args[0]})
			return err
		}),
	}
}

// powerCommand makes reboot or poweroff. Init serves their routes itself.
func (t *tool) powerCommand(verb, summary string) *cobra.Command {
	return &cobra.Command{
		Use: verb, Short: summary, Args: cobra.NoArgs, Example: "  rubus " + verb,
		RunE: t.onDevice(func(ctx context.Context, device *remote.Device, _ []string) error {
			answer, err := device.Fetch(ctx, http.MethodPost, "/"+verb, "*/*", nil)
			fmt.Fprint(t.out, plaintext.Block(string(answer)))
			return err
		}),
	}
}
