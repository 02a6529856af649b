package update

import (
	"bytes"
	"io"
	"math/rand/v2"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/internal/card"
	"github.com/rubus-os/rubus/internal/layout"
)

var old = build{"old", "6.1"}

func TestPowerCanGoAtEveryWrite(t *testing.T) {
	for name, c := range map[string]struct {
		next      build
		noTryboot bool
		reason    string
	}{
		"the same kernel":             {next: build{"new", "6.1"}},
		"a sick build":                {next: build{"sick", "6.1"}, reason: "it is sick"},
		"a new kernel":                {next: build{"new", "6.2"}},
		"a sick build with a kernel":  {next: build{"sick", "6.2"}, reason: "it is sick"},
		"a dead kernel":               {next: build{"new", "6.dead"}, reason: "its kernel did not start"},
		"a new kernel and no tryboot": {next: build{"new", "6.2"}, noTryboot: true},
		"a sick build and no tryboot": {next: build{"sick", "6.2"}, noTryboot: true, reason: "it is sick"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			outcome := map[bool]string{true: "new", false: "old"}[c.reason == ""]
			random := rand.New(rand.NewPCG(1, 2))
			for writes := 0; ; writes++ {
				m := newMachine(t, old)
				m.noTryboot, m.powerFor = c.noTryboot, writes
				if m.update(c.next); m.powerFor > 0 {
					require.Greater(t, writes, 10)
					require.Equal(t, outcome, m.Build)
					require.Equal(t, c.reason, m.Status().Reason)
					return
				}
				m.powerBack(random)
				m.boot(false)
				require.Contains(t, []string{"old", outcome}, m.Build, "after %d writes", writes)
				require.Equal(t, m.Build == "new", m.Status().State == initapi.UpdateStateKept, "after %d writes", writes)

				m.update(build{"later", "6.3"})
				require.Equal(t, "later", m.Build, "after %d writes", writes)
			}
		})
	}
}

func TestARehearsalChangesNothingButTheRoot(t *testing.T) {
	for _, noTryboot := range []bool{false, true} {
		m := newMachine(t, old)
		m.noTryboot = noTryboot
		before, err := m.BootDigest("client")
		require.NoError(t, err)
		number, err := m.Rehearse("client", true)
		require.NoError(t, err)
		cmdline, _ := m.firmware(true)
		require.Equal(t, !noTryboot, Tried(cmdline))

		m.boot(m.BeforeReboot())
		require.Equal(t, initapi.Update{State: initapi.UpdateStateKept, Number: number, Build: "old", Root: 3, Previous: "old"}, m.Status())
		after, err := m.BootDigest("client")
		require.NoError(t, err)
		require.Equal(t, before, after)
		cmdline, _ = m.firmware(true)
		require.False(t, Tried(cmdline), "the trial's files are gone")

		require.NoError(t, m.Rollback(true))
		m.boot(m.BeforeReboot())
		require.Equal(t, 2, m.Root)
		m.update(build{"sick", "6.2"})
		require.Equal(t, old, build{m.Build, m.release}, "the way back from a real update is still there")
	}
}

func TestPowerCanGoAtEveryWriteOfARehearsal(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for writes := 0; ; writes++ {
		m := newMachine(t, old)
		m.powerFor = writes
		if _, err := m.Rehearse("client", true); m.powerFor != 0 {
			require.NoError(t, err)
			m.boot(m.BeforeReboot())
		}
		if m.powerFor > 0 {
			require.Greater(t, writes, 10)
			return
		}
		m.powerBack(random)
		m.boot(false)
		require.Equal(t, old, build{m.Build, m.release}, "after %d writes", writes)
		m.update(build{"later", "6.3"})
		require.Equal(t, "later", m.Build, "after %d writes", writes)
	}
}

