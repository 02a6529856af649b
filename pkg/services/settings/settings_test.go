package settings

import (
	"context"
	"fmt"
	"iter"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/rubus-os/rubus/api/settingsapi"
	"github.com/rubus-os/rubus/internal/ipctest"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/services/servicetest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func text(s string) settingsapi.Value { return settingsapi.Value{String: &s} }

func open(t *testing.T, dir, program string, permissions ...string) settingsapi.Client {
	return settingsapi.NewClient(servicetest.Start(t, New(dir)).As(program, permissions...))
}

func list(t *testing.T, client settingsapi.Client, namespace string) values {
	out, err := client.List(t.Context(), settingsapi.ListIn{Namespace: namespace})
	require.NoError(t, err)
	return out.Values
}

// The stored form is a promise: this text must open in every later release.
const formatOne = `{"version":1,"data":{"big":{"int":9007199254740993},"name":{"string":"é\u003c"},"off":{"bool":false},"ratio":{"float":0}}}` + "\n"

func TestValuesKeepTheirTypesOnTheCard(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "settings")
	want := values{"off": {Bool: new(false)}, "big": {Int: new(int64(1<<53 + 1))}, "ratio": {Float: new(0.0)}, "name": text("é<")}
	app := open(t, dir, "app")
	for key, value := range want {
		require.NoError(t, app.Put(t.Context(), settingsapi.PutIn{Key: key, Value: value}))
	}
	stored, err := os.ReadFile(filepath.Join(dir, "app.json"))
	require.NoError(t, err)
	require.Equal(t, formatOne, string(stored))

	app = open(t, dir, "app")
	require.Equal(t, want, list(t, app, ""))
	require.ErrorIs(t, app.Put(t.Context(), settingsapi.PutIn{Key: "off", Value: text("no")}), settingsapi.TypeMismatch{Key: "off", Holds: "bool"})
	require.NoError(t, app.Delete(t.Context(), settingsapi.DeleteIn{Key: "off"}))
	require.NoError(t, app.Put(t.Context(), settingsapi.PutIn{Key: "off", Value: text("no")}))
}

func TestNamespacesAreApart(t *testing.T) {
	running := servicetest.Start(t, New(t.TempDir()))
	app, other := settingsapi.NewClient(running.As("app")), settingsapi.NewClient(running.As("other"))
	admin := settingsapi.NewClient(running.As("admin", managePermission, writeSystemPermission))
	require.NoError(t, app.Put(t.Context(), settingsapi.PutIn{Key: "token", Value: text("hunter22")}))
	require.Empty(t, list(t, other, ""))
	_, err := other.Get(t.Context(), settingsapi.GetIn{Namespace: "app", Key: "token"})
	require.ErrorIs(t, err, ipc.PermissionDenied{Permission: managePermission})
	require.Len(t, list(t, admin, "app"), 1)

	zone := settingsapi.PutIn{Namespace: "system", Key: "zone", Value: text("UTC")}
	require.ErrorIs(t, app.Put(t.Context(), zone), ipc.PermissionDenied{Permission: writeSystemPermission})
	require.NoError(t, admin.Put(t.Context(), zone))
	require.Len(t, list(t, app, "system"), 1)
	names, err := admin.ListNamespaces(t.Context())
	require.NoError(t, err)
	require.Equal(t, []string{"app", "system"}, names.Namespaces)
	require.NotContains(t, running.Dump(), "hunter22")
}

func TestObserverSeesOnlyItsPrefix(t *testing.T) {
	app := open(t, t.TempDir(), "app")
	watch := ipctest.Open(t, func(ctx context.Context) iter.Seq2[settingsapi.WatchOut, error] {
		return app.Watch(ctx, settingsapi.WatchIn{Prefix: "fan."})
	})
	require.Empty(t, watch.Next().Values)
	require.NoError(t, app.Put(t.Context(), settingsapi.PutIn{Key: "lamp", Value: text("on")}))
	require.NoError(t, app.Put(t.Context(), settingsapi.PutIn{Key: "fan.mode", Value: text("auto")}))
	require.Equal(t, values{"fan.mode": text("auto")}, watch.Next().Values)
	require.NoError(t, app.Delete(t.Context(), settingsapi.DeleteIn{Key: "fan.mode"}))
	require.Empty(t, watch.Next().Values)
}

func TestBadWritesChangeNothing(t *testing.T) {
	app := open(t, t.TempDir(), "app", managePermission)
	for want, in := range map[string]settingsapi.PutIn{
		`invalid parameter "key"`:       {Key: "a b", Value: text("")},
		`invalid parameter "namespace"`: {Namespace: "../logd", Key: "a", Value: text("")},
		"exactly one of":                {Key: "a", Value: settingsapi.Value{Bool: new(true), String: new("")}},
		"must be set":                   {Key: "a"},
		"bytes in a setting":            {Key: "a", Value: text(strings.Repeat("x", maxString+1))},
	} {
		require.ErrorContains(t, app.Put(t.Context(), in), want)
	}
	var err error
	for n := 0; err == nil; n++ {
		err = app.Put(t.Context(), settingsapi.PutIn{Key: fmt.Sprint(n), Value: text(strings.Repeat("x", maxString))})
	}
	require.ErrorContains(t, err, "bytes in a namespace")
	require.Len(t, list(t, app, ""), maxFile/maxString-1)
}

func TestTroubleWithTheCard(t *testing.T) {
	put := settingsapi.PutIn{Key: "a", Value: text("b")}
	t.Run("no perm", func(t *testing.T) {
		app := open(t, filepath.Join(t.TempDir(), "missing", "settings"), "app")
		require.ErrorIs(t, app.Put(t.Context(), put), settingsapi.StorageFailed{Reason: "/perm is not available"})
		require.Empty(t, list(t, app, ""))
	})
	t.Run("a damaged file is set aside", func(t *testing.T) {
		dir := t.TempDir()
		require.NoError(t, os.WriteFile(filepath.Join(dir, "app.json"), []byte(formatOne[:30]), 0o600))
		require.NoError(t, open(t, dir, "app").Put(t.Context(), put))
		require.FileExists(t, filepath.Join(dir, "app.json.damaged"))
	})
	t.Run("a later release's file is left alone", func(t *testing.T) {
		dir := t.TempDir()
		require.NoError(t, os.WriteFile(filepath.Join(dir, "app.json"), []byte(`{"version":2,"data":[]}`), 0o600))
		require.ErrorContains(t, open(t, dir, "app").Put(t.Context(), put), "a later release wrote the file")
		require.NoFileExists(t, filepath.Join(dir, "app.json.damaged"))
	})
}
