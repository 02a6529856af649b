package test

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/api/settingsapi"
	"github.com/rubus-os/rubus/internal/card"
	"github.com/rubus-os/rubus/internal/overview"
	"github.com/rubus-os/rubus/internal/perm"
	"github.com/rubus-os/rubus/internal/remote"
	"github.com/rubus-os/rubus/internal/testtool"
)

var (
	cuts = flag.Int("cuts", len(activities), "how many power cuts to test")
	seed = flag.Uint64("seed", 1, "the seed that picks the points of the power cuts")
)

// An activity is what a machine is doing when its power goes.
type activity struct {
	name string
	// writes is about how many writes to the card it makes.
	writes int
	fresh  bool
	// update returns the image that it sends, if any.
	update func(*testing.T) string
	// afterReboot counts the writes from the update's reboot on.
	afterReboot bool
	// installs upgrades an app, again and again.
	installs bool
}

var activities = []activity{
	{name: "first boot", writes: 300, fresh: true},
	{name: "settings", writes: 150},
	{name: "an update", writes: 80, update: buildB},
	{name: "a trial", writes: 28, update: buildB, afterReboot: true},
	{name: "a kernel update", writes: 200, update: buildK},
	{name: "a kernel trial", writes: 30, update: buildK, afterReboot: true},
	{name: "installs", writes: 250, installs: true},
}

// usedCard holds build A, has booted before, and has a setting and an app.
var usedCard = shared(func(t *testing.T) string {
	m := newMachine(t, buildA(t))
	d := m.powerOn(t)
	d.awaitBoot()
	call[none](d, "io.rubus.Settings.Put", numbered(0))
	d.install(probeApp(t, "arm64", "kept", "0", ""))
	m.powerOff(t)
	return m.Image
})

func numbered(n int64) settingsapi.PutIn {
	return settingsapi.PutIn{Namespace: "system", Key: fmt.Sprint("key", n), Value: settingsapi.Value{Int: &n}}
}

// requireSettings checks that the first count of the numbered settings are there.
func requireSettings(d device, count int64) {
	d.t.Helper()
	values := call[settingsapi.ListOut](d, "io.rubus.Settings.List", settingsapi.ListIn{Namespace: "system"}).Values
	for n := range count {
		require.Equal(d.t, numbered(n).Value, values[numbered(n).Key], "setting %d of %d", n, count)
	}
}

func TestPowerCuts(t *testing.T) {
	needsVM(t)
	random := rand.New(rand.NewPCG(*seed, 0))
	for n := range *cuts {
		a := activities[n%len(activities)]
		point := 1 + random.IntN(a.writes)
		t.Run(fmt.Sprintf("%d %s, write %d", n+1, a.name, point), func(t *testing.T) {
			t.Parallel()
			cutDuring(t, a, point)
		})
	}
}

// stopAt returns rules for QEMU's blkdebug that fail the card's nth write.
func stopAt(n int) string {
	var rules strings.Builder
	for state := 1; state < n; state++ {
		fmt.Fprintf(&rules, "[set-state]\nevent = \"write_aio\"\nstate = \"%d\"\nnew_state = \"%d\"\n", state, state+1)
	}
	return fmt.Sprintf("%s[inject-error]\nevent = \"write_aio\"\nstate = \"%d\"\n", &rules, n)
}

