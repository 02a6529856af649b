package test

import (
	"bytes"
	"errors"
	"fmt"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/logapi"
	"github.com/rubus-os/rubus/internal/apppack"
	"github.com/rubus-os/rubus/internal/logstore"
	"github.com/rubus-os/rubus/internal/overview"
)

// Each of these does some work, and ten times as much. A ratio of up to 10 means that the cost grows no faster.

// anonymous returns the memory in a /proc/PID/status that is not a file's.
func anonymous(t testing.TB, status string) (size int64) {
	_, rest, _ := strings.Cut(status, "RssAnon:")
	_, err := fmt.Sscan(rest, &size)
	require.NoError(t, err)
	return size << 10
}

// systemUse returns the memory and the processor time of the system's own processes in the simulator.
func systemUse(d device) (memory int64, cpu time.Duration) {
	status := d.awaitBoot()
	_, parent, _ := strings.Cut(read(d.t, fmt.Sprintf("/proc/%d/status", processOf(status, "logd").Pid)), "PPid:")
	pids := []int64{0}
	_, err := fmt.Sscan(parent, &pids[0])
	require.NoError(d.t, err)
	for _, name := range systemProcesses {
		pids = append(pids, processOf(status, name).Pid)
	}
	for _, pid := range pids {
		memory, cpu = memory+anonymous(d.t, read(d.t, fmt.Sprintf("/proc/%d/status", pid))), cpu+cpuOf(d.t, pid)
	}
	return memory, cpu
}

var systemProcesses = []string{"logd", "servicemanager", "vold", "netd", "wifid", "sensord", "boardd", "installd", "systemserver", "statusd"}

// agents returns what installs an agent named after a number.
func agents(b *testing.B) func(d device, n int) string {
	program := filepath.Join(b.TempDir(), "probe")
	compileFor(b, host, program, "-ldflags=-s -w", module+"/test/probe")
	content := []byte(read(b, program))
	return func(d device, n int) string {
		var pack bytes.Buffer
		manifest := fmt.Appendf(nil, "name = \"agent%d\"\nversion = \"1\"\nstart_at_boot = true\npermissions = [\"sensors\", \"clipboard\", \"status\"]\nprovides = [\"com.example.agent%[1]d\"]\n", n)
		require.NoError(b, apppack.Write(&pack, host, map[string][]byte{"app": content, "app.toml": manifest}, signingKey))
		d.install(pack.Bytes())
		return fmt.Sprint("com.example.agent", n)
	}
}

func BenchmarkGrowthOfApps(b *testing.B) {
	install := agents(b)
	var installs, boots [2]time.Duration
	var memory [2]int64
	for n, count := range []int{10, 100} {
		s, d, _ := plainSim(b, newInstance(b))
		began := time.Now()
		for app := range count {
			d.as(install(d, app), "say", "here")
		}
		installs[n] = time.Since(began)
		before := d.awaitBoot()
		d.rubus("call", "io.rubus.Init.Reboot")
		d.await("every app runs", func(s overview.Status) bool {
			return s.BootID != before.BootID && booted(s) && processOf(s, fmt.Sprint("agent", count-1)).Pid != 0
		})
		for app := range count {
			d.as(fmt.Sprint("com.example.agent", app), "say", "here")
		}
		memory[n], boots[n] = systemUse(d)
		s.interrupt()
	}
	beside(b, "installing 100, 10", installs[1], installs[0], time.Second, "s")
	beside(b, "CPU of a boot with 100, 10", boots[1], boots[0], time.Second, "s")
	beside(b, "memory with 100, 10", memory[1], memory[0], 1<<20, "MiB")
}

func BenchmarkGrowthOfListeners(b *testing.B) {
	const apps, watch = 20, 20 * time.Second
	install := agents(b)
	_, d, _ := plainSim(b, newInstance(b))
	for app := range apps {
		install(d, app)
	}
	var cpu [2]time.Duration
	var memory [2]int64
	for n, more := range []int{100, 900} {
		for app := range apps {
			d.as(fmt.Sprint("com.example.agent", app), "listeners", "i2c1-68/acceleration", fmt.Sprint(more/apps))
		}
		_, before := systemUse(d)
		time.Sleep(watch)
		memory[n], cpu[n] = systemUse(d)
		cpu[n] -= before
	}
	beside(b, "CPU with 1000, 100", cpu[1], cpu[0], watch/100, "%")
	beside(b, "memory with 1000, 100", memory[1], memory[0], 1<<20, "MiB")
}

func BenchmarkGrowthOfLogs(b *testing.B) {
	var writing, opening, searching, tailing [2]time.Duration
	var memory [2]int64
	timed := func(work func()) time.Duration {
		began := time.Now()
		work()
		return time.Since(began)
	}
	for n, size := range []int{10e6, 100e6} {
		run, card := b.TempDir(), b.TempDir()
		store, err := logstore.Open(run, card, 1<<30)
		require.NoError(b, err)
		writing[n] = timed(func() {
			for line := range size / 100 {
				full, err := store.Append(logstore.Record{Entry: logapi.Entry{Process: "app", Level: logapi.LevelInfo, Text: fmt.Sprintf("line %095d", line)}})
				if full && err == nil {
					err = store.Sync()
				}
				if err != nil {
					b.Fatal(err)
				}
			}
		})
		require.NoError(b, errors.Join(store.Sync(), store.Close()))
		opening[n] = timed(func() { store, err = logstore.Open(run, card, 1<<30) })
		require.NoError(b, err)
		searching[n] = timed(func() {
			require.Len(b, store.Read(store.Boot(), &logapi.Filter{Contains: fmt.Sprintf("%095d", size/100-1)}, 0).Entries, 1)
		})
		tailing[n] = timed(func() { require.Len(b, store.Read(store.Boot(), nil, store.Tail(store.Boot(), nil, 100)).Entries, 100) })
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		memory[n] = int64(stats.HeapAlloc)
		require.NoError(b, store.Close())
	}
	for what, times := range map[string][2]time.Duration{"writing": writing, "opening": opening, "searching": searching, "the tail of": tailing} {
		beside(b, what+" 100 MB, 10", times[1], times[0], time.Millisecond, "ms")
	}
	beside(b, "heap with 100 MB, 10", memory[1], memory[0], 1<<20, "MiB")
}
