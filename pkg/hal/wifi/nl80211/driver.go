// Package nl80211 drives the Wi-Fi radios of Linux: those whose chip does the
// handshake, such as the Pi's, and those that leave it to the host.
//
// mdlayher/wifi lists and measures the radios, and sets the region. Scans and
// joins are messages of our own, since it has no directed scan, no events, no
// keys and no ad-hoc mode, and keeps no RSN element as it was sent.
package nl80211

import (
	"context"
	"errors"
	"io/fs"
	"log/slog"
	"slices"
	"sync"

	library "github.com/mdlayher/wifi"
	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/internal/uevent"
	"github.com/rubus-os/rubus/pkg/hal/wifi"
)

// Driver implements [wifi.Driver].
type Driver struct {
	root fs.FS
	dial func() (kernel, error)

	mu     sync.Mutex
	kernel kernel
}

// New returns the driver for the system whose "/" is root. It needs the capabilities net_admin and net_raw.
func New(root fs.FS) *Driver { return &Driver{root: root, dial: dialLinux} }

// Watch implements [wifi.Driver].
func (*Driver) Watch(ctx context.Context, changed func()) error {
	return uevent.Netlink(ctx, unix.NETLINK_ROUTE, unix.RTMGRP_LINK, changed, func([]byte) bool { return true })
}

func (d *Driver) interfaces() (kernel, []*library.Interface, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.kernel == nil {
		k, err := d.dial()
		if errors.Is(err, fs.ErrNotExist) { // the kernel has no Wi-Fi, or not yet
			return nil, nil, nil
		} else if err != nil {
			return nil, nil, err
		}
		// The kernel has looked for it once, before the root was mounted.
		if _, err := fs.Stat(d.root, regulatoryDatabase); err == nil {
			if err := k.ReloadRegulatoryDatabase(); err != nil {
				slog.Warn("the kernel refuses the regulatory database", "err", err)
			}
		}
		d.kernel = k
	}
	all, err := d.kernel.Interfaces()
	return d.kernel, slices.DeleteFunc(all, func(i *library.Interface) bool {
		return i.Index == 0 || (i.Type != library.InterfaceTypeStation && i.Type != library.InterfaceTypeAdHoc)
	}), err
}

// Radios implements [wifi.Driver].
func (d *Driver) Radios() (radios []wifi.Info, err error) {
	_, interfaces, err := d.interfaces()
	for _, i := range interfaces {
		radios = append(radios, wifi.Info{Index: i.Index, Name: i.Name, MAC: i.HardwareAddr})
	}
	slices.SortFunc(radios, func(a, b wifi.Info) int { return a.Index - b.Index })
	return radios, err
}

// Open implements [wifi.Driver].
func (d *Driver) Open(info wifi.Info) (wifi.Radio, error) {
	k, interfaces, err := d.interfaces()
	if err != nil {
		return nil, err
	}
	for _, i := range interfaces {
		if i.Index == info.Index {
			return openRadio(k, i)
		}
	}
	return nil, errors.New("the radio has gone")
}
