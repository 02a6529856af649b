// Package apptest gives an app's tests a whole system, on simulated hardware. It needs Linux.
//
//	device := apptest.Start(t)
//	device.Install(".")
//	device.SetWorld("temperature", 3)
//	device.AwaitLog("thermostat", "heating")
package apptest

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/api/logapi"
	"github.com/rubus-os/rubus/api/worldapi"
	"github.com/rubus-os/rubus/internal/appbuild"
	"github.com/rubus-os/rubus/internal/config"
	"github.com/rubus-os/rubus/internal/image"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/sim"
	"github.com/rubus-os/rubus/pkg/system"
)

// patience bounds every wait.
const patience = 2 * time.Minute

// Device is a simulated system, which ends with the test. Through its managers the test has every permission.
type Device struct {
	*system.System
	// Dir stands for the device's "/". An app's home is perm/home/NAME.
	Dir string

	t    testing.TB
	key  ed25519.PrivateKey
	seen map[string]int64
}

// Start boots a system. The first time, it is built into the user's cache directory.
func Start(t testing.TB) *Device { t.Helper(); return StartWired(t, "") }

// StartWired is like [Start], with the text of a board.toml.
func StartWired(t testing.TB, board string) *Device {
	t.Helper()
	d := &Device{Dir: t.TempDir(), t: t, seen: map[string]int64{}}
	_, d.key, _ = ed25519.GenerateKey(nil) // it cannot fail
	d.check(d.layOut(board))
	listener, err := net.ListenTCP("tcp4", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	d.check(err)
	console, err := os.Create(filepath.Join(d.Dir, "console"))
	d.check(err)
	ctx, stop := context.WithCancel(context.Background())
	ended := make(chan error, 1)
	go func() { ended <- sim.Run(ctx, d.Dir, listener, console) }()
	d.System = system.ConnectTo(d.Dir)
	t.Cleanup(func() {
		d.Close()
		stop()
		d.check(errors.Join(<-ended, listener.Close(), console.Close()))
		if text, _ := os.ReadFile(console.Name()); t.Failed() {
			t.Logf("the system's log ends with:\n%s", text[max(0, len(text)-6000):])
		}
	})
	booting, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	for _, err := range d.Broadcasts().Receive(booting, system.ActionBootCompleted) {
		d.check(err)
		return d
	}
	t.Fatal("the system has not booted")
	return nil
}

func (d *Device) check(err error) {
	d.t.Helper()
	if err != nil {
		d.t.Fatal(err)
	}
}

// layOut builds the system that Rubus ships, and links its programs into the device's directory.
func (d *Device) layOut(board string) error {
	ctx := d.t.Context()
	source, err := appbuild.Source(ctx, ".")
	if err != nil {
		return err
	}
	cfg, err := config.Load(filepath.Join(source, "config.json"))
	if err != nil {
		return err
	}
	cfg.Update.HTTPPassword, cfg.Update.UseTLS = rand.Text(), "off" // so that nothing is kept for it
	caches, _ := os.UserCacheDir()
	cache := filepath.Join(cmp.Or(caches, d.Dir), "rubus", fmt.Sprintf("apptest-%.8x", sha256.Sum256([]byte(source))))
	if err := os.MkdirAll(cache, 0o700); err != nil {
		return err
	}
	lock, err := os.Open(cache)
	if err != nil {
		return err
	}
	defer lock.Close()
	if err := unix.Flock(int(lock.Fd()), unix.LOCK_EX); err != nil {
		return err
	}
	if _, err := image.MakeSim(ctx, cfg, cache, io.Discard); err != nil {
		return err
	}
	return errors.Join(
		os.CopyFS(filepath.Join(d.Dir, "etc"), os.DirFS(filepath.Join(cache, "etc"))),
		os.WriteFile(filepath.Join(d.Dir, layout.BoardConfig), []byte(board), 0o644),
		os.Symlink(filepath.Join(cache, layout.UserDir), filepath.Join(d.Dir, layout.UserDir)),
		os.Mkdir(filepath.Join(d.Dir, "perm"), 0o755))
}

// Install builds the app in a directory, and installs or upgrades it.
func (d *Device) Install(dir string) {
	d.t.Helper()
	pack, _, err := appbuild.Pack(d.t.Context(), dir, runtime.GOARCH, d.key)
	d.check(err)
	name := filepath.Join(d.Dir, "package")
	d.check(os.WriteFile(name, pack, 0o600))
	file, err := os.Open(name)
	d.check(err)
	defer file.Close()
	_, err = d.Packages().Install(d.t.Context(), file)
	d.check(err)
}

// SetWorld sets what the simulated chips measure, such as "temperature" or "light".
func (d *Device) SetWorld(quantity string, value float64) {
	d.t.Helper()
	d.check(worldapi.NewClient(d.Service(worldapi.Name)).Set(d.t.Context(), worldapi.SetIn{Values: map[string]float64{quantity: value}}))
}

// AwaitLog waits until an app prints a line that holds some text, after the last that was awaited, and returns that line.
func (d *Device) AwaitLog(app, text string) string {
	d.t.Helper()
	ctx, cancel := context.WithTimeout(d.t.Context(), patience)
	defer cancel()
	in := logapi.FollowIn{Filter: &logapi.Filter{Process: app, Contains: text}, After: d.seen[app]}
	for out, err := range logapi.NewClient(d.Service(logapi.Name)).Follow(ctx, in) {
		if err != nil {
			d.t.Fatalf("%s has not printed %q: %v", app, text, err)
		} else if len(out.Entries) > 0 {
			d.seen[app] = out.Entries[0].Index
			return out.Entries[0].Text
		}
	}
	d.t.Fatal("the log has ended")
	return ""
}
