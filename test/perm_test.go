package test

import (
	"crypto/sha256"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/settingsapi"
	"github.com/rubus-os/rubus/internal/card"
	"github.com/rubus-os/rubus/internal/overview"
)

func TestFirstBootGrowsPermToTheCard(t *testing.T) {
	needsVM(t)
	m := newMachine(t, buildA(t)).oneCore().own(t)
	require.NoError(t, os.Truncate(m.Image, 256<<30))
	d := m.powerOn(t)
	d.await("/perm fills the card", func(s overview.Status) bool { return booted(s) && s.PermTotal > 245<<30 })
	require.Equal(t, 1, strings.Count(m.console(), "Rubus is booting"))
	seed := d.as(root, "cat", "/perm/rubus/seed.json")
	_, err := d.tryAs(guest, "cat", "/perm/rubus/seed.json")
	require.ErrorContains(t, err, "permission denied")
	m.cut()
	requireSoundTable(t, m.Image)

	d = m.powerOn(t)
	d.awaitBoot()
	require.Contains(t, m.console(), "mixed in the random seed of the last boot")
	require.NotEqual(t, seed, d.as(root, "cat", "/perm/rubus/seed.json"), "a seed is used once, even if the power is cut")
	m.powerOff(t)
	requireSoundPerm(t, m.Image, false)
}

func TestDamagedPermIsLeftAloneUntilAReset(t *testing.T) {
	needsVM(t)
	m := newMachine(t, usedCard(t)).oneCore().own(t)
	partition := card.Extent{Offset: card.Perm(card.ImageSize).Offset, Size: 200 << 20}
	overwrite(t, m.Image, partition.Offset, make([]byte, 64<<10)) // the superblock and the group descriptors
	before := sha256.Sum256(bytesOf(t, m.Image, partition))
	d := m.powerOn(t)
	d.awaitBoot()
	require.Contains(t, d.rubus("status"), "Warning: /perm is not available")
	_, err := try[none](d, "io.rubus.Settings.Put", numbered(1))
	require.ErrorContains(t, err, "StorageFailed", "nothing is acknowledged that is not saved")

	require.Contains(t, d.rubus("update", "--image", buildB(t)), "is healthy")
	requireRunning(d, "B")
	require.Equal(t, before, sha256.Sum256(bytesOf(t, m.Image, partition)))

	require.Contains(t, d.rubus("factory-reset", "--yes"), "new and empty")
	require.NotContains(t, d.rubus("status"), "Warning")
	call[none](d, "io.rubus.Settings.Put", numbered(1))

	d.rubus("factory-reset", "--yes")
	require.Empty(t, call[settingsapi.ListOut](d, "io.rubus.Settings.List", settingsapi.ListIn{Namespace: "system"}).Values)
	requireRunning(d, "B")
}

func TestBackupAndRestore(t *testing.T) {
	needsVM(t)
	_, d := usedDevice(t)
	const diary = "/perm/home/guest/tägliche Notiz"
	archive := filepath.Join(t.TempDir(), "backup.tar.gz")
	d.as(guest, "write", diary, "as saved")
	require.Contains(t, d.rubus("backup", "--stop-apps", archive), "saved and verified")
	before := d.awaitBoot()
	d.as(guest, "write", diary, "changed")
	d.as(guest, "write", diary+" 2", "new")
	call[none](d, "io.rubus.Settings.Put", numbered(1))

	// The tool would refuse these by itself, so they go straight to the device.
	whole := read(t, archive)
	for _, bad := range []string{whole[:len(whole)-9], "not an archive"} {
		_, err := d.Fetch(t.Context(), "PUT", "/restore", "*/*", []byte(bad))
		require.ErrorContains(t, err, "backup")
	}
	require.Equal(t, "changed", d.as(guest, "cat", diary))
	require.Equal(t, before.BootID, d.awaitBoot().BootID)

	require.Contains(t, d.rubus("restore", "--yes", archive), "is restored")
	require.Equal(t, "as saved", d.as(guest, "cat", diary))
	require.Equal(t, diary, d.as(guest, "ls", diary+"*"))
	d.as(guest, "write", diary, "it is still the app's own")
	requireSettings(d, 1)
	require.Nil(t, call[settingsapi.GetOut](d, "io.rubus.Settings.Get", settingsapi.GetIn{Namespace: "system", Key: "key1"}).Value)
}
