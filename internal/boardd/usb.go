package boardd

import (
	"context"
	"fmt"
	"strings"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/internal/plaintext"
	"github.com/rubus-os/rubus/internal/warning"
	"github.com/rubus-os/rubus/pkg/hal/board"
)

const serialRemedy = "Serial adapters with a CH340, a CP210x or an FTDI chip work, as do those of class CDC ACM."

// lacksDriver says so of a device.
func lacksDriver(d board.USBDevice) string {
	const prolific, maxName = "067b", 64
	name := plaintext.Line(plaintext.Cut(strings.TrimSpace(d.Manufacturer+" "+d.Product), maxName))
	if d.VendorID == prolific && strings.HasPrefix(d.ProductID, "23") { // these do not give their chip's name
		name = "a PL2303 serial adapter"
	}
	if name != "" {
		name = " (" + name + ")"
	}
	return fmt.Sprintf("the kernel has no driver for the USB device %s:%s%s at port %s", d.VendorID, d.ProductID, name,
		d.Port)
}

// WarnOfUSB names the USB devices that have no driver in the status, until ctx ends.
func (d *Daemon) WarnOfUSB(ctx context.Context, status warning.Board) error {
	return warning.Follow(ctx, status, &d.changed, d.usbWarning)
}

func (d *Daemon) usbWarning() initapi.Warning {
	d.mu.Lock()
	defer d.mu.Unlock()
	var lacks []string
	for _, device := range d.hardware.USB {
		if device.NoDriver {
			lacks = append(lacks, lacksDriver(board.USBDevice(device)))
		}
	}
	if len(lacks) == 0 {
		return initapi.Warning{}
	}
	return initapi.Warning{
		ID: "usb-driver", Summary: "Something on USB cannot be used: " + strings.Join(lacks, "; ") + ".",
		Remedy: "Unplug it, or use another model. " + serialRemedy,
	}
}
