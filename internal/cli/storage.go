package cli

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/spf13/cobra"

	"github.com/rubus-os/rubus/api/diskstatsapi"
	"github.com/rubus-os/rubus/api/mountapi"
	"github.com/rubus-os/rubus/internal/overview"
	"github.com/rubus-os/rubus/internal/plaintext"
	"github.com/rubus-os/rubus/internal/remote"
)

func (t *tool) storageCommand() *cobra.Command {
	command := t.withJSON(&cobra.Command{
		Use: "storage", Short: "Show the use of /perm, and the USB disks", Args: cobra.NoArgs,
		Example: "  rubus storage\n  rubus storage eject 1A2B-3C4D",
		RunE:    t.onDevice(func(ctx context.Context, device *remote.Device, _ []string) error { return t.showStorage(ctx, device) }),
	})
	for verb, summary := range map[string][2]string{"eject": {"Eject", "Make a volume safe to pull out"}, "mount": {"Mount", "Mount a volume again"}} {
		command.AddCommand(&cobra.Command{
			Use: verb + " VOLUME", Short: summary[1], Args: cobra.ExactArgs(1), Example: "  rubus storage " + verb + " 1A2B-3C4D",
			RunE: t.onDevice(func(ctx context.Context, device *remote.Device, args []string) error {
				_, err := remote.Call[none](ctx, device, mountapi.Name+"."+summary[0], mountapi.EjectIn{Volume: args[0]})
				return err
			}),
		})
	}
	var in mountapi.FormatIn
	format := t.asking(&cobra.Command{
		Use: "format VOLUME", Short: "Erase a volume", Args: cobra.ExactArgs(1), Example: "  rubus storage format sda1@12 --kind ext4 --label logs",
		RunE: t.onDevice(func(ctx context.Context, device *remote.Device, args []string) error {
			in.Volume = args[0]
			fmt.Fprintf(t.out, "This erases everything on the volume %s.\n", plaintext.Line(in.Volume))
			if err := t.confirm(ctx); err != nil {
				return err
			}
			out, err := remote.Call[mountapi.FormatOut](ctx, device, mountapi.Name+".Format", in)
			if err == nil {
				t.printVolumes(out.Volume)
			}
			return err
		}),
	})
	format.Flags().StringVar(&in.Kind, "kind", "ext4", "ext4, which survives power cuts, or vfat, which any computer reads")
	format.Flags().StringVar(&in.Label, "label", "", "the volume's `name`")
	command.AddCommand(format, t.clearCommand())
	return command
}

func (t *tool) showStorage(ctx context.Context, device *remote.Device) error {
	usage, err := remote.Call[diskstatsapi.GetOut](ctx, device, diskstatsapi.Name+".Get", none{})
	if err != nil {
		return err
	}
	disks, err := remote.Call[mountapi.ListOut](ctx, device, mountapi.Name+".List", none{})
	if err != nil {
		return err
	}
	if t.json {
		return printJSON(t.out, struct {
			Perm    diskstatsapi.GetOut `json:"perm"`
			Volumes []mountapi.Volume   `json:"volumes"`
		}{usage, disks.Volumes}, true)
	}
	bytes := plaintext.Bytes
	rows := [][]string{
		{"/perm", fmt.Sprintf("%s free of %s", bytes(usage.Free), bytes(usage.Total)), map[bool]string{true: "(low)"}[usage.Low]},
		{"Files", fmt.Sprintf("room for %d more, of %d", usage.FreeFiles, usage.TotalFiles)},
		{"Written", fmt.Sprintf("%s since boot; %s to /perm since it was made", bytes(usage.Written), bytes(usage.WrittenEver))},
	}
	if usage.TotalFiles == 0 {
		rows = slices.Delete(rows, 1, 2)
	}
	largestFirst := func(a, b string) int { return cmp.Or(cmp.Compare(usage.Homes[b], usage.Homes[a]), cmp.Compare(a, b)) }
	for _, name := range slices.SortedFunc(maps.Keys(usage.Homes), largestFirst) {
		files := when(usage.HomeFiles[name] > 2, fmt.Sprintf(" in %d files", usage.HomeFiles[name]-1)) // less the home
		rows = append(rows, []string{"  " + name, bytes(usage.Homes[name]) + files})
	}
	overview.Table(t.out, rows...)
	if len(usage.Unreadable) > 0 {
		fmt.Fprintln(t.out, "\nThese cannot be read, and are not counted. \"rubus backup\" saves all the rest.")
	}
	for _, line := range usage.Unreadable {
		fmt.Fprintln(t.out, " ", plaintext.Line(line))
	}
	if len(disks.Volumes) > 0 {
		fmt.Fprintln(t.out)
		t.printVolumes(disks.Volumes...)
	}
	return nil
}

func (t *tool) printVolumes(volumes ...mountapi.Volume) {
	rows := [][]string{{"VOLUME", "SIZE", "KIND", "LABEL", "STATE", ""}}
	for _, v := range volumes {
		rows = append(rows, []string{v.ID, plaintext.Bytes(v.Size), v.Kind, v.Label, string(v.State), v.Path + v.Problem})
	}
	overview.Table(t.out, rows...)
}