func TestRollbackBringsItsKernel(t *testing.T) {
	m := newMachine(t, old)
	require.ErrorContains(t, m.Rollback(true), "no other build")
	m.update(build{"new", "6.2"})
	for _, want := range []build{old, {"new", "6.2"}, old} {
		require.Equal(t, want.name, m.Status().Previous)
		require.NoError(t, m.Rollback(true))
		m.boot(m.BeforeReboot())
		m.boot(false)
		require.Equal(t, want, build{m.Build, m.release})
	}

	m.update(build{"sick", "6.1"})
	require.ErrorContains(t, m.Rollback(true), "no other build", "the failed one has taken its place")
	name, reason, _ := m.TakeRollback()
	require.Equal(t, "sick: it is sick", name+": "+reason)
	_, _, again := m.TakeRollback()
	require.False(t, again)
}

func TestRefusals(t *testing.T) {
	next := build{"new", "6.1"}
	for want, spoil := range map[string]func(files fstest.MapFS, boot *[]byte){
		"has no /user/init":                   func(f fstest.MapFS, _ *[]byte) { delete(f, "user/init") },
		"/user/init is not a program":         func(f fstest.MapFS, _ *[]byte) { f["user/init"].Mode = 0o644 },
		"built for amd64, and this device is": func(f fstest.MapFS, _ *[]byte) { f["user/init"].Data[18] = 62 },
		"not a Rubus system":                  func(f fstest.MapFS, _ *[]byte) { delete(f, "etc/rubus/init.toml") },
		"no build timestamp":                  func(f fstest.MapFS, _ *[]byte) { delete(f, layout.Manifest[1:]) },
		`"6.2", but its modules are for 6.1`:  func(_ fstest.MapFS, b *[]byte) { *b = build{"new", "6.2"}.boot(t) },
		"is not a kernel for arm64":           func(_ fstest.MapFS, b *[]byte) { *b = bytes.Replace(*b, []byte("ARM\x64"), []byte("none"), 1) },
		`would start "/sbin/init"`:            func(_ fstest.MapFS, b *[]byte) { *b = bytes.Replace(*b, []byte("=/user"), []byte("=/sbin"), 1) },
		"boot partition":                      func(_ fstest.MapFS, b *[]byte) { *b = (*b)[:len(*b)-4096] },
	} {
		m, files, boot := newMachine(t, old), next.files(t), next.boot(t)
		spoil(files, &boot)
		err := m.send(files, boot)
		require.ErrorAs(t, err, new(Refusal), want)
		require.ErrorContains(t, err, want)
		m.boot(m.BeforeReboot())
		require.Equal(t, "old", m.Build)
	}
}

type zeros struct{}

func (zeros) Read(data []byte) (int, error) {
	clear(data)
	return len(data), nil
}

func TestUploadHasALimit(t *testing.T) {
	m := newMachine(t, old)
	require.ErrorContains(t, m.PutBoot("client", io.LimitReader(zeros{}, card.Boot.Size+1)), "larger than the limit of 100.0 MiB")
}

func TestACardThatDropsWritesIsNoticed(t *testing.T) {
	m := newMachine(t, old)
	m.dropsWrites = true
	require.ErrorContains(t, m.PutRoot("client", strings.NewReader("root")), "does not hold what was written")
}

func TestTwoClientsDoNotMix(t *testing.T) {
	m := newMachine(t, old)
	require.NoError(t, m.PutRoot("one", bytes.NewReader(m.pack(build{"new", "6.1"}.files(t)))))
	require.ErrorIs(t, m.PutRoot("two", strings.NewReader("root")), ErrBusy)
	_, err := m.Switch("two", true)
	require.ErrorIs(t, err, ErrBusy)
	_, err = m.Switch("one", true)
	require.NoError(t, err)
	require.Equal(t, initapi.UpdateStatePending, m.Status().State)
}

func TestFlashingOverATrialEndsIt(t *testing.T) {
	m := newMachine(t, old)
	require.NoError(t, m.send(build{"new", "6.1"}.files(t), old.boot(t)))
	_, err := m.WriteAt(m.pack(build{"flashed", "6.1"}.files(t)), card.Root2.Offset)
	require.NoError(t, err)
	m.boot(false)
	require.Equal(t, "flashed", m.Build)
}