// cutDuring has QEMU hold the machine at a write, kills it there, and boots again.
func cutDuring(t *testing.T, a activity, point int) {
	base, stored := buildA(t), int64(0)
	if !a.fresh {
		base, stored = usedCard(t), 1
	}
	m := newMachine(t, base).own(t)
	if a.fresh {
		require.NoError(t, os.Truncate(m.Image, 16<<30))
	}
	var image string
	if a.update != nil {
		image = a.update(t)
	}
	var packs [][]byte
	for version := 1; a.installs && version <= 6; version++ {
		packs = append(packs, probeApp(t, "arm64", "kept", fmt.Sprint(version), ""))
	}
	plain, rules := m.QEMUArgs, filepath.Join(m.dir, "rules")
	m.QEMUArgs = append(m.QEMUArgs, "-set", "drive.card.file=blkdebug:"+rules+":"+m.Image, "-set", "drive.card.werror=stop")
	write(t, rules, map[bool]string{false: stopAt(point)}[a.afterReboot])
	d := m.powerOn(t)
	eventually(t, "QEMU has read the rules", func() bool { return m.console() != "" })
	write(t, rules, stopAt(point))

	ctx, cancel := context.WithCancel(t.Context())
	over, kept, installed := make(chan struct{}), false, 0
	go func() {
		defer close(over)
		if _, err := d.Await(ctx, booted); err != nil {
			return
		}
		for ; installed < len(packs); installed++ {
			if _, err := d.Install(ctx, packs[installed]); err != nil {
				return
			}
		}
		for limit := map[bool]int64{true: 100, false: 3}[image == "" && !a.installs]; stored < limit; stored++ {
			if _, err := remote.Call[none](ctx, d.Device, "io.rubus.Settings.Put", numbered(stored)); err != nil {
				return
			}
		}
		if image != "" {
			kept = exec.CommandContext(ctx, tool, "update", "--image", image, "--device", d.URL).Run() == nil
		}
	}()
	held := false
	eventually(t, "the write comes, or the activity ends", func() bool {
		select {
		case <-over:
			return true
		default:
			status, _ := m.ask(t.Context(), "info status") // QEMU is away during a reboot
			held = strings.Contains(status, "paused (io-error)")
			return held
		}
	})
	m.cut()
	cancel()
	<-over
	requireSoundPerm(t, m.Image, a.fresh)

	m.QEMUArgs = plain
	d = m.powerOn(t)
	status := d.await("it has booted, and any trial is over", func(s overview.Status) bool {
		return booted(s) && s.Update.State != initapi.UpdateStateTrial
	})
	t.Logf("cut at the write: %v; acknowledged settings: %d; update: %s %s", held, stored, status.Update.State, status.Update.Reason)
	require.True(t, held || kept || image == "", "the update failed by itself")
	requireSettings(d, stored)
	if !a.fresh {
		version := requireWhole(t, d, "kept")
		t.Logf("acknowledged installs: %d; the app's version: %s", installed, version)
		require.Contains(t, []string{fmt.Sprint(installed), fmt.Sprint(min(installed+1, len(packs)))}, version)
	}
	if status.Update.State == initapi.UpdateStateKept {
		requireRunning(d, map[bool]string{true: "B", false: "K"}[image == buildB(t)])
	} else {
		require.False(t, kept, "the update was acknowledged")
		requireRunning(d, "A")
	}
	call[none](d, "io.rubus.Settings.Put", numbered(stored))
	require.NotContains(t, toJSON(t, status.Warnings), "perm-")
	if a.fresh {
		d.await("/perm fills the card", func(s overview.Status) bool { return s.PermTotal > 14<<30 })
	}
	m.cut()
	requireSoundPerm(t, m.Image, false)
	requireSoundTable(t, m.Image)
	require.NotContains(t, testtool.Run(t, "fsck.vfat", "-n", extract(t, m.Image, card.Boot)), "Leaving")
}

// requireSoundPerm replays the journal in a copy of a card's /perm, and has e2fsck check that.
func requireSoundPerm(t *testing.T, image string, mayBeBlank bool) {
	t.Helper()
	info, err := os.Stat(image)
	require.NoError(t, err)
	partition, err := os.Open(extract(t, image, card.Perm(info.Size())))
	require.NoError(t, err)
	defer partition.Close()
	if holds, err := perm.Holds(partition); mayBeBlank && holds == "" && err == nil {
		return
	}
	testtool.Run(t, "e2fsck", "-y", "-E", "journal_only", partition.Name())
	require.Contains(t, testtool.Run(t, "e2fsck", "-fn", partition.Name()), "perm: ")
}
