package test

import (
	"bytes"
	"io"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/internal/card"
	"github.com/rubus-os/rubus/internal/overview"
)

// usedDevice boots build A, with one setting on /perm.
func usedDevice(t *testing.T) (*machine, device) {
	m := newMachine(t, usedCard(t)).oneCore().own(t)
	d := m.powerOn(t)
	d.awaitBoot()
	return m, d
}

// requireUpdate sends an image, which must be kept.
func requireUpdate(d device, image, name string) {
	d.t.Helper()
	require.Contains(d.t, d.rubus("update", "--image", image), "is healthy")
	d.awaitBoot()
	requireRunning(d, name)
	requireSettings(d, 1)
	require.Equal(d.t, "0", requireWhole(d.t.(*testing.T), d, "kept"))
}

// requireRollback sends an image, which must leave the device on build A for a reason.
func requireRollback(d device, image, reason string) {
	d.t.Helper()
	out, status := rubus(d.t, "update", "--image", image, "--device", d.URL)
	require.Equal(d.t, 1, status, out)
	require.Regexp(d.t, "rolled back, because .*"+reason, out)
	d.awaitBoot()
	requireRunning(d, "A")
	requireSettings(d, 1)
	require.Regexp(d.t, "Warning: The latest update failed: build 20.* "+reason, d.rubus("status"))
	require.Regexp(d.t, reason, d.awaitReport("rollback", "init", "rolled back").Report.Summary)
}

func TestUpdatesKeepPerm(t *testing.T) {
	needsVM(t)
	m, d := usedDevice(t)
	out, _ := rubus(t, "rollback", "--device", d.URL)
	require.Contains(t, out, "no other build that has worked")

	// Init takes an update by itself.
	for _, name := range []string{"systemserver", "statusd"} {
		_, err := d.Fetch(t.Context(), http.MethodPost, "/stop?path=/user/"+name, "*/*", nil)
		require.NoError(t, err)
		d.awaitState(name, initapi.StateStopped)
	}
	require.Contains(t, browse(d, "", "This is what init knows"), "systemserver")
	before := bytesOf(t, m.Image, card.Boot)
	requireUpdate(d, buildB(t), "B")
	after, changed := bytesOf(t, m.Image, card.Boot), 0
	for at := 0; at < len(before); at += card.SectorSize {
		if !bytes.Equal(before[at:at+card.SectorSize], after[at:at+card.SectorSize]) {
			changed++
		}
	}
	require.Equal(t, 1, changed, "sectors of the boot partition that an update with the same kernel writes")

	out = d.rubus("update", "-c", named(t, "C").save(t))
	require.Regexp(t, `(?s)Compiling.*Sending the root partition: 100%.*Build 20\S+ is healthy`, out)
	require.NotContains(t, out, "Sending the boot partition")
	requireRunning(d, "C")

	require.Contains(t, d.rubus("rollback"), "is healthy")
	m.cut()
	d = m.powerOn(t)
	require.EqualValues(t, 3, d.awaitBoot().Update.Root)
	requireRunning(d, "B")
	requireSettings(d, 1)
}

func TestBadUploadsAreRefused(t *testing.T) {
	needsVM(t)
	_, d := usedDevice(t)
	before := d.awaitBoot()
	good := repack(t, buildB(t), func(string) {})
	noise := make([]byte, 6<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	for _, bad := range []struct {
		want string
		root []byte
	}{
		{"is cut off: 5000000 of its", good[:5_000_000]},
		{"is not a squashfs", noise},
		{"is damaged", append(append(bytes.Clone(good[:1<<20]), noise[:4096]...), good[1<<20+4096:]...)},
	} {
		update := d.NewUpdate()
		require.NoError(t, update.Put(t.Context(), "root", bytes.NewReader(bad.root), int64(len(bad.root))))
		_, err := update.Switch(t.Context())
		require.ErrorContains(t, err, bad.want)
	}

	// An upload is under way, another is refused, and then the first breaks off.
	body, sender := io.Pipe()
	ended := make(chan error)
	go func() { ended <- d.NewUpdate().Put(t.Context(), "root", body, int64(len(good))) }()
	_, err := sender.Write(good[:5_000_000])
	require.NoError(t, err)
	eventually(t, "a second update is refused", func() bool {
		_, err := d.NewUpdate().BootDigest(t.Context())
		return err != nil && strings.Contains(err.Error(), "another update is under way")
	})
	require.NoError(t, sender.Close())
	require.Error(t, <-ended)
	eventually(t, "the broken upload is forgotten", func() bool {
		_, err := d.Fetch(t.Context(), http.MethodPost, "/update/switch", "*/*", nil)
		return err != nil && strings.Contains(err.Error(), "no whole root file system has been sent")
	})

	d.rubus("reboot")
	require.Equal(t, initapi.UpdateStateNone, d.awaitNextBoot(before).Update.State)
	requireRunning(d, "A")
}

func withBadInit(t *testing.T, way string) string {
	return withRoot(t, buildB(t), func(dir string) {
		compile(t, filepath.Join(dir, "user/init"), module+"/test/badinit")
		write(t, filepath.Join(dir, "etc/badinit"), way)
	})
}

func TestBadBuildsAreRolledBack(t *testing.T) {
	needsVM(t)
	for name, bad := range map[string]struct {
		reason string
		image  func(*testing.T) string
	}{
		"init exits at once":           {"its init exited or hung", func(t *testing.T) string { return withBadInit(t, "exits") }},
		"init hangs":                   {"its init exited or hung", func(t *testing.T) string { return withBadInit(t, "hangs") }},
		"init only feeds the watchdog": {"its init hung", func(t *testing.T) string { return withBadInit(t, "only feeds the watchdog") }},
		"systemserver crashes": {"the critical process systemserver kept failing", func(t *testing.T) string {
			return withRoot(t, buildB(t), func(dir string) { compile(t, filepath.Join(dir, "user/systemserver"), module+"/test/badinit") })
		}},
		"a mistake in init.toml": {"it can start no process: .*init.toml:1", func(t *testing.T) string {
			return withRoot(t, buildB(t), func(dir string) { write(t, filepath.Join(dir, "etc/rubus/init.toml"), "[[process") })
		}},
		"no network": {"it has no network", func(t *testing.T) string {
			return withRoot(t, buildB(t), func(dir string) {
				require.NoError(t, os.Remove(filepath.Join(dir, "user/netd")))
				write(t, filepath.Join(dir, "etc/rubus/init.toml"), read(t, dir, "etc/rubus/init.toml")+"timeout = \"30s\"\n")
			})
		}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			image := bad.image(t)
			_, d := usedDevice(t)
			requireRollback(d, image, bad.reason)
			if name == "systemserver crashes" {
				require.Contains(t, browse(d, "system", bad.reason), "rolled back")
			}
		})
	}
}

