// Package usb is the service that tells of the devices on USB.
package usb

import (
	"context"
	"fmt"
	"io"
	"iter"
	"log/slog"
	"slices"
	"sync"

	"github.com/rubus-os/rubus/api/boarddapi"
	"github.com/rubus-os/rubus/api/usbapi"
	"github.com/rubus-os/rubus/internal/change"
	"github.com/rubus-os/rubus/internal/plaintext"
	"github.com/rubus-os/rubus/internal/upstream"
	"github.com/rubus-os/rubus/pkg/services"
	"github.com/rubus-os/rubus/pkg/system"
)

// daemonAPI is the service's view of boardd.
type daemonAPI interface {
	Watch(context.Context) iter.Seq2[boarddapi.WatchOut, error]
}

// broadcaster sends broadcasts.
type broadcaster interface {
	Send(context.Context, system.Message) error
}

type service struct {
	services.Base
	daemon     daemonAPI
	broadcasts broadcaster
	changed    change.Signal

	mu      sync.Mutex
	devices []usbapi.Device
}

// New returns the service.
func New(daemon daemonAPI, broadcasts broadcaster) services.Service {
	return &service{daemon: daemon, broadcasts: broadcasts}
}

// Start publishes the service once there is a list. What is on the first has not just been attached.
func (s *service) Start(_ context.Context, host services.Host) error {
	host.Go(func(ctx context.Context) error {
		listed := false
		return upstream.Follow(ctx, s.daemon.Watch, func(out boarddapi.WatchOut) error {
			var now []usbapi.Device
			for _, device := range out.Hardware.USB {
				now = append(now, usbapi.Device(device))
			}
			before := s.list()
			s.mu.Lock()
			s.devices = now
			s.mu.Unlock()
			s.changed.Notify()
			if !listed {
				listed = true
				return host.Publish(usbapi.Bind(s))
			}
			s.announce(ctx, system.ActionUSBDetached, before, now)
			s.announce(ctx, system.ActionUSBAttached, now, before)
			return nil
		})
	})
	return nil
}

func (s *service) announce(ctx context.Context, action string, devices, except []usbapi.Device) {
	for _, device := range devices {
		if slices.ContainsFunc(except, func(other usbapi.Device) bool { return other.Port == device.Port && other.Number == device.Number }) {
			continue
		}
		if err := s.broadcasts.Send(ctx, system.Message{Action: action, Extras: device, Permission: "usb"}); err != nil {
			slog.Warn("cannot announce a USB device", "port", device.Port, "err", err)
		}
	}
}

func (s *service) list() []usbapi.Device {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.devices
}

func (s *service) Dump(w io.Writer) {
	devices := s.list()
	if len(devices) == 0 {
		fmt.Fprintln(w, "nothing is plugged in")
	}
	for _, d := range devices {
		fmt.Fprintf(w, "%s: %s:%s %s, at %v Mbit/s", d.Port, d.VendorID, d.ProductID, plaintext.Line(d.Product), d.Speed)
		if d.NoDriver {
			fmt.Fprint(w, "; the kernel has no driver for it")
		} else if d.Driver != "" {
			fmt.Fprint(w, "; driven by ", d.Driver)
		}
		fmt.Fprintln(w)
	}
}

func (s *service) List(context.Context) (usbapi.ListOut, error) {
	return usbapi.ListOut{Devices: s.list()}, nil
}

func (s *service) Watch(ctx context.Context, send func(usbapi.WatchOut) error) error {
	return change.Stream(ctx, &s.changed, func() usbapi.WatchOut { return usbapi.WatchOut{Devices: s.list()} }, send)
}
