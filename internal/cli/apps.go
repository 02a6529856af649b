package cli

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/api/packageapi"
	"github.com/rubus-os/rubus/internal/overview"
	"github.com/rubus-os/rubus/internal/remote"
)

func (t *tool) appsCommand() *cobra.Command {
	command := t.withJSON(&cobra.Command{
		Use: "apps", Short: "List the apps, with what they may do", Args: cobra.NoArgs,
		Example: "  rubus apps\n  rubus apps revoke thermostat network", RunE: t.onDevice(t.showApps),
	})
	for verb, summary := range map[string]string{"grant": "Give an app back a permission that it asks for", "revoke": "Take a permission from an app, at once"} {
		command.AddCommand(&cobra.Command{
			Use: verb + " APP PERMISSION", Short: summary, Args: cobra.ExactArgs(2), Example: "  rubus apps " + verb + " thermostat sensors",
			RunE: calling(t, packageapi.Name+".SetPermission", func(args []string) (packageapi.SetPermissionIn, error) {
				return packageapi.SetPermissionIn{Name: args[0], Permission: args[1], Granted: verb == "grant"}, nil
			}),
		})
	}
	return command
}

func (t *tool) showApps(ctx context.Context, device *remote.Device, _ []string) error {
	out, err := remote.Call[packageapi.ListOut](ctx, device, packageapi.Name+".List", none{})
	if err != nil {
		return err
	} else if t.json {
		return printJSON(t.out, out, true)
	}
	status, err := device.Status(ctx)
	if err != nil {
		return err
	}
	rows := [][]string{{"NAME", "VERSION", "STATE", "PERMISSIONS", "NOTE"}}
	for _, a := range out.Apps {
		state := "cannot run"
		if i := slices.IndexFunc(status.Processes, func(p overview.Process) bool { return p.Name == a.Name }); i >= 0 && a.Problem == "" {
			state = string(status.Processes[i].State)
		}
		rows = append(rows, []string{a.Name, a.Version, state, cmp.Or(strings.Join(a.Granted, ", "), "none"), remarks(
			when(a.BuiltIn, "built in"), when(a.OnTrial, "on trial"), when(len(a.Revoked) > 0, "revoked: "+strings.Join(a.Revoked, ", ")),
			when(a.RolledBack != "", "rolled back: "+a.RolledBack), a.Problem,
		)})
	}
	overview.Table(t.out, rows...)
	return nil
}

func (t *tool) uninstallCommand() *cobra.Command {
	return t.asking(&cobra.Command{
		Use: "uninstall APP", Short: "Remove an app, with its data and settings", Args: cobra.ExactArgs(1), Example: "  rubus uninstall thermostat",
		RunE: t.onDevice(func(ctx context.Context, device *remote.Device, args []string) error {
			notice := fmt.Sprintf("This erases %s, with its data and settings.", args[0])
			if err := t.confirmFor(ctx, device, appKind, args[0], notice); err != nil {
				return err
			}
			_, err := remote.Call[none](ctx, device, packageapi.Name+".Uninstall", packageapi.UninstallIn{Name: args[0]})
			return err
		}),
	})
}

// confirmFor asks whether to do something to what has a name. With nobody to ask, the device itself refuses a wrong one.
func (t *tool) confirmFor(ctx context.Context, device *remote.Device, kind nameKind, name, notice string) error {
	if !t.yes {
		if err := kind.check(ctx, device, name); err != nil {
			return err
		}
	}
	fmt.Fprintln(t.log, notice)
	return t.confirm(ctx)
}

func (t *tool) clearCommand() *cobra.Command {
	return t.asking(&cobra.Command{
		Use: "clear PROGRAM", Short: "Erase what a program has in its home", Args: cobra.ExactArgs(1),
		Example: "  rubus storage clear thermostat", RunE: t.onDevice(t.clearHome),
	})
}

func (t *tool) clearHome(ctx context.Context, device *remote.Device, args []string) error {
	name := args[0]
	notice := fmt.Sprintf("This erases the data of %s, and restarts it if it runs.", name)
	if slices.Contains([]string{"netd", "wifid", "systemserver"}, name) {
		notice += "\nThe network's settings are part of that, so the device may go out of reach."
	}
	if err := t.confirmFor(ctx, device, nameKind{"process", "status", homeOwners}, name, notice); err != nil {
		return err
	}
	_, err := remote.Call[none](ctx, device, initapi.Name+".ClearHome", initapi.ClearHomeIn{Name: name})
	return err
}
