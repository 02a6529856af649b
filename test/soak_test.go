package test

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/dropboxapi"
	"github.com/rubus-os/rubus/api/sensorapi"
	"github.com/rubus-os/rubus/api/settingsapi"
	"github.com/rubus-os/rubus/internal/overview"
	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/internal/remote"
)

var soakTime = flag.Duration("soak", 40*time.Second, "how long TestSoak lasts")

const (
	soakKeys = 50
	// levellingTime is the least in which growth can be told from warming up.
	levellingTime = 10 * time.Minute
	soakSensor    = "hwmon/nvme@nvme0/temp1"
)

// A soak is work on one machine. Any call may fail, since the machine is being shaken, but most must not.
type soak struct {
	*machine
	workers sync.WaitGroup

	mu                   sync.Mutex
	done, failed, causes map[string]int
	// Of each setting and of the app: the latest that was acknowledged, and the latest that was sent.
	acknowledged, sent map[string]int64
}

// repeat does something again and again, with seeded pauses of about the given length.
func (s *soak) repeat(ctx context.Context, what string, pause time.Duration, do func(context.Context, *rand.Rand) error) {
	random := rand.New(rand.NewPCG(*seed, uint64(len(what))<<8|uint64(what[0])))
	s.workers.Go(func() {
		for process.Sleep(ctx, pause/2+time.Duration(random.Int64N(int64(pause)))) {
			once, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Minute)
			err := do(once, random)
			cancel()
			s.mu.Lock()
			if err == nil {
				s.done[what]++
			} else {
				s.failed[what]++
				s.causes[what+": "+err.Error()[strings.LastIndex(err.Error(), ":")+1:]]++
			}
			s.mu.Unlock()
		}
	})
}

// store sends the next value of something that must last.
func (s *soak) store(name string, send func(value int64) error) error {
	s.mu.Lock()
	s.sent[name]++
	value := s.sent[name]
	s.mu.Unlock()
	err := send(value)
	if s.mu.Lock(); err == nil {
		s.acknowledged[name] = value
	}
	s.mu.Unlock()
	return err
}

func (s *soak) run(ctx context.Context, words ...string) (string, error) {
	out, err := remote.Call[struct{ Output string }](ctx, s.client, root+".Run", map[string][]string{"words": words})
	return out.Output, err
}

func (s *soak) load(ctx context.Context, t *testing.T) {
	methods := strings.Fields("Init.GetStatus SystemServer.Dump Log.ListBoots DropBox.List Connectivity.GetStatus NetworkStats.Get Package.List Mount.List Time.GetStatus Gpio.List Sensor.List")
	s.repeat(ctx, "calls", 500*time.Millisecond, func(ctx context.Context, random *rand.Rand) error {
		_, err := remote.Call[json.RawMessage](ctx, s.client, "io.rubus."+methods[random.IntN(len(methods))], none{})
		return err
	})
	s.repeat(ctx, "settings", time.Second, func(ctx context.Context, random *rand.Rand) error {
		key := fmt.Sprint("key", random.IntN(soakKeys))
		return s.store(key, func(value int64) error {
			_, err := remote.Call[none](ctx, s.client, "io.rubus.Settings.Put", settingsapi.PutIn{Namespace: "system", Key: key, Value: settingsapi.Value{Int: &value}})
			return err
		})
	})
	s.repeat(ctx, "sensor streams", time.Second, func(ctx context.Context, random *rand.Rand) error {
		left := 1 + random.IntN(5)
		for _, err := range remote.Stream[sensorapi.ListenOut](ctx, s.client, "io.rubus.Sensor.Listen", sensorapi.ListenIn{Handle: soakSensor}) {
			if left--; err != nil || left == 0 {
				return err
			}
		}
		return io.ErrUnexpectedEOF
	})
	s.repeat(ctx, "scrapes", 15*time.Second, func(ctx context.Context, _ *rand.Rand) error {
		_, err := s.client.Fetch(ctx, http.MethodGet, "/metrics", "*/*", nil)
		return err
	})
	s.repeat(ctx, "installs", 20*time.Second, func(ctx context.Context, _ *rand.Rand) error {
		return s.store("app", func(version int64) error {
			_, err := s.client.Install(ctx, probeApp(t, "arm64", "soaked", fmt.Sprint(version), "start_at_boot = true"))
			return err
		})
	})
	s.repeat(ctx, "link flaps", min(time.Minute, *soakTime/2), func(ctx context.Context, random *rand.Rand) error {
		_, downErr := s.ask(ctx, "set_link net off")
		time.Sleep(time.Duration(random.Int64N(int64(5 * time.Second))))
		_, upErr := s.ask(ctx, "set_link net on")
		return errors.Join(downErr, upErr)
	})
}

// kills goes through the processes in a seeded order, and then again, so that none gets into a crash loop.
func (s *soak) kills(ctx context.Context, what string, pause time.Duration, names []string) {
	var left []string
	s.repeat(ctx, what, pause, func(ctx context.Context, random *rand.Rand) error {
		if len(left) == 0 {
			left = slices.Clone(names)
			random.Shuffle(len(left), func(i, j int) { left[i], left[j] = left[j], left[i] })
		}
		status, err := s.client.Status(ctx)
		pid := processOf(status, left[0]).Pid
		if err != nil || pid == 0 {
			return cmp.Or(err, errors.New("it is not running"))
		}
		_, _ = s.run(ctx, "kill", fmt.Sprint(pid), "9") // the answer may die with it
		left = left[1:]
		return nil
	})
}

