// Package usbdisk is the Linux driver for USB disks.
package usbdisk

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/internal/card"
	"github.com/rubus-os/rubus/internal/fsprobe"
	"github.com/rubus-os/rubus/internal/mkfs"
	"github.com/rubus-os/rubus/pkg/hal/storage"
)

// Disks implements [storage.Disks].
type Disks struct {
	// writable is a second view of the directory of mount points, which all others see read-only.
	writable string
	system   string // the disk that the machine has booted from
	known    map[string]fsprobe.Identity
	// present and claims are by a volume's ID, and elsewhere by its UUID.
	present   map[string]plugged
	claims    map[string]*os.File
	elsewhere map[string][]mount
}

// plugged is what is needed to clear up after a volume that has been pulled out.
type plugged struct{ number, uuid string }

// Open prepares the directory of mount points. runDir is the caller's own.
func Open(runDir string) (*Disks, error) {
	running, err := card.FindRunning()
	if err != nil {
		return nil, err
	}
	d := &Disks{writable: filepath.Join(runDir, "media"), system: filepath.Base(running.Device), known: map[string]fsprobe.Identity{}}
	d.claims, d.elsewhere = map[string]*os.File{}, map[string][]mount{}
	return d, d.prepareMedia()
}

func attribute(dir, name string) string {
	text, _ := os.ReadFile(filepath.Join(dir, name)) // not every device has every one
	return strings.TrimSpace(string(text))
}

// node returns a volume's device. An ID is its name, and the kernel's sequence number of its medium.
func node(v storage.Volume) string {
	name, _, _ := strings.Cut(v.ID, "@")
	return "/dev/" + name
}

// Volumes implements [storage.Disks].
func (d *Disks) Volumes() (volumes []storage.Volume, err error) {
	mounts, err := readMounts()
	if err != nil {
		return nil, err
	}
	known, present := map[string]fsprobe.Identity{}, map[string]plugged{}
	disks, _ := filepath.Glob("/sys/block/sd*") // the pattern is valid
	for _, disk := range disks {
		if place, _ := os.Readlink(disk); !strings.Contains(place, "/usb") || filepath.Base(disk) == d.system {
			continue
		}
		parts, _ := filepath.Glob(disk + "/sd*")
		if len(parts) == 0 {
			parts = []string{disk}
		}
		for _, part := range parts {
			sectors, _ := strconv.ParseInt(attribute(part, "size"), 10, 64)
			if sectors <= 2 { // an empty card reader, or an extended partition
				continue
			}
			v := storage.Volume{
				ID: filepath.Base(part) + "@" + attribute(disk, "diskseq"), Size: sectors * card.SectorSize,
				Model: strings.TrimSpace(attribute(disk, "device/vendor") + " " + attribute(disk, "device/model")),
			}
			number := attribute(part, "dev")
			if i := slices.IndexFunc(mounts[number], mount.inMedia); i >= 0 {
				v.Path = mounts[number][i].point
			}
			delete(mounts, number)
			id, err := d.identify(v)
			if v.Kind, v.UUID, v.Label = id.Kind, id.UUID, id.Label; err == nil {
				known[v.ID] = id
			} else {
				v.Kind = "unreadable"
			}
			volumes, present[v.ID] = append(volumes, v), plugged{number, v.UUID}
		}
	}
	err = d.clearAway(mounts, present)
	d.known, d.present = known, present
	return volumes, err
}

// clearAway lets go of the volumes that are no longer present. mounts has none of those that are.
func (d *Disks) clearAway(mounts map[string][]mount, present map[string]plugged) (err error) {
	pulled := map[string]bool{}
	for id, was := range d.present {
		if _, ok := present[id]; !ok {
			d.unclaim(id)
			d.remember(was.uuid, mounts[was.number])
			pulled[was.number] = true
		}
	}
	for number, places := range mounts {
		for _, m := range slices.Backward(places) {
			if pulled[number] || m.inMedia() {
				err = errors.Join(err, d.unmount(m, unix.MNT_DETACH))
			}
		}
	}
	return err
}

// identify reads each volume once, so that a sleeping disk is not woken by another's arrival.
func (d *Disks) identify(v storage.Volume) (fsprobe.Identity, error) {
	if id, ok := d.known[v.ID]; ok {
		return id, nil
	}
	device, err := os.Open(node(v))
	if err != nil {
		return fsprobe.Identity{}, err
	}
	defer device.Close()
	return fsprobe.Identify(device)
}

// Format implements [storage.Disks].
func (d *Disks) Format(v storage.Volume, kind, label string) error {
	d.unclaim(v.ID)
	device, err := os.OpenFile(node(v), os.O_RDWR|unix.O_EXCL, 0)
	if errors.Is(err, unix.EBUSY) {
		return storage.ErrBusy
	} else if err != nil {
		return err
	}
	delete(d.known, v.ID)
	delete(d.elsewhere, v.UUID)
	if kind == "vfat" {
		return errors.Join(mkfs.FAT32(device, v.Size, label), device.Close())
	}
	if err := errors.Join(mkfs.Ext4(device, v.Size, label, storage.Group), device.Close()); err != nil {
		return err
	}
	id, err := d.identify(v)
	if v.Kind, v.UUID = id.Kind, id.UUID; err == nil {
		err = d.mountInMedia(v)
	}
	if err != nil {
		return fmt.Errorf("mounting the new file system: %w", err)
	}
	v.Path = mountPoint(v)
	if err := errors.Join(mkfs.GrowExt4(node(v), v.Path, v.Size), d.Release(v)); err != nil {
		return err
	}
	return mkfs.Finish(node(v))
}
