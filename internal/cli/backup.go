package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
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
)

func (t *tool) backupCommand() *cobra.Command {
	var stopApps bool
	command := &cobra.Command{
		Use: "backup [FILE]", Short: "Save the settings and every program's data", Args: cobra.MaximumNArgs(1),
		Long:    "Save the settings and every program's data. The file holds the device's secrets.",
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
				resume, stopErr := pauseApps(ctx, device)
				defer func() { err = errors.Join(err, resume()) }()
				if stopErr != nil {
					return stopErr
				}
			}
			if err := durable.Write(file, 0o600, func(out io.Writer) error { return download(ctx, device, out) }); err != nil {
				return err
			}
			fmt.Fprintf(t.out, "%s is saved and verified.\n", file)
			return nil
		}),
	}
	command.Flags().BoolVar(&stopApps, "stop-apps", false, "stop the apps meanwhile, for those that change files in place, as a database does")
	return command
}

func download(ctx context.Context, device *remote.Device, out io.Writer) error {
	request, err := device.NewRequest(ctx, http.MethodGet, "/backup", nil)
	if err != nil {
		return err
	}
	response, err := device.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	_, err = backup.Verify(io.TeeReader(response.Body, out))
	return err
}

// pauseApps stops the running apps. Resume starts them again, even after Ctrl-C.
func pauseApps(ctx context.Context, device *remote.Device) (resume func() error, err error) {
	var stopped []string
	resume = func() (err error) {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Minute)
		defer cancel()
		for _, name := range stopped {
			if _, startErr := remote.Call[none](ctx, device, initapi.Name+".Start", initapi.StartIn{Name: name}); startErr != nil {
				err = errors.Join(err, fmt.Errorf("%s is still stopped: %w", name, startErr))
			}
		}
		return err
	}
	status, err := remote.Call[initapi.GetStatusOut](ctx, device, initapi.Name+".GetStatus", none{})
	for _, p := range status.Processes {
		if err == nil && p.App && p.PID != 0 {
			stopped = append(stopped, p.Name)
			_, err = remote.Call[none](ctx, device, initapi.Name+".Stop", initapi.StopIn{Name: p.Name})
		}
	}
	return resume, err
}

func (t *tool) restoreCommand() *cobra.Command {
	var fromAnother bool
	command := t.asking(&cobra.Command{
		Use: "restore FILE", Short: "Put a backup's data in the place of the device's, and reboot", Args: cobra.ExactArgs(1),
		Example: "  rubus restore rubus-20260101-120000.tar.gz",
		RunE: t.onDevice(func(ctx context.Context, device *remote.Device, args []string) error {
			return t.restore(ctx, device, args[0], fromAnother)
		}),
	})
	command.Flags().BoolVar(&fromAnother, "from-another-device", false, "accept the backup of a device with another hostname")
	return command
}

func (t *tool) restore(ctx context.Context, device *remote.Device, path string, fromAnother bool) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	origin, err := backup.Verify(file)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	size, seekErr := file.Seek(0, io.SeekEnd)
	status, err := device.Status(ctx)
	if err := errors.Join(err, seekErr); err != nil {
		return err
	}
	route := "/restore"
	if fromAnother {
		route += "?from-another-device"
	} else if origin.Hostname != status.Hostname {
		return fmt.Errorf("the backup is of %q, and the device is %q; if you mean it, add --from-another-device", origin.Hostname, status.Hostname)
	}
	fmt.Fprintf(t.out, "This replaces the data on %s with that of %s, and reboots.\n", plaintext.Line(status.Hostname), origin.Time.Local().Format(time.DateTime))
	if err := t.confirm(ctx); err != nil {
		return err
	}
	request, err := device.NewRequest(ctx, http.MethodPut, route, io.TeeReader(io.NewSectionReader(file, 0, size), progress.New(t.log, "Sending", size)))
	if err != nil {
		return err
	}
	response, err := device.Do(request)
	if err != nil {
		return err
	}
	_ = response.Body.Close()
	return t.awaitReboot(ctx, device, status, "The backup is restored.")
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