// A footprint is what a process holds: KiB of memory, descriptors and goroutines.
type footprint [3]int64

func (s *soak) footprint(ctx context.Context, t *testing.T, name string, pid int64) (f footprint, err error) {
	status, statusErr := s.run(ctx, "cat", fmt.Sprintf("/proc/%d/status", pid))
	descriptors, listErr := s.run(ctx, "ls", fmt.Sprintf("/proc/%d/fd/*", pid))
	stacks, stacksErr := s.client.Fetch(ctx, http.MethodGet, "/debug/pprof/"+name+"/stacks", "*/*", nil)
	if err := errors.Join(statusErr, listErr, stacksErr); err != nil {
		return f, err
	}
	f[0], f[1] = anonymous(t, status)>>10, int64(len(strings.Fields(descriptors)))
	_, err = fmt.Sscanf(string(stacks), "goroutine profile: total %d", &f[2])
	return f, err
}

// TestSoak kills system processes only in its first half, since a kill would hide a leak. docs/testing.md has the method.
func TestSoak(t *testing.T) {
	needsVM(t)
	m := newMachine(t, probeImage(t), "-drive", "if=none,id=nvme,driver=null-co,read-zeroes=on", "-device", "nvme,drive=nvme,serial=1").own(t)
	d := m.powerOn(t)
	first := d.awaitBoot()
	d.install(probeApp(t, "arm64", "soaked", "0", "start_at_boot = true"))
	s := &soak{machine: m, done: map[string]int{}, failed: map[string]int{}, causes: map[string]int{}, acknowledged: map[string]int64{}, sent: map[string]int64{}}
	whole, cancel := context.WithTimeout(t.Context(), *soakTime)
	defer cancel()
	rough, cancel := context.WithTimeout(whole, *soakTime/2)
	defer cancel()
	s.load(whole, t)
	s.kills(rough, "kills in the system", min(15*time.Second, *soakTime/8), systemProcesses)
	s.kills(whole, "kills of apps", min(30*time.Second, *soakTime/4), []string{"listener", "thermometer", "guest"})

	<-rough.Done()
	var calm overview.Status
	samples := map[string][]footprint{}
	if *soakTime >= levellingTime {
		process.Sleep(whole, *soakTime/10) // what was killed last warms up
		calm = d.awaitBoot()
		s.repeat(whole, "samples", 20*time.Second, func(ctx context.Context, _ *rand.Rand) error {
			for _, name := range append([]string{"init"}, systemProcesses...) {
				f, err := s.footprint(ctx, t, name, max(processOf(calm, name).Pid, 1))
				if err != nil {
					return err
				}
				samples[name] = append(samples[name], f)
			}
			return nil
		})
	}
	s.workers.Wait()
	t.Logf("done: %v\nfailed: %v\ncauses: %v", s.done, s.failed, s.causes)
	last := d.awaitBoot()
	require.Equal(t, first.BootID, last.BootID, "it has not rebooted")
	for _, what := range []string{"calls", "settings", "sensor streams", "kills in the system", "link flaps"} {
		require.Positive(t, s.done[what], what)
	}
	for _, report := range call[dropboxapi.ListOut](d, "io.rubus.DropBox.List", none{}).Reports {
		require.Contains(t, report.Summary, "killed", "nothing has failed by itself: %+v", report)
		require.NotContains(t, report.Summary, "memory")
	}
	if *soakTime >= levellingTime {
		for what, done := range s.done {
			assert.Greater(t, done, 2*s.failed[what], what)
		}
		for _, name := range slices.Sorted(maps.Keys(samples)) {
			assert.Equal(t, processOf(calm, name).Pid, processOf(last, name).Pid, name)
			assertLevel(t, name, samples[name])
		}
	}

	m.cut()
	requireSoundPerm(t, m.Image, false)
	d = m.powerOn(t)
	d.awaitBoot()
	values := call[settingsapi.ListOut](d, "io.rubus.Settings.List", settingsapi.ListIn{Namespace: "system"}).Values
	version, err := strconv.ParseInt(requireWhole(t, d, "soaked"), 10, 64)
	require.NoError(t, err)
	values["app"] = settingsapi.Value{Int: &version}
	for name, acknowledged := range s.acknowledged {
		require.NotNil(t, values[name].Int, name)
		require.True(t, acknowledged <= *values[name].Int && *values[name].Int <= s.sent[name], "%s is %d after %d was acknowledged", name, *values[name].Int, acknowledged)
	}
}

// assertLevel compares the medians of the first and the last third.
func assertLevel(t *testing.T, name string, samples []footprint) {
	require.GreaterOrEqual(t, len(samples), 6)
	var early, late footprint
	for n, slack := range (footprint{1024, 5, 8}) {
		var column []int64
		for _, f := range samples {
			column = append(column, f[n])
		}
		early[n], late[n] = median(column[:len(column)/3]), median(column[len(column)-len(column)/3:])
		assert.LessOrEqual(t, late[n], early[n]+early[n]/10+slack, "%s of %s: %v", []string{"KiB", "descriptors", "goroutines"}[n], name, column)
	}
	t.Logf("%-15s KiB, descriptors and goroutines: %v, then %v", name, early, late)
}
