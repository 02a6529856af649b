package test

import (
	"context"
	"flag"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/logapi"
	"github.com/rubus-os/rubus/api/profilerapi"
	"github.com/rubus-os/rubus/internal/config"
	"github.com/rubus-os/rubus/internal/remote"
	"github.com/rubus-os/rubus/internal/testtool"
)

var idleTime = flag.Duration("idle", time.Hour, "how long BenchmarkIdle watches")

// stockImage is gokrazy's own init and programs, with the same kernel and packer.
func stockImage(b *testing.B) string {
	i := newInstance(b)
	settings := config.PackageConfig{Basename: "init", ExtraFileContents: map[string]string{"/etc/rubus/init.toml": "[[process]]\nname = \"unread\"\ncommand = \"/gokrazy/ntp\"\nuid = 0"}}
	i.config.Packages, i.config.GokrazyPackages = []string{module + "/test/stock"}, nil
	i.config.PackageConfig = map[string]config.PackageConfig{module + "/test/stock": settings}
	require.Len(b, i.config.SystemPackages(), 4)
	i.config.Environment = []string{"GOFLAGS=-mod=mod"} // what only they need stays out of the checkout's go.mod
	return i.image(b)
}

// rivals returns a machine for Rubus, whose /perm has been made, and one for gokrazy.
func rivals(b *testing.B) (machines [2]*machine, roots [2]int64) {
	for n, image := range []string{newInstance(b).image(b), stockImage(b)} {
		info, err := os.Stat(filepath.Join(filepath.Dir(image), "root.squashfs"))
		require.NoError(b, err)
		machines[n], roots[n] = newMachine(b, image).own(b), info.Size()
		machines[n].MemoryMiB = 512
		machines[n].QEMUArgs = append(machines[n].QEMUArgs, "-pidfile", filepath.Join(machines[n].dir, "pid"))
	}
	machines[0].powerOn(b).awaitBoot()
	machines[0].powerOff(b)
	return machines, roots
}

// timeBoot returns when the kernel ran init, by its clock, and how long it was from there until the page answered.
func timeBoot(b *testing.B, m *machine) (initStart, page time.Duration) {
	require.NoError(b, os.RemoveAll(filepath.Join(m.dir, "console")))
	m.powerOn(b)
	var line []string
	for giveUp := time.Now().Add(patience); line == nil; time.Sleep(10 * time.Millisecond) {
		line = regexp.MustCompile(`\[ *([\d.]+)\] Run /user/init`).FindStringSubmatch(m.console())
		require.True(b, time.Now().Before(giveUp), m.console())
	}
	began := time.Now()
	initStart, err := time.ParseDuration(line[1] + "s")
	require.NoError(b, err)

	// QEMU takes a connection whether the guest listens or not, so the attempts overlap.
	ctx, answered := context.WithTimeout(b.Context(), patience)
	defer answered()
	for ticks := time.Tick(200 * time.Millisecond); ctx.Err() == nil; {
		go func() {
			attempt, cancel := context.WithTimeout(ctx, 2*time.Second)
			defer cancel()
			if _, err := m.client.Fetch(attempt, http.MethodGet, "/", "text/html", nil); err == nil {
				answered()
			}
		}()
		select {
		case <-ticks:
		case <-ctx.Done():
		}
	}
	require.ErrorIs(b, ctx.Err(), context.Canceled, m.console())
	return initStart, time.Since(began)
}

func BenchmarkBoot(b *testing.B) {
	machines, roots := rivals(b)
	times := map[string][]time.Duration{}
	for b.Loop() {
		initStart, page := timeBoot(b, machines[0])
		times["page"] = append(times["page"], page)
		d := machines[0].on(b)
		eventually(b, "statusd is ready", func() bool {
			return strings.Contains(machines[0].console(), "ready process=statusd")
		})
		d.awaitBoot()
		for _, span := range call[profilerapi.GetBootsOut](d, "io.rubus.SamplingProfiler.GetBoots", none{}).Current.Spans {
			times[span.Name] = append(times[span.Name], time.Duration(span.EndMicros)*time.Microsecond-initStart)
		}
		machines[0].powerOff(b)
		_, page = timeBoot(b, machines[1])
		times["stock"] = append(times["stock"], page)
		machines[1].cut()
	}
	for _, name := range []string{"page", "phase 1000", "statusd"} {
		beside(b, name+", stock page", median(times[name]), median(times["stock"]), time.Second, "s")
	}
	beside(b, "root", roots[0], roots[1], 1<<20, "MiB")
}

