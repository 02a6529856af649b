package cli

import (
	"context"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/rubus-os/rubus/api/notificationapi"
	"github.com/rubus-os/rubus/internal/overview"
	"github.com/rubus-os/rubus/internal/remote"
)

func (t *tool) notificationsCommand() *cobra.Command {
	command := t.withJSON(&cobra.Command{
		Use: "notifications", Short: "Show what programs want a person to see", Args: cobra.NoArgs, Example: "  rubus notifications",
		RunE: t.onDevice(func(ctx context.Context, device *remote.Device, _ []string) error {
			out, err := remote.Call[notificationapi.ListOut](ctx, device, notificationapi.Name+".List", none{})
			if err != nil {
				return err
			} else if t.json {
				return printJSON(t.out, out, true)
			}
			rows := [][]string{{"OWNER", "KEY", "LEVEL", "TIME", "TEXT"}}
			for _, n := range out.Notifications {
				rows = append(rows, []string{n.Owner, n.Key, string(n.Level), time.UnixMicro(n.TimeMicros).Format(time.DateTime), remarks(n.Title, n.Text)})
			}
			overview.Table(t.out, rows...)
			return nil
		}),
	})
	command.AddCommand(&cobra.Command{
		Use: "dismiss OWNER KEY", Short: "Take a notification away", Args: cobra.ExactArgs(2), Example: "  rubus notifications dismiss thermostat frost",
		RunE: t.onDevice(t.dismiss),
	})
	return command
}

// dismiss only warns of one that is not there, since its program may just have taken it away.
func (t *tool) dismiss(ctx context.Context, device *remote.Device, args []string) error {
	out, err := remote.Call[notificationapi.ListOut](ctx, device, notificationapi.Name+".List", none{})
	if err != nil {
		return err
	}
	names := namesOf(out.Notifications, func(n notificationapi.Notification) string { return n.Owner + " " + n.Key })
	if name := args[0] + " " + args[1]; !slices.Contains(names, name) {
		t.warn(nameKind{noun: "notification", command: "notifications"}.missing(name, names))
	}
	in := notificationapi.DismissIn{Owner: args[0], Key: args[1]}
	_, err = remote.Call[none](ctx, device, notificationapi.Name+".Dismiss", in)
	return err
}
