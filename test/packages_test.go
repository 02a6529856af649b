package test

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"iter"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/api/simboardapi"
	"github.com/rubus-os/rubus/internal/apppack"
	"github.com/rubus-os/rubus/internal/ipctest"
	"github.com/rubus-os/rubus/internal/testtool"
	"github.com/rubus-os/rubus/pkg/apptest"
	"github.com/rubus-os/rubus/pkg/system"
)

func checkBadPackages(t *testing.T, d device, _ *system.System, dir string) {
	d.install(agentApp(t, host, "agent1", "1", ""))
	pid, good := d.awaitState("agent1", initapi.StateRunning).Pid, agentApp(t, host, "agent1", "2", "")
	altered, foreign := slices.Clone(good), new(bytes.Buffer)
	for i := range 64 { // with one bit changed, a compressed stream may still give the same bytes
		altered[len(altered)/2+i] ^= 0xff
	}
	require.NoError(t, apppack.Write(foreign, host, map[string][]byte{"app": []byte(probes[host](t)), "app.toml": []byte("name = 'agent1'\nversion = '2'")}, ed25519.NewKeyFromSeed(bytes.Repeat([]byte{1}, 32))))
	for want, pack := range map[string][]byte{
		"cut short": good[:len(good)-5], "altered|damaged": altered, "not a package": bytes.Repeat([]byte("x"), 8<<20), "was signed by the key": foreign.Bytes(),
		"the package is for":                          agentApp(t, map[string]string{"amd64": "arm64", "arm64": "amd64"}[host], "agent1", "2", ""),
		`app.toml:5: unknown permission "sensor" \(d`: agentApp(t, host, "agent1", "2", `permissions = ["sensor"]`),
		"for the system alone":                        agentApp(t, host, "agent1", "2", `permissions = ["wifi-hardware"]`),
		"a process of the system":                     probeApp(t, host, "logd", "1", ""),
		"built into the image":                        probeApp(t, host, "thermometer", "2", ""),
		"agent1 provides":                             probeApp(t, host, "thief", "1", `provides = ["com.example.agent1"]`),
	} {
		file := filepath.Join(t.TempDir(), "bad.rpk")
		write(t, file, string(pack))
		out, status := rubus(t, "install", file, "-d", d.URL)
		require.Regexp(t, want, out)
		require.Equal(t, 1, status)
	}
	require.Equal(t, "1", d.app("agent1").Version)
	require.Equal(t, pid, d.awaitState("agent1", initapi.StateRunning).Pid)
	require.NoDirExists(t, filepath.Join(dir, "perm/apps/.staging"))
	d.rubus("restart", "installd")
	require.Equal(t, "1", d.app("agent1").Version)
	require.Equal(t, pid, d.awaitState("agent1", initapi.StateRunning).Pid)
}

func checkAppRollback(t *testing.T, d device, sys *system.System, _ string) {
	events := ipctest.Open(t, func(ctx context.Context) iter.Seq2[*system.Broadcast, error] {
		return sys.Broadcasts().Receive(ctx, system.ActionBootCompleted, system.ActionPackageAdded, system.ActionPackageReplaced, system.ActionPackageRemoved)
	})
	events.Next()
	heard := func(action, version string) {
		var event system.PackageEvent
		b := events.Next()
		require.NoError(t, b.Extras(&event))
		require.Equal(t, []string{action, "agent2", version}, []string{b.Action, event.Name, event.Version})
	}
	d.install(agentApp(t, host, "agent2", "1", ""))
	heard(system.ActionPackageAdded, "1")
	d.as("com.example.agent2", "write", "crash", "kept")
	require.Equal(t, "0", d.as("com.example.agent2", "traces"))

	d.install(agentApp(t, host, "agent2", "2-broken", ""))
	heard(system.ActionPackageReplaced, "2-broken")
	heard(system.ActionPackageReplaced, "1")
	require.Equal(t, "kept", d.as("com.example.agent2", "cat", "crash"))
	require.Equal(t, "7", d.as("com.example.agent2", "traces"))
	require.Regexp(t, `agent2 +1 +running .*rolled back: version 2-broken failed 3 times`, d.rubus("apps"))
	d.awaitReport("crash", "agent2", "this version is broken")
	require.Contains(t, d.rubus("dump", "notification"), `agent2: k, warning: <b>\x1b[2Jhello`)

	d.rubus("uninstall", "--yes", "agent2")
	heard(system.ActionPackageRemoved, "1")
	require.NotContains(t, d.rubus("dump", "notification"), "agent2")
	d.install(agentApp(t, host, "agent2", "1", ""))
	require.Empty(t, d.as("com.example.agent2", "ls", "*"))
	require.Equal(t, "0", d.as("com.example.agent2", "traces"))
}

