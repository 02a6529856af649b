package vm

import (
	"io"
	"maps"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/internal/bootset"
	"github.com/rubus-os/rubus/internal/card"
	"github.com/rubus-os/rubus/internal/testtool"
)

const wide = "arm_64bit=1\nkernel=vmlinuz\n"

// partition returns a boot partition with a version of the kernel and the firmware, and some other files.
func partition(t *testing.T, version string, others map[string]string) (*bootset.Live, func() *card.BootFS) {
	texts := map[string]string{
		card.KernelFile: strings.Repeat(".", 0x38) + "ARM\x64" + version, card.CmdlineFile: "root=x rootwait", card.ConfigFile: wide,
		"start.elf": "3" + version, "fixup.dat": "f3" + version, "start4.elf": "4" + version, "fixup4.dat": "f4" + version,
	}
	maps.Copy(texts, others)
	files := map[string]card.BootFile{}
	for name, text := range texts {
		files[name] = card.BootFile{Size: int64(len(text)), Content: strings.NewReader(text)}
	}
	disk := testtool.Sparse(t, card.Boot.Size)
	require.NoError(t, card.WriteBoot(disk, nil, files))
	live, err := bootset.OpenLive(disk, 1)
	require.NoError(t, err)
	return live, func() *card.BootFS {
		boot, err := card.OpenBoot(io.NewSectionReader(disk, 0, card.Boot.Size))
		require.NoError(t, err)
		return boot
	}
}

func TestWhatTheOldestLoaderWouldRefuseIsRefused(t *testing.T) {
	for settings, want := range map[string]string{
		wide + "[pi4]\nstart_file=t/start4.elf\nfixup_file=t/fixup4.dat": "[pi4]: start_file=t/start4.elf: the oldest boot loaders find only 8.3 names",
		wide + "start_file=start.elf\nfixup_file=fixup-new-1.dat":        "fixup_file=fixup-new-1.dat: the oldest",
		wide + "start_file=other.elf\nfixup_file=fixup.dat":              "has no such file",
		wide + "start_file=start.elf":                                    "are a pair",
		"kernel=vmlinuz\n[pi4]\narm_64bit=1":                             "arm_64bit=1 is not set",
	} {
		_, boot := partition(t, "1", map[string]string{card.TrybootFile: settings, "t/start4.elf": "x", "t/fixup4.dat": "x", "fixup-new-1.dat": "x"})
		_, err := readSettings(boot(), true)
		require.ErrorContains(t, err, want)
		_, err = readSettings(boot(), false)
		require.NoError(t, err, "config.txt is sound")
	}
	_, boot := partition(t, "1", map[string]string{card.ConfigFile: "arm_control=0x200"})
	_, err := readSettings(boot(), false)
	require.NoError(t, err, "the older way to ask for 64 bits")
}

func TestATrialOfNewFirmwareIsAccepted(t *testing.T) {
	live, boot := partition(t, "1", nil)
	before := live.Digest()
	next, _ := partition(t, "2", nil)
	require.NoError(t, live.Offer(next.Set, 2, "on.trial"))
	require.Equal(t, before, live.Digest())

	f, err := readSettings(boot(), true)
	require.NoError(t, err)
	require.Equal(t, "t/vmlinuz", f.path(f.kernel))
	require.Equal(t, time.Minute, f.watchdog)
	require.Regexp(t, `^watchdog.open_timeout=60 root=\S+ rootwait rootwait=30 panic=10 on.trial$`, f.cmdline)
	settings, err := boot().ReadFile(card.TrybootFile)
	require.NoError(t, err)
	require.Contains(t, string(settings), "[all]\nstart_file=try.elf\nfixup_file=try.dat\n[pi4]\nstart_file=try4.elf\nfixup_file=try4.dat\n")
	tried, err := boot().Stat("try4.elf")
	require.NoError(t, err)

	require.NoError(t, live.Install(next.Set, 3))
	require.Equal(t, next.Digest(), live.Digest())
	require.ElementsMatch(t, []string{"vmlinuz", "cmdline.txt", "config.txt", "start.elf", "fixup.dat", "start4.elf", "fixup4.dat"}, boot().Names())
	kept, err := boot().Stat("start4.elf")
	require.NoError(t, err)
	require.Equal(t, tried.Extents, kept.Extents, "what was tried is what is kept")
}

func TestATrialKeepsTheUsersOwnChoices(t *testing.T) {
	for _, c := range []struct {
		cmdline, config, want string
		watchdog              time.Duration
	}{
		{"rootwait rootwait=120 rootdelay=5 panic=1", "gpu_mem=16", "rootwait rootwait=120 rootdelay=5 panic=1 x", 155 * time.Second},
		{"rootwait=120 rootwait panic=0", "start_x=1", "rootwait=120 rootwait panic=0 rootwait=30 panic=10 x", time.Minute},
	} {
		live, boot := partition(t, "1", nil)
		next, _ := partition(t, "2", map[string]string{card.CmdlineFile: c.cmdline, card.ConfigFile: wide + c.config})
		require.NoError(t, live.Offer(next.Set, 2, "x"))
		f, err := readSettings(boot(), true)
		require.NoError(t, err)
		require.True(t, strings.HasSuffix(f.cmdline, " "+c.want), f.cmdline)
		require.Equal(t, c.watchdog, f.watchdog)
		require.NotContains(t, boot().Names(), "try.elf", "%s picks another firmware", c.config)
	}
}
