package test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/mountapi"
	"github.com/rubus-os/rubus/internal/config"
	"github.com/rubus-os/rubus/internal/mountwatch"
	"github.com/rubus-os/rubus/internal/testtool"
)

// A usbPort is where one test plugs disks into a machine.
type usbPort struct {
	*machine
	device
	// seen is the index of the watcher's latest line that the test has waited for.
	seen int64
}

// usbDisk returns a disk on which a command has been run.
func usbDisk(t *testing.T, command ...string) string {
	disk := testtool.Sparse(t, 128<<20).Name()
	if len(command) > 0 {
		testtool.Run(t, command[0], append(command[1:], disk)...)
	}
	return disk
}

func (p *usbPort) plug(name, disk string) {
	p.monitor(p.t, fmt.Sprintf("drive_add 0 if=none,format=raw,id=%s,file=%s", name, disk))
	p.monitor(p.t, fmt.Sprintf("device_add usb-storage,id=%s,drive=%[1]s", name))
}

func (p *usbPort) pull(name string) { p.monitor(p.t, "device_del "+name) }

// appSees waits until the watcher, which is an app, has got a broadcast.
func (p *usbPort) appSees(text string) { p.seen = p.awaitLine("watcher", text, p.seen).Index }

func (p *usbPort) awaitVolume(state mountapi.State) (volume mountapi.Volume) {
	eventually(p.t, "a volume is "+string(state), func() bool {
		for _, volume = range call[mountapi.ListOut](p.device, "io.rubus.Mount.List", none{}).Volumes {
			if volume.State == state {
				return true
			}
		}
		return false
	})
	return volume
}

func TestUSBDisks(t *testing.T) {
	needsVM(t)
	image := withRoot(t, usedCard(t), func(dir string) {
		require.NoError(t, os.MkdirAll(filepath.Join(dir, fixedPath), 0o755))
		require.NoError(t, os.Remove(filepath.Join(dir, mountwatch.File)))
		write(t, filepath.Join(dir, mountwatch.File), toJSON(t, []config.MountDevice{
			{Source: "UUID=" + fixedUUID, Type: "ext4", Target: fixedPath, Options: "nosuid,commit=7"},
		}))
	})
	m := newMachine(t, image, "-device", "qemu-xhci").oneCore().own(t)
	d := m.powerOn(t)
	d.awaitBoot()
	d.rubus("start", "watcher")
	p := &usbPort{machine: m, device: d}
	p.appSees("io.rubus.BootCompleted")

	const fatPath, extPath = "/media/1A2B-3C4D", "/media/7b6c0d52-1111-4222-8333-444455556666"
	fat, ext := usbDisk(t, "mkfs.vfat", "-i", "1a2b3c4d", "-n", "PHOTOS"), usbDisk(t)
	testtool.Run(t, "sgdisk", "--new=1:2048:+100M", ext)
	testtool.Run(t, "mkfs.ext4", "-F", "-U", extPath[7:], "-L", "<b>\x1b[2J", "-E", "offset=1048576", ext, "100M")
	p.plug("a", fat)
	p.appSees("io.rubus.VolumeMounted " + fatPath + " PHOTOS")
	p.plug("b", ext)
	p.appSees("io.rubus.VolumeMounted " + extPath)
	require.NotContains(t, d.rubus("storage"), "\x1b")
	require.Contains(t, d.rubus("storage"), `<b>\x1b[2J`)
	require.Contains(t, browse(d, "storage", extPath), `<b>\x1b[2J`)
	for _, path := range []string{fatPath, extPath} {
		require.Regexp(t, path+` \w+ rw,nosuid,nodev,noexec`, d.as(root, "cat", "/proc/mounts"))
		d.as(root, "write", path+"/name", path)
	}
	require.Equal(t, "PHOTOS was here", d.as(root, "cat", fatPath+"/mark"), "the app can write to it")
	_, err := d.tryAs(guest, "cat", fatPath+"/mark")
	require.ErrorContains(t, err, "permission denied", "an app outside the group cannot read it")

	// One is ejected first, and one is just pulled.
	d.rubus("storage", "eject", extPath[7:])
	p.appSees("io.rubus.VolumeEjecting " + extPath)
	p.pull("b")
	p.appSees("io.rubus.VolumeRemoved")
	p.pull("a")
	p.appSees("io.rubus.VolumeRemoved " + fatPath + " PHOTOS mounted")
	for _, path := range []string{fatPath + "/name", fatPath} {
		_, err = d.tryAs(root, "write", path, "lost")
		require.Error(t, err, "a write meant for the absent disk")
	}

	// Now they swap names.
	p.plug("c", ext)
	p.appSees("io.rubus.VolumeMounted " + extPath)
	p.plug("d", fat)
	p.appSees("io.rubus.VolumeMounted " + fatPath)
	for _, path := range []string{fatPath, extPath} {
		require.Equal(t, path, d.as(root, "cat", path+"/name"))
	}

	p.plug("e", usbDisk(t, "env", "LC_ALL=C.UTF-8", testtool.Find(t, "mkfs.exfat"), "-L", "Übung"))
	p.appSees("Übung mounted exfat")

	blank := usbDisk(t)
	p.plug("f", blank)
	volume := p.awaitVolume(mountapi.StateUnmountable)
	require.Equal(t, "it has no file system", volume.Problem)
	for _, kind := range []string{"vfat", "ext4"} {
		d.rubus("storage", "format", "--yes", volume.ID, "--kind", kind, "--label", "LOGS")
		p.appSees("LOGS mounted " + kind)
		d.rubus("storage", "eject", volume.ID)
		check := map[string][]string{"vfat": {"fsck.vfat", "-n", blank}, "ext4": {"e2fsck", "-fn", blank}}[kind]
		require.Contains(t, testtool.Run(t, check[0], check[1:]...), "files")
	}

	// A restart of what looks after the disks leaves each as it was.
	d.rubus("restart", "vold")
	p.appSees("io.rubus.VolumeMounted " + extPath)
	d.rubus("restart", "systemserver")
	require.Equal(t, volume.ID, p.awaitVolume(mountapi.StateEjected).ID)
	require.Equal(t, extPath, d.as(root, "cat", extPath+"/name"))
	eventually(t, "the app listens again", func() bool { return strings.Contains(d.rubus("dump", "broadcast"), "watcher") })
	p.pull("c")
	p.appSees("io.rubus.VolumeRemoved")

	checkMountDevices(p)
}

