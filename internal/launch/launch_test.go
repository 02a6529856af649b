package launch

import (
	"encoding/binary"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

func TestAKillNamesTheLimitThatWasMet(t *testing.T) {
	apps := t.TempDir()
	write := func(name, text string) {
		require.NoError(t, os.MkdirAll(filepath.Dir(filepath.Join(apps, name)), 0o755))
		require.NoError(t, os.WriteFile(filepath.Join(apps, name), []byte(text), 0o644))
	}
	write("memory.max", "104857600\n")
	write("memory.events.local", "max 9\noom 1\n")
	write("large/memory.max", "83886080\n")
	write("large/memory.stat", "anon 62914560\n")
	write("idle/memory.stat", "anon 1048576\nfile 99999999\n")
	write("leaky/memory.stat", "anon 10485760\nkernel 31457280\n")
	run := cgroup(filepath.Join(apps, "large")).forRun()
	require.Equal(t, "the device ran out", run.shortage())

	write("memory.events.local", "max 20\noom 2\n")
	const shared = `^the apps' shared limit of 100\S* MiB was reached, not its own; ` +
		`leaky has 40\S* MiB; idle has 1\S* MiB$`
	require.Regexp(t, shared, run.shortage())

	write("large/memory.events.local", "oom 1\n")
	require.Regexp(t, `^it reached its own limit of 80\S* MiB$`, run.shortage())
}

func TestOnlyUserNamespacesAreForbidden(t *testing.T) {
	machine, err := bpf.NewVM(userNamespaceFilter())
	require.NoError(t, err)
	verdict := func(arch, number, flags uint32) int {
		var data []byte
		for _, word := range []uint32{number, arch, 0, 0, flags} {
			data = binary.BigEndian.AppendUint32(data, word) // as this machine reads words
		}
		result, err := machine.Run(data)
		require.NoError(t, err)
		return result
	}
	const allowed, failed = unix.SECCOMP_RET_ALLOW, unix.SECCOMP_RET_ERRNO
	for _, c := range conventions {
		for _, number := range []uint32{c.clone, c.unshare, c.unshare | 1<<30} {
			require.Equal(t, failed|int(unix.EPERM), verdict(c.arch, number, unix.CLONE_NEWUSER|unix.CLONE_NEWNET))
			require.Equal(t, allowed, verdict(c.arch, number, unix.CLONE_VM|unix.CLONE_THREAD))
		}
		require.Equal(t, failed|int(unix.ENOSYS), verdict(c.arch, unix.SYS_CLONE3, 0))
		require.Equal(t, allowed, verdict(c.arch, 3, unix.CLONE_NEWUSER))
	}
}
