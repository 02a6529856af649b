package test

import (
	"bytes"
	"crypto/ed25519"
	"crypto/sha256"
	"fmt"
	"path/filepath"
	"runtime"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/packageapi"
	"github.com/rubus-os/rubus/internal/apppack"
)

var signingKey = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))

func probeFor(arch string) func(*testing.T) string {
	return shared(func(t *testing.T) string {
		program := filepath.Join(t.TempDir(), "probe")
		compileFor(t, arch, program, "-ldflags=-s -w", module+"/test/probe")
		return read(t, program)
	})
}

// probes has the probe's program by architecture.
var probes = map[string]func(*testing.T) string{"arm64": probeFor("arm64"), "amd64": probeFor("amd64")}

// probeApp returns the package of the probe as an app. Its program ends with its version.
func probeApp(t *testing.T, arch, name, version, more string) []byte {
	var pack bytes.Buffer
	require.NoError(t, apppack.Write(&pack, arch, map[string][]byte{
		"app": []byte(probes[arch](t) + version), "app.toml": fmt.Appendf(nil, "name = %q\nversion = %q\n%s", name, version, more),
	}, signingKey))
	return pack.Bytes()
}

// agentApp returns that of an agent, whose interface is com.example.NAME.
func agentApp(t *testing.T, arch, name, version, more string) []byte {
	return probeApp(t, arch, name, version, fmt.Sprintf("start_at_boot = true\nprovides = [\"com.example.%s\"]\n%s", name, more))
}

// installing has a lock for each device, which takes one package at a time.
var installing sync.Map

func (d device) install(pack []byte) {
	d.t.Helper()
	turn, _ := installing.LoadOrStore(d.URL, new(sync.Mutex))
	turn.(*sync.Mutex).Lock()
	defer turn.(*sync.Mutex).Unlock()
	app, err := d.Install(d.t.Context(), pack)
	require.NoError(d.t, err)
	require.Empty(d.t, app.Problem)
}

func (d device) app(name string) packageapi.App {
	apps := call[packageapi.ListOut](d, "io.rubus.Package.List", none{}).Apps
	if i := slices.IndexFunc(apps, func(a packageapi.App) bool { return a.Name == name }); i >= 0 {
		return apps[i]
	}
	return packageapi.App{}
}

// requireWhole checks that an arm64 probe app is all of one version, and returns that.
func requireWhole(t *testing.T, d device, name string) string {
	app := d.app(name)
	require.Empty(t, app.Problem)
	require.Equal(t, fmt.Sprintf("%x", sha256.Sum256([]byte(probes["arm64"](t)+app.Version))), d.as(root, "sum", "/perm/apps/"+name+"/"+app.Digest+"/app"))
	require.Empty(t, d.as(root, "ls", "/perm/apps/.staging"))
	d.rubus("start", name)
	d.awaitLine(name, "up", 0)
	return app.Version
}

const host = runtime.GOARCH
