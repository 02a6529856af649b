package logd

import (
	"context"
	"net"
	"os"
	"path/filepath"
	"sync"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/api/logapi"
	"github.com/rubus-os/rubus/internal/ipctest"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/logstore"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func newLog(t *testing.T) *Log {
	store, err := logstore.Open(t.TempDir(), t.TempDir(), 1<<20)
	require.NoError(t, err)
	t.Cleanup(func() { _ = store.Close() })
	return New(store)
}

func say(t *testing.T, l *Log, text string) {
	require.NoError(t, l.addLines(initapi.FollowOutputOut{Lines: []initapi.Line{{Process: "app", Run: 2, Text: text}}}))
}

func TestLevels(t *testing.T) {
	for line, want := range map[string]logapi.Level{
		"plain": "info", "": "info", "an ERROR inside": "info", "WARN low": "warning", "<3>bad": "error", "<7>x": "debug",
		"2026/01/02 15:04:05 ERROR failed":                               "error",
		"2026/01/02 15:04:05 all is well":                                "info",
		"time=2026-01-02T15:04:05.000Z level=DEBUG msg=x":                "debug",
		`{"time":"2026-01-02T15:04:05.000Z","level":"WARN+1","msg":"x"}`: "warning",
	} {
		got, _ := classify(line)
		require.Equal(t, want, got, line)
	}
}

func TestTheCardIsWrittenSeldomButErrorsSoon(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := newLog(t)
		go l.Persist(t.Context())
		writes := func(d time.Duration, line string) (count int) {
			for range d / time.Second {
				synctest.Wait()
				before := l.store.Boots()[0].Size
				if line != "" {
					say(t, l, line)
				}
				time.Sleep(time.Second)
				if synctest.Wait(); l.store.Boots()[0].Size != before {
					count++
				}
			}
			return count
		}
		require.Equal(t, 5, writes(10*time.Minute, "tick"))
		require.Zero(t, writes(10*time.Minute, ""))
		require.Equal(t, 1, writes(time.Second, "ERROR once"))
		require.Equal(t, 10, writes(5*time.Minute, "ERROR again"))
	})
}

// A fakeKmsg gives one message for each read, and "" stands for an overrun.
type fakeKmsg struct {
	messages []string
	done     func()
}

func (*fakeKmsg) Close() error { return nil }

func (k *fakeKmsg) Read(p []byte) (int, error) {
	if len(k.messages) == 0 {
		k.done()
		return 0, os.ErrClosed
	}
	message := k.messages[0]
	if k.messages = k.messages[1:]; message == "" {
		return 0, syscall.EPIPE
	}
	return copy(p, message), nil
}

func TestKernelMessagesAreTakenOnce(t *testing.T) {
	l := newLog(t)
	for range 2 { // the second time stands for a restart of logd
		ctx, cancel := context.WithCancel(t.Context())
		require.NoError(t, l.CollectKernel(ctx, &fakeKmsg{[]string{"6,0,0,-;Booting; now\n SUBSYSTEM=x\n", "", "3,5,9,-;Under-voltage\n", "junk"}, cancel}))
	}
	out, err := l.Read(t.Context(), logapi.ReadIn{})
	require.NoError(t, err)
	var got []string
	for _, e := range out.Entries {
		got = append(got, e.Process+" "+string(e.Level)+" "+e.Text)
	}
	require.Equal(t, []string{"kernel info Booting; now", "kernel warning 4 messages were lost here", "kernel error Under-voltage"}, got)
	_, err = l.Read(t.Context(), logapi.ReadIn{Boot: -1})
	require.Equal(t, logapi.NoSuchBoot{Boot: -1}, err)
}

func TestSyslogSettingAndForwarding(t *testing.T) {
	server, err := net.ListenPacket("udp", "127.0.0.1:0")
	require.NoError(t, err)
	defer server.Close()
	root := layout.Root(t.TempDir())
	for _, place := range [][3]string{
		{"etc/gokrazy/remote_syslog/target", "\ufefflogs\r\n", "logs:514"},
		{"perm/remote_syslog/target", "[::1]", "[::1]:514"},
		{"proc/cmdline", "a gokrazy.remote_syslog.target=" + server.LocalAddr().String(), server.LocalAddr().String()},
	} {
		require.NoError(t, os.MkdirAll(filepath.Dir(root.Path(place[0])), 0o700))
		require.NoError(t, os.WriteFile(root.Path(place[0]), []byte(place[1]), 0o600))
		target, err := SyslogTarget(root)
		require.NoError(t, err)
		require.Equal(t, place[2], target)
	}

	l := newLog(t)
	for _, text := range []string{"before the network", "after a restart"} {
		say(t, l, "WARN "+text)
		ctx, cancel := context.WithCancel(t.Context())
		var forwarding sync.WaitGroup
		forwarding.Go(func() { l.Forward(ctx, server.LocalAddr().String(), "shed", root.Path("cursor")) })
		packet := make([]byte, 1000)
		require.NoError(t, server.SetDeadline(time.Now().Add(ipctest.Patience)))
		n, _, err := server.ReadFrom(packet)
		cancel()
		forwarding.Wait()
		require.NoError(t, err)
		require.Regexp(t, `^<4>\S+ shed app\[2\]: `+text+"\n$", string(packet[:n]))
	}
}

func FuzzLines(f *testing.F) {
	f.Add("6,1,2,-;text\n")
	f.Add(`2026/01/02 15:04:05 level="`)
	f.Fuzz(func(t *testing.T, line string) {
		level, text := classify(line)
		require.True(t, level.Known())
		require.Contains(t, line, text)
		if record, _, ok := parseKernel(line); ok {
			require.NotContains(t, record.Text, "\n")
		}
	})
}
