package installd

import (
	"context"
	"crypto/ed25519"
	"errors"
	"iter"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/api/installdapi"
	"github.com/rubus-os/rubus/internal/apppack"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/policy"
	"github.com/rubus-os/rubus/pkg/ipc"
)

// rig is also init.
type rig struct {
	*testing.T
	*Daemon
	root     layout.Root
	defined  map[string]initapi.App
	run      initapi.AppRun
	firewall error
}

func (r *rig) SetApp(_ context.Context, in initapi.SetAppIn) error {
	r.defined[in.App.Name] = in.App
	return nil
}

func (r *rig) RemoveApp(_ context.Context, in initapi.RemoveAppIn) error {
	delete(r.defined, in.Name)
	return nil
}

func (r *rig) WatchApps(context.Context) iter.Seq2[initapi.WatchAppsOut, error] {
	return func(yield func(initapi.WatchAppsOut, error) bool) {
		yield(initapi.WatchAppsOut{Apps: []initapi.AppRun{r.run}}, nil)
	}
}

func newRig(t *testing.T) *rig {
	r := &rig{T: t, root: layout.Root(t.TempDir())}
	require.NoError(t, os.MkdirAll(r.root.Path("perm/home"), 0o755))
	r.boot()
	return r
}

func (r *rig) boot() {
	r.defined = map[string]initapi.App{}
	var err error
	r.Daemon, err = New(r.Context(), Config{Root: r.root, Init: r, System: new(policy.Policy), Arch: "arm64", Allow: func([]int64) error { return r.firewall }})
	require.NoError(r, err)
}

func (r *rig) write(name, text string) {
	require.NoError(r, os.MkdirAll(filepath.Dir(r.root.Path(name)), 0o755))
	require.NoError(r, os.WriteFile(r.root.Path(name), []byte(text), 0o600))
}

func (r *rig) install(name, version, more string) (installdapi.App, error) {
	file, err := os.CreateTemp(r.TempDir(), "")
	require.NoError(r, err)
	require.NoError(r, apppack.Write(file, "arm64", map[string][]byte{
		"app": []byte("\x7fELF" + strings.Repeat("\x00", 14) + "\xb7\x00" + strings.Repeat("p", 100)), "app.toml": []byte("name = '" + name + "'\nversion = '" + version + "'\n" + more),
	}, ed25519.NewKeyFromSeed(make([]byte, 32))))
	_, _ = file.Seek(0, 0)
	out, err := r.Install(r.Context(), installdapi.InstallIn{Attachment: ipc.Attachment{Files: []*os.File{file}}})
	return out.App, err
}

func (r *rig) mustInstall(name, version string) installdapi.App {
	app, err := r.install(name, version, "")
	require.NoError(r, err)
	return app
}

// kept returns the version of "a", and how many are on the card.
func (r *rig) kept() (string, int) {
	programs, _ := filepath.Glob(r.root.Path("perm/apps/a/*/app"))
	require.FileExists(r, r.root.Path(r.defined["a"].Command))
	return r.apps["a"].manifest.Version, len(programs)
}

func (r *rig) requireKept(version string, copies int) {
	r.Helper()
	got, n := r.kept()
	require.Equal(r, version, got)
	require.Equal(r, copies, n)
}

func TestTrial(t *testing.T) {
	r := newRig(t)
	r.mustInstall("a", "1")
	r.mustInstall("a", "2")
	require.True(t, r.mustInstall("a", "3").OnTrial)
	r.requireKept("3", 2)
	r.boot()
	r.run = initapi.AppRun{Name: "a", Failures: 2, LastExit: "exit status 2"}
	r.judge(t.Context(), time.Hour)
	r.requireKept("3", 2)
	r.run.Failures++
	r.judge(t.Context(), time.Hour)
	r.requireKept("1", 1)

	r.run = initapi.AppRun{Name: "a", PID: 1, StartedMicros: 1} // the old version, still stopping
	r.mustInstall("a", "4")
	since := r.apps["a"].since
	require.Equal(t, time.Second, r.judge(t.Context(), since+59*time.Second))
	r.requireKept("4", 2)
	r.judge(t.Context(), since+time.Minute)
	r.run.Failures = 100
	r.judge(t.Context(), since+time.Hour)
	r.requireKept("4", 1)
}

func TestWhatAPowerCutLeavesIsTidied(t *testing.T) {
	r := newRig(t)
	uid := r.mustInstall("a", "1").UID
	for name, text := range map[string]string{
		"perm/apps/.staging/app": "half", "perm/apps/a/00ff/app": "unnamed", "perm/apps/first/00ff/app": "unnamed",
		"perm/apps/going/state.json": `{"version": 1, "data": {"uid": 10005, "current": "00ff", "removed": true}}`, "perm/home/going/data": "",
	} {
		r.write(name, text)
	}
	r.boot()
	r.requireKept("1", 1)
	require.Equal(t, uid, r.defined["a"].UID)
	left, _ := filepath.Glob(r.root.Path("perm/*/*"))
	require.Equal(t, []string{r.root.Path("perm/apps/a")}, left)
}

func TestStateOfALaterReleaseIsLeftAlone(t *testing.T) {
	r := newRig(t)
	r.mustInstall("a", "1")
	r.write("perm/apps/a/state.json", `{"version": 2, "data": {}}`)
	r.boot()
	require.Empty(t, r.defined)
	require.Contains(t, r.apps["a"].describe().Problem, "a later release")
	_, err := r.install("a", "2", "")
	require.ErrorContains(t, err, "uninstall it first")
	programs, _ := filepath.Glob(r.root.Path("perm/apps/a/*/app"))
	require.Len(t, programs, 1)
	require.NoError(t, r.Uninstall(t.Context(), installdapi.UninstallIn{Name: "a"}))
	r.mustInstall("a", "2")
}

func TestImageWinsWhileItHasTheApp(t *testing.T) {
	r := newRig(t)
	uid := r.mustInstall("a", "1").UID
	r.write(layout.AppManifest("a"), "name = 'a'\nversion = '9'")
	r.write(layout.AppManifest("b"), "name = 'b'\nversion = '9'")
	r.boot()
	require.Equal(t, "/user/a", r.defined["a"].Command)
	require.Equal(t, []int64{uid, uid + 1}, []int64{r.defined["a"].UID, r.defined["b"].UID})
	require.NoError(t, os.RemoveAll(r.root.Path("etc")))
	r.boot()
	r.requireKept("1", 1)
	require.Equal(t, uid+2, r.mustInstall("c", "1").UID, "b may come back")
}

func TestWithoutAFirewallOnlyAppsThatMayUseTheNetworkRun(t *testing.T) {
	r := newRig(t)
	r.firewall = errors.New("no nftables")
	require.Equal(t, "it cannot be kept from the network: no nftables", r.mustInstall("a", "1").Problem)
	_, err := r.install("b", "1", "permissions = ['network']")
	require.NoError(t, err)
	require.Len(t, r.defined, 1)
	require.NoError(t, r.SetPermission(t.Context(), installdapi.SetPermissionIn{Name: "b", Permission: "network"}))
	require.Empty(t, r.defined)
}
