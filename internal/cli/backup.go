package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/internal/backup"
	"github.com/rubus-os/rubus/internal/durable"
	"github.com/rubus-os/rubus/internal/names"
	"github.com/rubus-os/rubus/internal/overview"
	"github.com/rubus-os/rubus/internal/plaintext"
	"github.com/rubus-os/rubus/internal/progress"
	"github.com/rubus-os/rubus/internal/remote"
	"github.com/rubus-os/rubus/internal/rescue"
)

func (t *tool) backupCommand() *cobra.Command {
	var stopApps bool
	command := &cobra.Command{
		Use: "backup [FILE]", Short: "Save the settings and every program's data", Args: cobra.MaximumNArgs(1),
		Long: `Save the settings and every program's data. The file holds the device's secrets.

If some of it cannot be read, the rest is saved, what is missing is named, and the exit status is 1.`,
		Example: "  rubus backup\n  rubus backup --stop-apps greenhouse.tar.gz",
		RunE: t.onDevice(func(ctx context.Context, device *remote.Device, args []string) (err error) {
			status, err := device.Status(ctx)
			if err != nil {
				return err
			}
			file := strings.Join(args, "")
			if !names.Process(status.Hostname) {
				status.Hostname = "rubus"
			}
			if file == "" {
				file = status.Hostname + time.Now().Format("-20060102-150405") + ".tar.gz"
			}
			if stopApps {
				resume, stopErr := device.PauseApps(ctx)
				defer func() { err = errors.Join(err, resume()) }()
				if stopErr != nil {
					return stopErr
				}
			}
			return t.saveBackup(ctx, device, file)
		}),
	}
	command.Flags().BoolVar(&stopApps, "stop-apps", false, "stop the apps meanwhile, for those that change files in place, as a database does")
	return command
}

// gapsShown is how many gaps of a copy the tool names.
const gapsShown = 50

func (t *tool) printGaps(gaps rescue.Gaps, top string) {
	for _, line := range gaps.Lines(top, gapsShown) {
		fmt.Fprintln(t.out, " ", line)
	}
}

func (t *tool) saveBackup(ctx context.Context, device *remote.Device, file string) error {
	if info, err := os.Stat(file); err == nil && info.IsDir() {
		return fmt.Errorf("%s is a folder; name a file, such as %s", file, filepath.Join(file, "backup.tar.gz"))
	}
	var summary backup.Summary
	received := file + ".new"
	// It has secrets, and must not stay if it cannot get its name.
	defer os.Remove(received)
	err := durable.Write(received, 0o600, func(out io.Writer) (err error) {
		summary, err = t.download(ctx, device, out)
		return err
	})
	if err != nil {
		return err
	}
	// A partial backup never takes the place of an earlier one, which may have what it lacks.
	if stem := strings.TrimSuffix(file, ".tar.gz"); summary.Gaps.Count() > 0 {
		for n := 1; ; n++ {
			if _, err := os.Lstat(file); err != nil {
				break
			}
			file = fmt.Sprintf("%s-partial-%d.tar.gz", stem, n)
		}
	}
	if err := errors.Join(os.Rename(received, file), durable.SyncDir(filepath.Dir(file))); err != nil {
		return err
	}
	if summary.Gaps.Count() == 0 {
		fmt.Fprintf(t.out, "%s is saved and verified.\n", file)
		return nil
	}
	fmt.Fprintf(t.out, "%s is saved, with all but what the device could not read:\n", file)
	t.printGaps(summary.Gaps, "/perm/")
	return errors.New("the backup is partial; keep the one before it too")
}

func (t *tool) download(ctx context.Context, device *remote.Device, out io.Writer) (backup.Summary, error) {
	stages := progress.NewStages(t.log)
	defer stages.Close()
	return device.Backup(ctx, io.MultiWriter(out, stages.Counting("Receiving")))
}

func (t *tool) resetCommand() *cobra.Command {
	return t.asking(&cobra.Command{
		Use: "factory-reset", Short: "Erase all of /perm, and reboot", Args: cobra.NoArgs, Example: "  rubus factory-reset",
		RunE: t.onDevice(func(ctx context.Context, device *remote.Device, _ []string) error {
			status, err := device.Status(ctx)
			if err != nil {
				return err
			}
			fmt.Fprintf(t.out, "This erases every setting, log and file on %s, and with them any network that was set up there.\n", plaintext.Line(status.Hostname))
			if err := t.confirm(ctx); err != nil {
				return err
			}
			// The shutdown may overtake the answer.
			_, err = remote.Call[none](ctx, device, initapi.Name+".FactoryReset", initapi.FactoryResetIn{Hostname: status.Hostname})
			if err != nil && !remote.IsError(err, overview.ErrInterrupted) {
				return err
			}
			return t.awaitReboot(ctx, device, status, "/perm is new and empty.")
		}),
	})
}
