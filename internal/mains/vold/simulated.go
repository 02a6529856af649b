//go:build rubussim

package vold

import (
	"context"
	"time"

	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/pkg/hal/storage"
	"github.com/rubus-os/rubus/pkg/hal/storage/usbdisksim"
)

func openDisks(root layout.Root) (storage.Disks, error) {
	return usbdisksim.Disks{Port: root.Path("usb"), Media: root.Path("media")}, nil
}

func watchHardware(ctx context.Context, changed func()) error {
	for process.Sleep(ctx, 500*time.Millisecond) {
		changed()
	}
	return nil
}