func TestPowerCutDuringATrialBringsBackTheOldKernel(t *testing.T) {
	needsVM(t)
	slow := withRoot(t, buildK(t), func(dir string) {
		write(t, filepath.Join(dir, "etc/rubus/init.toml"), strings.Replace(read(t, dir, "etc/rubus/init.toml"), `steady = "2s"`, "steady = \"10m\"\ntimeout = \"30m\"", 1))
	})
	m, d := usedDevice(t)
	client := startTool(t, "update", "--image", slow, "--device", d.URL)
	status := d.await("it is on trial", func(s overview.Status) bool { return booted(s) && s.Update.State == initapi.UpdateStateTrial })
	require.Contains(t, status.BuildTimestamp, "(on trial)", "gok does not take it for done")
	requireRunning(d, "K")
	require.ErrorContains(t, d.NewUpdate().Put(t.Context(), "root", strings.NewReader("x"), 1), "still on trial")

	m.cut()
	d = m.powerOn(t)
	require.Contains(t, client(), "rolled back, because it was reset before it had proved itself")
	d.awaitBoot()
	requireRunning(d, "A")
}

func TestKernelChange(t *testing.T) {
	needsVM(t)
	// This kernel has no driver for the card. By its own arguments it would wait for ever, and stay after a panic.
	rootless := withBoot(t, buildK(t), func(files map[string][]byte) {
		files[card.CmdlineFile] = append(bytes.TrimSpace(files[card.CmdlineFile]), " initcall_blacklist=virtio_blk_init rootwait panic=0"...)
		files["start4.elf"] = append(files["start4.elf"], "another version"...)
	})
	m, d := usedDevice(t)
	out, _ := rubus(t, "update", "--device", d.URL, "--image", withBoot(t, buildK(t), func(files map[string][]byte) {
		files[card.KernelFile] = bootFiles(t, buildA(t))[card.KernelFile]
	}))
	require.Contains(t, out, "but its modules are for "+newRelease)

	requireRollback(d, rootless, "its kernel did not start")
	require.Regexp(t, `(?s)Waiting for root device.*Unable to mount root fs`, m.console())
	require.NotContains(t, m.console(), "the firmware's watchdog", "the kernel gives up by itself")
	requireUpdate(d, buildK(t), "K")
	require.Contains(t, d.rubus("rollback"), "is healthy")
	requireRunning(d, "A")
}

func TestAKernelThatHangsIsRolledBack(t *testing.T) {
	needsLong(t)
	needsVM(t)
	hanging := withBoot(t, buildK(t), func(files map[string][]byte) {
		copy(files[card.KernelFile], "\x7f\x20\x03\xd5\xff\xff\xff\x17") // wait for an interrupt, and again
	})
	m, d := usedDevice(t)
	requireRollback(d, hanging, "its kernel did not start")
	require.Contains(t, m.console(), "the firmware's watchdog resets the machine")
}

func TestKernelChangeWithoutTryboot(t *testing.T) {
	needsVM(t)
	m := newMachine(t, usedCard(t)).oneCore().own(t)
	m.NoTryboot = true
	d := m.powerOn(t)
	d.awaitBoot()
	requireUpdate(d, buildK(t), "K")
}
