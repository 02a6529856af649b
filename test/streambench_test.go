package test

import (
	"context"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/rubus-os/rubus/internal/bootclock"
	"github.com/rubus-os/rubus/internal/testtool"
	"github.com/rubus-os/rubus/internal/unixsock"
	"github.com/rubus-os/rubus/pkg/system"
)

// cpuOf returns the processor time that a process has used.
func cpuOf(t testing.TB, pid int64) time.Duration {
	_, stat, _ := strings.Cut(read(t, fmt.Sprintf("/proc/%d/stat", pid)), ") ")
	var ticks int
	for _, field := range strings.Fields(stat)[11:13] {
		n, err := strconv.Atoi(field)
		require.NoError(t, err)
		ticks += n
	}
	return time.Duration(ticks) * 10 * time.Millisecond
}

// BenchmarkSensorStream streams the simulated MPU-6050 at 1 kHz for a minute. docs/sensors.md has the method.
func BenchmarkSensorStream(b *testing.B) {
	const handle, listeners, readings = "i2c1-68/acceleration", 10, 60_000
	i := newInstance(b)
	s := startSession(b, testtool.Command(b, tool, "sim", "-c", i.save(b)))
	defer s.interrupt()
	dir, status := filepath.Join(i.dir, "build/sim"), device{s.client, b}.awaitBoot()
	sys := system.ConnectTo(dir)
	defer sys.Close()

	// The service drops the one that never reads after 30 s, and it comes again.
	ctx, stop := context.WithCancel(b.Context())
	defer stop()
	go func() {
		for ctx.Err() == nil {
			if conn, err := unixsock.Dial(ctx, filepath.Join(dir, "run/rubus/systemserver/varlink")); err == nil {
				_, _ = io.WriteString(conn, `{"method":"io.rubus.Sensor.Listen","more":true,"parameters":{"handle":"`+handle+`"}}`+"\x00")
				time.Sleep(31 * time.Second)
				_ = conn.Close()
			}
		}
	}()
	cpu := func(name string) time.Duration { return cpuOf(b, processOf(status, name).Pid) }
	began, daemon, service := time.Now(), cpu("sensord"), cpu("systemserver")
	var group errgroup.Group
	latencies := make([][]time.Duration, listeners)
	for n := range latencies {
		group.Go(func() error {
			var last time.Duration
			for r, err := range sys.Sensors().Listen(ctx, handle, time.Millisecond) {
				// A reading's time is that of its place in the FIFO, so one that is left out shows as a gap.
				if step := r.Time - last; err != nil || r.Missed != 0 || step <= 0 || (last != 0 && step > 1900*time.Microsecond) {
					return fmt.Errorf("reading %d came %v after the last, with %d missed (%w)", len(latencies[n]), step, r.Missed, err)
				}
				if last, latencies[n] = r.Time, append(latencies[n], bootclock.Now()-r.Time); len(latencies[n]) == readings {
					break
				}
			}
			return nil
		})
	}
	require.NoError(b, group.Wait())
	took, all := time.Since(began), slices.Sorted(slices.Values(slices.Concat(latencies...)))
	require.Len(b, all, listeners*readings)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(readings/took.Seconds(), "Hz")
	for unit, value := range map[string]time.Duration{"median-ms": all[len(all)/2], "p99-ms": all[len(all)*99/100], "max-ms": all[len(all)-1]} {
		b.ReportMetric(value.Seconds()*1000, unit)
	}
	b.ReportMetric(100*float64(cpu("sensord")-daemon)/float64(took), "sensord-%cpu")
	b.ReportMetric(100*float64(cpu("systemserver")-service)/float64(took), "systemserver-%cpu")
}
