package cli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/rubus-os/rubus/internal/backup"
	"github.com/rubus-os/rubus/internal/plaintext"
	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/internal/progress"
	"github.com/rubus-os/rubus/internal/remote"
)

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
	summary, err := backup.Verify(file)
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
	} else if summary.Hostname != status.Hostname {
		return fmt.Errorf("the backup is of %q, and the device is %q; if you mean it, add --from-another-device", summary.Hostname, status.Hostname)
	}
	fmt.Fprintf(t.out, "This replaces the data on %s with that of %s, and reboots.\n", plaintext.Line(status.Hostname), summary.Time.Local().Format(time.DateTime))
	if summary.Gaps.Count() > 0 {
		t.explainPartial(ctx, device, summary)
	}
	if err := t.confirm(ctx); err != nil {
		return err
	}
	if err := t.sendBackup(ctx, device, route, io.NewSectionReader(file, 0, size), summary.Files); err != nil {
		return err
	}
	return t.awaitReboot(ctx, device, status, "The backup is restored.")
}

// backupState fails on a device whose release is older than partial backups.
func backupState(ctx context.Context, device *remote.Device) (state backup.State, err error) {
	answer, err := device.Fetch(ctx, http.MethodGet, "/backup/state", "application/json", nil)
	if err == nil {
		err = json.Unmarshal(answer, &state)
	}
	return state, err
}

func (t *tool) explainPartial(ctx context.Context, device *remote.Device, summary backup.Summary) {
	fmt.Fprintln(t.out, "The backup is partial. These could not be read when it was made:")
	t.printGaps(summary.Gaps, "/perm/")
	if _, err := backupState(ctx, device); err == nil {
		fmt.Fprintln(t.out, "What the device has there is kept.")
		return
	}
	fmt.Fprintln(t.out, "Warning: what the device has there will be lost, or replaced by a file with zeros in it.")
	fmt.Fprintln(t.out, "A newer system would keep it: for that, update the device first.")
}

// sendBackup returns when the device has unpacked an archive. That can be long after the
// last byte has left, since the network's buffers hold many thousands of small files.
func (t *tool) sendBackup(
	ctx context.Context, device *remote.Device, route string, archive *io.SectionReader, files int64,
) error {
	stages := progress.NewStages(t.log)
	defer stages.Close()
	_, err := backupState(ctx, device)
	var body io.Reader = archive
	if err != nil {
		next := fmt.Sprintf("The device is unpacking %d files, and writing them to the card", files)
		body = io.TeeReader(archive, progress.New(t.log, "Sending", archive.Size()).Then(next))
	} else {
		stages.Show("Sending", plaintext.Bytes(archive.Size()))
		watching, stop := context.WithCancel(ctx)
		var watcher sync.WaitGroup
		watcher.Go(func() { watchRestore(watching, device, stages, files) })
		defer watcher.Wait()
		defer stop()
	}
	request, err := device.NewRequest(ctx, http.MethodPut, route, body)
	if err != nil {
		return err
	}
	response, err := device.Do(request)
	if err == nil {
		_ = response.Body.Close()
	}
	return err
}

func watchRestore(ctx context.Context, device *remote.Device, stages *progress.Stages, files int64) {
	for process.Sleep(ctx, time.Second) {
		if state, err := backupState(ctx, device); err == nil && state.Restoring != nil {
			stages.Show(state.Restoring.Describe(files))
		}
	}
}
