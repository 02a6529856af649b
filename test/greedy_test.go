package test

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/diskstatsapi"
	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/internal/card"
	"github.com/rubus-os/rubus/internal/durable"
	"github.com/rubus-os/rubus/internal/remote"
	"github.com/rubus-os/rubus/internal/testtool"
)

// The app that takes all it can get, and its agent.
const (
	greedyApp = "agent-greedy"
	greedy    = "com.example." + greedyApp
)

// TestFullPerm shares one machine between the ways in which a program can use up what all share.
func TestFullPerm(t *testing.T) {
	needsVM(t)
	m := newMachine(t, usedCard(t)).oneCore().own(t)
	// The first release reserved no blocks.
	testtool.Run(t, "tune2fs", "-r", "0", fmt.Sprintf("%s?offset=%d", m.Image, card.Perm(card.ImageSize).Offset))
	m.powerOn(t).awaitBoot()
	step := func(name string, test func(*testing.T, device)) {
		passed := t.Run(name, func(t *testing.T) {
			d := m.on(t)
			d.install(agentApp(t, "arm64", greedyApp, "1", "permissions = ['network']"))
			test(t, d)
		})
		if !passed {
			t.FailNow()
		}
	}
	step("an app leaks", checkLeaks)
	step("an app fills it with bytes", func(t *testing.T, d device) {
		d.as(greedy, "fill", "ballast")
		checkWayOut(t, d, `/perm is full: 0 B is left`, 1)
	})
	step("an app fills it with files", func(t *testing.T, d device) {
		d.as(greedy, "litter", ".")
		require.Regexp(t, `(?s)\(low\).*room for 0 more.*`+greedyApp+` .* in 1\d{4} files`, d.rubus("storage"))
		checkWayOut(t, d, `/perm is full: it has room for 0 of \d+ files`, 2)
	})
	step("root takes the reserve too", checkNothingIsLeft)
	m.powerOff(t)
	requireSoundPerm(t, m.Image, false)
}

// leakOf has an agent leak, and returns how much it got. That must end for the cause given.
func leakOf(d device, agent, kind, cause string) int {
	d.t.Helper()
	count, end, _ := strings.Cut(d.as(agent, "leak", kind), " ")
	require.Contains(d.t, end, cause, kind)
	n, err := strconv.Atoi(count)
	require.NoError(d.t, err)
	return n
}

func checkLeaks(t *testing.T, d device) {
	const tooMany, noSpace = "too many open files", "no space left"
	for range 5 { // more than the kernel would give all of this machine by itself
		require.InDelta(t, 4090, leakOf(d, greedy, "files", tooMany), 6)
	}
	require.Greater(t, leakOf(d, greedy, "ports", tooMany), 4000)
	require.Less(t, leakOf(d, greedy, "ports", tooMany), 16, "its processes share one count of sockets")

	require.Zero(t, leakOf(d, greedy, "queues", "permission denied"))

	// What it has used up, its neighbour still has.
	d.install(agentApp(t, "arm64", "agent-next", "1", "permissions = ['network']\nlimits.files = 5000"))
	const next = "com.example.agent-next"
	require.Greater(t, leakOf(d, next, "ports", tooMany), 4900)
	d.rubus("restart", "agent-next")
	d.as(next, "connect", "udp", "127.0.0.1:9")
	for kind, cause := range map[string]string{
		"inotify": tooMany, "in-flight": "too many references", "run": noSpace, "keys": "quota exceeded",
		"segments": noSpace, "signals": "temporarily unavailable",
	} {
		first := leakOf(d, greedy, kind, cause)
		require.Positive(t, first, kind)
		require.GreaterOrEqual(t, leakOf(d, next, kind, cause), first, kind)
	}
	d.rubus("uninstall", "--yes", "agent-next")
	require.Contains(t, d.rubus("logs", greedyApp), "up")
	require.Regexp(t, greedyApp+` +1 +running`, d.rubus("apps"))
	d.rubus("restart", greedyApp)

	// These end with its memory.
	require.Equal(t, 32, leakOf(d, greedy, "buffers", "enough"))
	require.Contains(t, d.rubus("status"), "phase 1000")
	_, err := remote.Call[none](t.Context(), d.Device, greedy+".Run", map[string][]string{"words": {"leak", "pipes"}})
	require.Error(t, err, "the answer dies with it")
	d.awaitReport("crash", greedyApp, "it reached its own limit")

	leakOf(d, greedy, "files", tooMany)
	requireGoodRiddance(t, d)
}

// checkWayOut follows an app's filling of /perm. The setting with that number is the next.
func checkWayOut(t *testing.T, d device, warning string, setting int64) {
	require.Regexp(t, "Warning: "+warning, d.rubus("status"))
	call[none](d, "io.rubus.Settings.Put", numbered(setting)) // out of the system's reserve
	d.rubus("apps", "revoke", greedyApp, "network")
	require.Empty(t, d.app(greedyApp).Granted)
	requireGoodRiddance(t, d)
}

// requireGoodRiddance stops and uninstalls the greedy app, which must have harmed nothing.
func requireGoodRiddance(t *testing.T, d device) {
	d.rubus("stop", greedyApp)
	d.awaitState(greedyApp, initapi.StateStopped)
	d.rubus("uninstall", "--yes", greedyApp)
	require.Empty(t, d.as(root, "ls", "/perm/*/"+greedyApp)+d.as(root, "ls", "/run/rubus/"+greedyApp))
	require.Len(t, strings.Fields(d.as(root, "ls", durable.SpareDir+"/*")), durable.Spares)
	status := d.awaitBoot()
	require.Empty(t, status.Warnings)
	for _, p := range status.Processes {
		require.Zero(t, p.Restarts, p.Name)
	}
}

// checkNothingIsLeft has a /perm without a block or an inode, as the first release may have left it.
func checkNothingIsLeft(t *testing.T, d device) {
	const home = "/perm/home/agent"
	d.rubus("start", "watcher")
	d.as(root, "write", home+"/ballast", "")
	for spare := range strings.FieldsSeq(d.as(root, "ls", durable.SpareDir+"/*")) {
		d.as(root, "remove", spare)
	}
	d.as(root, "litter", home)
	d.as(root, "fill", home+"/ballast")
	usage := call[diskstatsapi.GetOut](d, "io.rubus.DiskStats.Get", none{})
	require.True(t, usage.Low)
	require.Greater(t, usage.Homes["agent"], usage.Total*9/10)
	require.Positive(t, usage.Written)
	require.Contains(t, d.rubus("status"), "Warning: /perm is full")
	d.rubus("apps", "revoke", greedyApp, "network")

	requireUpdate(d, buildB(t), "B")
	require.Regexp(t, "^reboot: ", d.awaitBoot().LastReboot)
	require.Contains(t, d.rubus("status"), "Warning: /perm is full")
	require.Equal(t, []string{"network"}, d.app(greedyApp).Revoked)
	d.rubus("uninstall", "--yes", greedyApp)
	d.rubus("start", "watcher")
	d.awaitLine("watcher", "io.rubus.StorageLow", 0)

	d.rubus("storage", "clear", "--yes", "agent")
	require.Empty(t, d.as(root, "ls", home+"/*"), "it runs again")
	require.NotContains(t, d.rubus("storage"), "(low)")
	d.awaitLine("watcher", "io.rubus.StorageOK", 0)
	require.Empty(t, d.awaitBoot().Warnings)
}
