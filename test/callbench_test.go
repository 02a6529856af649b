package test

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/internal/testtool"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/system"
)

// docs/figures.md has the methods of these benchmarks.

func median[T ~int64 | ~float64](values []T) T {
	return slices.Sorted(slices.Values(values))[len(values)/2]
}

// beside reports a figure with its peer's, and their ratio.
func beside[T ~int64 | ~float64](b *testing.B, what string, ours, peers, scale T, unit string) {
	b.Logf("%-40s %10.2f %-5s beside %10.2f: ratio %.2f", what, float64(ours)/float64(scale), unit, float64(peers)/float64(scale), float64(ours)/float64(peers))
	b.ReportMetric(float64(ours)/float64(peers), strings.NewReplacer(" ", "-", ",", "").Replace(what)+"-ratio")
	b.ReportMetric(0, "ns/op")
}

// plainSim runs the simulator without the race detector.
func plainSim(b *testing.B, i *instance) (*session, device, *system.System) {
	s := startSession(b, testtool.Command(b, tool, "sim", "-c", i.save(b)))
	sys := system.ConnectTo(filepath.Join(i.dir, "build/sim"))
	b.Cleanup(func() {
		sys.Close()
		s.interrupt()
	})
	return s, device{s.client, b}, sys
}

func BenchmarkCall(b *testing.B) {
	_, d, _ := plainSim(b, newInstance(b))
	dir, err := os.MkdirTemp("", "peers-") // a socket's path is short
	require.NoError(b, err)
	defer os.RemoveAll(dir)
	compileFor(b, host, filepath.Join(dir, "probe"), module+"/test/probe")
	peers := testtool.Command(b, filepath.Join(dir, "probe"), "peers", dir)
	require.NoError(b, peers.Start())
	defer func() { _ = peers.Process.Kill() }()
	eventually(b, "the peers listen", func() bool {
		_, err := os.Stat(filepath.Join(dir, "varlink"))
		return err == nil
	})
	var bare, library, manager time.Duration
	_, err = fmt.Sscan(d.as(agents(b)(d, 0), "timecalls", dir), &bare, &library, &manager)
	require.NoError(b, err)
	beside(b, "manager, bare socket", manager, bare, time.Microsecond, "µs")
	beside(b, "varlink/go, bare socket", library, bare, time.Microsecond, "µs")
}

// BenchmarkRestart kills each process once in a simulator of its own, since the wait grows with each failure.
func BenchmarkRestart(b *testing.B) {
	i, times := newInstance(b), map[string][]time.Duration{}
	methods := [][2]string{
		{"logd", "io.rubus.Log.ListBoots"}, {"servicemanager", "io.rubus.ServiceManager.List"}, {"systemserver", "io.rubus.Settings.ListNamespaces"},
	}
	for b.Loop() {
		s, d, sys := plainSim(b, i)
		for _, method := range methods {
			dot := strings.LastIndex(method[1], ".")
			client, description := sys.Service(method[1][:dot]), &ipc.Description{Name: method[1][:dot]}
			pid := processOf(d.awaitBoot(), method[0]).Pid
			time.Sleep(time.Second) // for the one before to settle
			began := time.Now()
			require.NoError(b, syscall.Kill(int(pid), syscall.SIGKILL))
			for syscall.Kill(int(pid), 0) == nil {
				time.Sleep(time.Millisecond)
			}
			_, err := ipc.Call[json.RawMessage](b.Context(), client, description, method[1][dot+1:], none{})
			require.NoError(b, err)
			times[method[0]] = append(times[method[0]], time.Since(began))
		}
		s.interrupt()
	}
	for _, method := range methods {
		beside(b, method[0]+", gokrazy's wait", median(times[method[0]]), time.Second, time.Millisecond, "ms")
	}
}