// The disk that TestUSBDisks has in MountDevices.
const fixedUUID, fixedPath = "5e1f0000-1111-4222-8333-444455556666", "/mnt/data"

func checkMountDevices(p *usbPort) {
	t := p.t.(*testing.T)
	const absent = "of MountDevices is not mounted at " + fixedPath
	mounts := func() int {
		text := p.as(root, "cat", "/proc/mounts")
		return strings.Count(text, fixedPath+" ext4 rw,nosuid") + strings.Count(text, fixedUUID)
	}
	p.awaitLine("init", absent, 0)
	require.Contains(t, p.rubus("status"), absent)
	disk := usbDisk(t, "mkfs.ext4", "-F", "-U", fixedUUID)
	p.plug("g", disk)
	p.appSees("io.rubus.VolumeMounted /media/" + fixedUUID)
	eventually(t, "gokrazy has mounted it too", func() bool { return mounts() == 2 })
	require.NotContains(t, p.rubus("status"), absent)
	logged := p.rubus("logs", "init")
	require.Equal(t, 1, strings.Count(logged, absent), logged)
	require.NotRegexp(t, "not matching|probeExt4|mounting UUID", logged)

	p.rubus("storage", "eject", fixedUUID)
	require.Zero(t, mounts())
	require.NotContains(t, testtool.Run(t, "debugfs", "-R", "features", disk), "needs_recovery")
	_, err := p.tryAs(root, "mount", p.nodeOf(fixedUUID), fixedPath, "ext4")
	require.ErrorContains(t, err, "busy", "nobody mounts it while it counts as ejected")
	p.rubus("storage", "mount", fixedUUID)
	p.appSees("io.rubus.VolumeMounted /media/" + fixedUUID)
	require.Equal(t, 2, mounts())
	p.rubus("restart", "vold")
	eventually(t, "a restart of vold has left it in both places", func() bool { return mounts() == 2 })

	// While one of the two is in use, both stay.
	p.as(root, "mount", "tmpfs", fixedPath+"/lost+found", "tmpfs")
	for _, verb := range [][]string{{"eject"}, {"format", "--yes"}} {
		out, status := rubus(t, append([]string{"--device", p.URL, "storage", verb[0], fixedUUID}, verb[1:]...)...)
		require.Equal(t, 1, status, out)
		require.Contains(t, out, "a program is using it at "+fixedPath)
		require.Equal(t, 2, mounts())
	}

	p.pull("g")
	eventually(t, "nothing is left of the pulled disk", func() bool { return mounts() == 0 })
	p.plug("h", disk)
	eventually(t, "it is back in both places", func() bool { return mounts() == 2 })
	eventually(t, "the service knows it", func() bool { return p.nodeOf(fixedUUID) != "" })
	p.rubus("storage", "format", "--yes", fixedUUID)
	require.Zero(t, mounts())
}

// nodeOf returns the device of a volume, or nothing.
func (p *usbPort) nodeOf(uuid string) string {
	for _, v := range call[mountapi.ListOut](p.device, "io.rubus.Mount.List", none{}).Volumes {
		if name, _, _ := strings.Cut(v.ID, "@"); v.UUID == uuid {
			return "/dev/" + name
		}
	}
	return ""
}
