package test

import (
	"os"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/internal/card"
	"github.com/rubus-os/rubus/internal/testtool"
)

// The tool runs inside a machine, where the test has root and loop devices, and
// where a guard that failed would erase nothing of the host's.
func TestFlash(t *testing.T) {
	needsVM(t)
	const size = 4 << 30
	used := copyOf(t, shippedImage(t)) // a card with something on it
	require.NoError(t, os.Truncate(used, size))
	testtool.Run(t, "sgdisk", "--move-second-header", "--disk-guid=R", "--partition-guid=1:R", used)
	source := copyOf(t, shippedImage(t))
	// Only one disk may carry the GUID that the machine boots from; flash takes the card's name from the MBR.
	testtool.Run(t, "sgdisk", "--partition-guid=1:R", source)
	m := newMachine(t, probeImage(t),
		"-drive", "if=none,id=source,format=raw,file="+source, "-device", "virtio-blk-pci,drive=source",
		"-drive", "if=none,id=used,format=raw,file="+used, "-device", "virtio-blk-pci,drive=used").own(t)
	d := m.powerOn(t)
	d.awaitBoot()
	flash := func(input, disk string) string {
		return d.as(root, "exec", input, "/user/rubus", "flash", "--image", "/dev/vdb", "--no-wifi-firmware", disk)
	}

	require.Contains(t, flash("yes\n", "/dev/vda"), "/dev/vda is a system disk: it holds /\n[exit status 1]")
	require.Contains(t, flash("yes\n", "/dev/vdc"), "may be a system disk")
	d.as(root, "loop", "/dev/loop0", "/dev/vdc")
	require.Contains(t, flash("yes\n", "/dev/loop0p1"), "name the whole disk, /dev/loop0")
	d.as(root, "mount", "/dev/loop0p2", "/tmp/mounted", "squashfs")
	require.Contains(t, flash("yes\n", "/dev/loop0"), "/dev/loop0p2 is mounted on /tmp/mounted; unmount it first")
	d.as(root, "mount", "/tmp/mounted")
	require.Contains(t, d.as(root, "exec", "yes\n", "/user/rubus", "flash", "--image", "/dev/vdb", "/dev/loop0"), "/dev/vdb has no Wi-Fi firmware")
	for _, answer := range []string{"no\n", ""} {
		require.Regexp(t, `(?s)/dev/loop0: /dev/vdc, 4.0 GiB.*loop0p1 +100.0 MiB +vfat.*Type "yes".*nothing was changed`, flash(answer, "/dev/loop0"))
	}
	require.NotContains(t, testtool.Run(t, "sfdisk", "--dump", used), "6AB700EE0001")
	require.Regexp(t, `(?s)Writing: +50%.*Verifying: 100%.*is written and verified.\n\[<nil>\]`, flash("yes\n", "/dev/loop0"))
	m.cut()

	requireSoundTable(t, used)
	status := newMachine(t, used).own(t).powerOn(t).awaitBoot()
	require.Empty(t, status.Warnings)
	require.InEpsilon(t, card.Perm(size).Size, status.PermTotal, 0.05)
}
