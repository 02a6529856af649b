package test

import (
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/internal/overview"
	"github.com/rubus-os/rubus/internal/testtool"
)

// checkAppsAreConfined has two apps: one with no permission, and one with the network and a device.
func checkAppsAreConfined(t *testing.T, d device) {
	const poor, rich = "com.example.agent-poor", "com.example.agent-rich"
	d.install(agentApp(t, "arm64", "agent-poor", "1", "[limits]\ntasks = 32"))
	d.install(agentApp(t, "arm64", "agent-rich", "1", "permissions = ['network', 'realtime', 'storage']\ndevices = ['/dev/nvme?']\n[limits]\nmemory = '4GiB'"))
	denied := func(agent, cause string, words ...string) {
		t.Helper()
		_, err := d.tryAs(agent, words...)
		require.Regexp(t, cause, err, words)
	}

	status := d.as(poor, "cat", "/proc/self/status")
	require.Equal(t, []string{"0000000000000000", "0000000000000000", "1", ""}, []string{field(status, "CapPrm"), field(status, "CapBnd"), field(status, "NoNewPrivs"), field(status, "Groups")})
	require.NotEqual(t, field(status, "Uid"), field(d.as(rich, "cat", "/proc/self/status"), "Uid"))
	d.as(rich, "write", "diary", "secret")
	// Anybody could read these two, but for Landlock.
	d.as(root, "write", "/perm/wifi.json", "[]")
	d.as(root, "write", "/perm/home/open", "secret")
	for _, file := range []string{"/perm/home/agent-rich/diary", "/perm/home/open", "/perm/wifi.json", "/perm/home/wifid/radio.json", "/perm/home/systemserver/wifi.json", "/etc/gokr-pw.txt", "/proc/1/environ"} {
		denied(poor, "permission denied", "cat", file)
	}
	d.as(root, "remove", "/perm/wifi.json")
	for _, file := range []string{"/tmp/x", "/dev/shm/x", "/run/rubus/agent-poor/x"} {
		denied(poor, "permission denied", "write", file, "")
	}
	for _, node := range []string{"/dev/nvme0", "/dev/vda", "/dev/gpiochip0", "/dev/ptmx"} {
		denied(poor, "permission denied", "open", node)
	}
	d.as(rich, "open", "/dev/nvme0")
	denied(rich, "permission denied", "open", "/dev/gpiochip0")
	denied(poor, "operation not permitted", "kill", fmt.Sprint(processOf(d.awaitBoot(), "agent-rich").Pid), "9")

	denied(poor, "permission denied", "list", "/media")
	denied(poor, "permission denied", "list", "/perm")
	d.as(rich, "list", "/media")
	denied(poor, "operation not permitted", "userns")
	d.as(root, "userns") // as a container needs

	offline := func(agent string) {
		for _, to := range [][2]string{{"tcp", "127.0.0.1:80"}, {"tcp", "[::1]:80"}, {"tcp", "10.0.2.15:80"}, {"udp", "10.0.2.15:9"}} {
			denied(agent, "no route to host|permission denied|operation not permitted", "connect", to[0], to[1])
		}
		denied(agent, "operation not permitted", "bind", "tcp", ":7001")
		denied(agent, "operation not permitted", "bind", "udp", ":7001")
	}
	offline(poor)
	d.as(rich, "connect", "tcp", "10.0.2.15:80")
	d.as(root, "hold", "listen", "7002")
	d.as(rich, "hold", "dial", "7002")
	d.rubus("apps", "revoke", "agent-rich", "network")
	offline(rich)
	require.Equal(t, "bind: operation not permitted", d.as(rich, "release", "after"))
	require.Equal(t, "before", d.as(root, "release", ""), "what it wrote later has not left at the close")
	d.rubus("apps", "grant", "agent-rich", "network")
	d.as(rich, "bind", "udp", ":7001")
	d.as(rich, "echo", "7000")
	checkForward(t, d)

	require.Equal(t, "1 7", d.as(rich, "realtime"))
	denied(poor, `lacks the permission "realtime"`, "realtime")
	d.rubus("call", "io.rubus.SchedulingPolicy.SetWeight", `{"name": "agent-poor", "weight": 7}`)
	require.Equal(t, "7\n", d.as(root, "cat", "/sys/fs/cgroup/@apps/agent-poor/cpu.weight"))

	// An alarm follows a step of the clock.
	d.as(poor, "alarm", "persistent", "1800003600")
	d.as(root, "setclock", "1800003599")
	d.awaitLine("agent-poor", "alarm persistent 1", 0)

	before := d.awaitBoot()
	children, err := strconv.Atoi(d.as(poor, "fork"))
	require.NoError(t, err)
	require.Less(t, children, 32)
	d.rubus("restart", "agent-poor")
	d.as(poor, "hog")
	d.awaitReport("crash", "agent-poor", "killed for want of memory: it reached its own limit of 64")
	d.as(rich, "hog") // it may have more than the machine has
	report := d.awaitReport("crash", "agent-rich", "killed for want of memory: the apps' shared limit of")
	require.Contains(t, toJSON(t, report), "thermometer has")
	for _, p := range d.awaitBoot().Processes {
		if !strings.HasPrefix(p.Name, "agent-") {
			require.Equal(t, processOf(before, p.Name).Restarts, p.Restarts, p.Name)
		}
	}
	d.rubus("uninstall", "--yes", "agent-poor")
	d.rubus("uninstall", "--yes", "agent-rich")
}

func checkForward(t *testing.T, d device) {
	local := freeAddress(t)
	startTool(t, "forward", fmt.Sprint(local.Port()), "7000", "-d", d.URL)
	var conn *net.TCPConn
	eventually(t, "the port is open", func() bool {
		conn, _ = net.DialTCP("tcp4", nil, net.TCPAddrFromAddrPort(local))
		return conn != nil
	})
	defer conn.Close()
	fmt.Fprint(conn, "hello")
	require.NoError(t, conn.CloseWrite())
	answer, err := io.ReadAll(conn)
	require.NoError(t, err)
	require.Equal(t, "HELLO", string(answer))
}

// checkTutorial runs the first commands of docs/apps.md in an empty folder, beside a "rubus vm" whose user has that configuration.
func checkTutorial(t *testing.T, d device, configHome string) {
	dir := t.TempDir()
	log, err := os.Create(filepath.Join(t.TempDir(), "log"))
	require.NoError(t, err)
	defer log.Close()
	shell := testtool.Command(t, "sh", "-e", "-c", codeIn(t, "docs/apps.md")[0])
	shell.Env = append(shell.Env, "PATH="+filepath.Dir(tool)+":"+os.Getenv("PATH"), "XDG_CONFIG_HOME="+configHome, "RUBUS_DEVICE=")
	shell.Dir, shell.Stdout, shell.Stderr, shell.SysProcAttr = dir, log, log, &syscall.SysProcAttr{Setpgid: true}
	require.NoError(t, shell.Start())
	ended := make(chan error, 1)
	go func() { ended <- shell.Wait() }()
	defer func() { _ = syscall.Kill(-shell.Process.Pid, syscall.SIGINT) }()
	eventually(t, "readings are in the log", func() bool {
		require.Empty(t, ended, read(t, log.Name()))
		return strings.Count(read(t, log.Name()), "the processor is at 4") >= 2
	})
	require.Regexp(t, `(?s)ok\s+example.com/greenhouse.*greenhouse 0.1.0 is installed`, read(t, log.Name()))
	d.await("it runs", func(s overview.Status) bool { return processOf(s, "greenhouse").State == initapi.StateRunning })
}