func BenchmarkIdle(b *testing.B) {
	machines, _ := rivals(b)
	for _, m := range machines {
		timeBoot(b, m)
	}
	time.Sleep(time.Minute)
	type usage struct {
		cpu     time.Duration
		written int64
	}
	look := func() (both [2]usage) {
		for n, m := range machines {
			stats, err := m.ask(b.Context(), "info blockstats")
			require.NoError(b, err)
			_, err = fmt.Sscan(regexp.MustCompile(`wr_bytes=(\d+)`).FindStringSubmatch(stats)[1], &both[n].written)
			require.NoError(b, err)
			pid, err := strconv.ParseInt(strings.TrimSpace(read(b, m.dir, "pid")), 10, 64)
			require.NoError(b, err)
			both[n].cpu = cpuOf(b, pid)
		}
		return both
	}
	before := look()
	time.Sleep(*idleTime)
	after := look()
	var used [2]int64
	for n, m := range machines {
		status, err := m.client.Status(b.Context())
		require.NoError(b, err)
		used[n] = status.Meminfo["MemTotal"] - status.Meminfo["MemAvailable"]
		b.Logf("%s writes %.0f KiB an hour", []string{"Rubus", "gokrazy"}[n], float64(after[n].written-before[n].written)/1024/idleTime.Hours())
	}
	beside(b, "memory", used[0], used[1], 1<<20, "MiB")
	beside(b, "CPU", after[0].cpu-before[0].cpu, after[1].cpu-before[1].cpu, *idleTime/100, "%")
}

// BenchmarkEdit changes a line of an app, and waits for that in the device's log: installed, and built into the system.
func BenchmarkEdit(b *testing.B) {
	i := newInstance(b)
	i.config.Packages = append(i.config.Packages, "example.com/instance/builtin")
	edit := func(app, line string) string {
		write(b, filepath.Join(i.dir, app, "app.toml"), fmt.Sprintf("name = %q\nversion = \"1\"\nstart_at_boot = true\npermissions = [\"sensors\"]\n", app))
		source := strings.Replace(read(b, checkout, "examples/thermometer/main.go"), "func main() {", fmt.Sprintf("func main() {\nfmt.Println(%q)", line), 1)
		write(b, filepath.Join(i.dir, app, "main.go"), source)
		return line
	}
	edit("builtin", "first")
	edit("installed", "first")
	d := newMachine(b, i.image(b)).own(b).powerOn(b)
	d.awaitBoot()
	commands := map[string][]string{"installed": {"install", filepath.Join(i.dir, "installed")}, "builtin": {"update", "-c", i.save(b)}}
	d.rubus(commands["installed"]...)
	times := map[string][]time.Duration{}
	for round := 0; b.Loop(); round++ {
		for _, app := range []string{"installed", "builtin"} {
			line, began := edit(app, fmt.Sprint("edit ", round, " at ", time.Now().UnixNano())), time.Now()
			command := testtool.Command(b, tool, append(commands[app], "--device", d.URL)...)
			require.NoError(b, command.Start())
			followUntil(d, app, line)
			times[app] = append(times[app], time.Since(began))
			require.NoError(b, command.Wait()) // an update's trial does not count
		}
	}
	beside(b, "install, update", median(times["installed"]), median(times["builtin"]), time.Second, "s")
}

// followUntil follows the log, through a reboot too, which costs the device less than asking again and again.
func followUntil(d device, process, line string) {
	ctx, cancel := context.WithTimeout(d.t.Context(), patience)
	defer cancel()
	for ; ctx.Err() == nil; time.Sleep(200 * time.Millisecond) {
		in := logapi.FollowIn{Filter: &logapi.Filter{Process: process, Contains: line}}
		for out, err := range remote.Stream[logapi.FollowOut](ctx, d.Device, "io.rubus.Log.Follow", in) {
			if err == nil && len(out.Entries) > 0 {
				return
			}
		}
	}
	d.t.Fatal("gave up waiting for", line)
}
