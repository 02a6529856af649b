//go:build !rubussim

package vold

import (
	"context"
	"os"

	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/uevent"
	"github.com/rubus-os/rubus/pkg/hal/storage"
	"github.com/rubus-os/rubus/pkg/hal/storage/usbdisk"
)

func openDisks(root layout.Root) (storage.Disks, error) {
	return usbdisk.Open(root.RunDir(os.Getenv(layout.NameVariable)))
}

func watchHardware(ctx context.Context, changed func()) error {
	return uevent.Watch(ctx, changed, "block")
}