func checkAppPermissions(t *testing.T, d device, _ *system.System, _ string) {
	const agent = "com.example.agent3"
	d.install(agentApp(t, host, "agent3", "1", `permissions = ["sensors"]`))
	d.as(agent, "hear")
	d.rubus("apps", "revoke", "agent3", "sensors")
	require.EqualValues(t, 1, d.awaitLine("agent3", `lacks the permission "sensors"`, 0).Run, "the open stream has ended")
	d.install(agentApp(t, host, "agent3", "2", `permissions = ["sensors"]`))
	d.awaitLine("agent3", "up", d.awaitLine("agent3", "lacks", 0).Index)
	_, err := d.tryAs(agent, "hear")
	require.ErrorContains(t, err, "permission denied")
	d.rubus("apps", "grant", "agent3", "sensors")
	d.as(agent, "hear")
	out, _ := rubus(t, "apps", "grant", "agent3", "gpio", "-d", d.URL)
	require.Contains(t, out, "does not ask for gpio")
}

func checkWaking(t *testing.T, d device, sys *system.System, _ string) {
	const agent = "com.example.agent4"
	d.install(probeApp(t, host, "agent4", "1", `provides = ["`+agent+`"]`))
	d.rubus("start", "agent4")
	d.as(agent, "alarm", "soon", "2")
	require.NoError(t, syscall.Kill(int(d.awaitState("agent4", initapi.StateRunning).Pid), syscall.SIGKILL))
	require.EqualValues(t, 2, d.awaitLine("agent4", "alarm soon 1", 0).Run, "the alarm has started it")

	lock, err := sys.Power().WakeLock(t.Context(), "busy")
	require.NoError(t, err)
	d.as(agent, "job", "upload", "wait")
	eventually(t, "the job waits", func() bool {
		return strings.Contains(d.rubus("dump", "idlemaintenance"), "upload in 0s, waits for [idle]")
	})
	require.NoError(t, lock.Close())
	started := d.awaitLine("agent4", "job upload", 0)
	lock, err = sys.Power().WakeLock(t.Context(), "busy")
	require.NoError(t, err)
	d.awaitLine("agent4", "stopped upload", started.Index)
	d.as(agent, "job", "upload", "finish")
	require.NoError(t, lock.Close())
	d.awaitLine("agent4", "job upload 0 finish", 0)
	eventually(t, "the job is done", func() bool { return !strings.Contains(d.rubus("dump", "idlemaintenance"), "upload") })

	require.NoError(t, sys.Clipboard().Set(t.Context(), "hunter2", "a password"))
	clip, err := sys.Clipboard().Get(t.Context())
	require.NoError(t, err)
	require.Equal(t, "hunter2 root", clip.Text+" "+clip.Owner)
	require.NotContains(t, d.rubus("dump"), "hunter2")
}

func checkAppData(t *testing.T, d device, _ *system.System, dir string) {
	d.install(agentApp(t, host, "agent5", "1", ""))
	local := t.TempDir()
	write(t, filepath.Join(local, "in/deep/ä b.txt"), "text")
	d.rubus("push", "agent5", filepath.Join(local, "in"), "copied/here")
	require.Equal(t, "text", d.as("com.example.agent5", "cat", "copied/here/deep/ä b.txt"))
	d.as("com.example.agent5", "write", "copied/here/deep/ä b.txt", "changed")
	require.NoError(t, os.Symlink("../../..", filepath.Join(dir, "perm/home/agent5/out")))
	require.Contains(t, d.rubus("pull", "agent5", "-o", local), ": 1\n")
	require.Equal(t, "changed", read(t, local, "copied/here/deep/ä b.txt"))
	for want, args := range map[string][]string{
		"no such file": {"pull", "agent5", "absent"}, "not a path inside": {"pull", "agent5", "../logd"}, "escapes": {"pull", "agent5", "out/etc"},
		"no app has that name": {"pull", "systemserver"}, "path escapes": {"push", "agent5", filepath.Join(local, "in"), "out/etc"},
	} {
		out, status := rubus(t, append(args, "-d", d.URL)...)
		require.Contains(t, out, want)
		require.Equal(t, 1, status)
	}
}

func TestExamples(t *testing.T) {
	t.Parallel()
	d := apptest.Start(t)
	heater := func(want bool) {
		eventually(t, "the heater follows", func() bool {
			out, err := simboardapi.NewClient(d.Service(simboardapi.Name)).GetLevel(t.Context(), simboardapi.GetLevelIn{Line: "GPIO17"})
			return err == nil && out.High == want
		})
	}
	notifications := ipctest.Open(t, d.Notifications().Watch)
	require.Empty(t, notifications.Next())
	d.SetWorld("temperature", 1)
	d.Install(filepath.Join(checkout, "examples/thermostat"))
	heater(true)
	require.Equal(t, "Frost", notifications.Next()[0].Title)
	d.SetWorld("temperature", 25)
	heater(false)
	require.Empty(t, notifications.Next())

	d.Install(filepath.Join(checkout, "examples/tally"))
	d.Install(filepath.Join(checkout, "examples/clicker"))
	require.Equal(t, "the total is 1 <nil>", d.AwaitLog("clicker", "total"))
	require.NoError(t, d.Packages().SetPermission(t.Context(), "clicker", "com.example.count", false))
	d.AwaitLog("clicker", `lacks the permission "com.example.count"`)

	script := testtool.Command(t, "python3", filepath.Join(checkout, "examples/python/read_sensor.py"))
	script.Env = append(script.Env, "RUBUS_ROOT="+d.Dir)
	out, err := script.CombinedOutput()
	require.NoError(t, err, string(out))
	require.Contains(t, string(out), "w1/28-000000000001 25 °C\n")
}
