package remote

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/internal/backup"
)

// Backup writes a backup to out, and checks it on the way. It may be a partial one.
func (d *Device) Backup(ctx context.Context, out io.Writer) (backup.Summary, error) {
	response, err := d.open(ctx, http.MethodGet, "/backup?partial", "*/*", nil)
	if err != nil {
		return backup.Summary{}, err
	}
	defer response.Body.Close()
	return backup.Verify(io.TeeReader(response.Body, out))
}

// PauseApps stops the running apps. Resume starts them again, even after Ctrl-C.
func (d *Device) PauseApps(ctx context.Context) (resume func() error, err error) {
	var stopped []string
	resume = func() (err error) {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Minute)
		defer cancel()
		for _, name := range stopped {
			if _, startErr := Call[struct{}](ctx, d, initapi.Name+".Start", initapi.StartIn{Name: name}); startErr != nil {
				err = errors.Join(err, fmt.Errorf("%s is still stopped: %w", name, startErr))
			}
		}
		return err
	}
	status, err := Call[initapi.GetStatusOut](ctx, d, initapi.Name+".GetStatus", struct{}{})
	for _, p := range status.Processes {
		if err == nil && p.App && p.PID != 0 {
			stopped = append(stopped, p.Name)
			_, err = Call[struct{}](ctx, d, initapi.Name+".Stop", initapi.StopIn{Name: p.Name})
		}
	}
	return resume, err
}
