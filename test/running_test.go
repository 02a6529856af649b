package test

import (
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/api/systemserverapi"
	"github.com/rubus-os/rubus/internal/remote"
)

// A session is "rubus vm" or "rubus sim", running as in a terminal.
type session struct {
	*exec.Cmd
	client *remote.Device
	log    string
	ended  chan struct{}
}

// startSession starts the tool, and waits until it says where the page is.
func startSession(t testing.TB, cmd *exec.Cmd) *session {
	log, err := os.CreateTemp(work, "session-")
	require.NoError(t, err)
	defer log.Close()
	if cmd.SysProcAttr == nil {
		cmd.SysProcAttr = new(syscall.SysProcAttr)
	}
	cmd.Args = append(cmd.Args, "--http", freeAddress(t).String())
	cmd.Stdout, cmd.Stderr, cmd.SysProcAttr.Setpgid = log, log, true
	require.NoError(t, cmd.Start())
	s := &session{Cmd: cmd, log: log.Name(), ended: make(chan struct{})}
	go func() {
		defer close(s.ended)
		_ = cmd.Wait()
	}()
	stopAtExit(s.interrupt)

	var greeting []string
	eventually(t, "the tool has printed the page's address", func() bool {
		greeting = regexp.MustCompile(`Rubus is up, at phase 1000.*\n.*User: +gokrazy\n.*Password: (.*)\n.*Page: +(\S+)/\n`).FindStringSubmatch(read(t, s.log))
		select {
		case <-s.ended:
			t.Fatalf("the tool has ended:\n%s", read(t, s.log))
		default:
		}
		return greeting != nil
	})
	s.client = remote.New(remote.Target{URL: greeting[2], Password: greeting[1]})
	return s
}

// interrupt is Ctrl-C, which goes to the whole process group.
func (s *session) interrupt() {
	select {
	case <-s.ended:
	default:
		_ = syscall.Kill(-s.Process.Pid, syscall.SIGINT)
		<-s.ended
	}
}

// processesIn lists the processes whose command line names a directory.
func processesIn(dir string) (found []string) {
	files, _ := filepath.Glob("/proc/[0-9]*/cmdline")
	for _, file := range files {
		if cmdline, _ := os.ReadFile(file); strings.Contains(string(cmdline), dir) {
			found = append(found, string(cmdline))
		}
	}
	return found
}

// requireStartOrder checks that each system process started only once the one before was ready.
func requireStartOrder(d device) {
	d.t.Helper()
	processes := call[initapi.GetStatusOut](d, "io.rubus.Init.GetStatus", none{}).Processes
	var before initapi.Process
	place := -1
	for _, name := range []string{"logd", "servicemanager", "sensord", "systemserver", "statusd"} {
		i := slices.IndexFunc(processes, func(p initapi.Process) bool { return p.Name == name })
		require.Greater(d.t, i, place, "the status lists %s in start order", name)
		require.Equal(d.t, initapi.StateRunning, processes[i].State, name)
		require.Zero(d.t, processes[i].Restarts, name)
		require.GreaterOrEqual(d.t, processes[i].StartedMicros, before.ReadyMicros, "%s started after %s was ready", name, before.Name)
		require.Greater(d.t, processes[i].ReadyMicros, processes[i].StartedMicros)
		before, place = processes[i], i
	}
	var phases []int64
	for _, phase := range call[systemserverapi.GetStatusOut](d, "io.rubus.SystemServer.GetStatus", none{}).Phases {
		phases = append(phases, phase.Phase)
		if app := processes[slices.IndexFunc(processes, func(p initapi.Process) bool { return p.Name == "thermometer" })]; phase.Phase == 600 {
			require.Greater(d.t, app.StartedMicros, phase.ReachedMicros)
		}
	}
	require.Equal(d.t, []int64{100, 480, 500, 550, 600, 1000}, phases)
}

// requirePasswordEverywhere tries every route, and some that are none.
func requirePasswordEverywhere(d device) {
	d.t.Helper()
	for route := range strings.SplitSeq(changingRoutes+",GET /,HEAD /,GET /?plain,GET /assets/page.js,GET /update/features,GET /status,GET /log,GET /backup,"+
		"GET /apps/thermometer/data,GET /metrics,GET /debug/pprof/,GET /debug/pprof/init/stacks,GET //,OPTIONS /,GET /nothing", ",") {
		require.Equal(d.t, http.StatusUnauthorized, statusOf(d, route, false, "Accept", "application/json"), route)
	}
	// A browser sends the password along with a request that another site's page makes.
	for route := range strings.SplitSeq(changingRoutes, ",") {
		require.Equal(d.t, http.StatusForbidden, statusOf(d, route, true, "Sec-Fetch-Site", "cross-site"), route)
		require.Equal(d.t, http.StatusForbidden, statusOf(d, route, true, "Sec-Fetch-Site", "same-site"), route)
		require.Equal(d.t, http.StatusForbidden, statusOf(d, route, true, "Origin", "http://example.com"), route)
	}
	_, err := remote.New(remote.Target{URL: d.URL, Password: d.Password + "x"}).Status(d.t.Context())
	require.ErrorIs(d.t, err, remote.ErrPassword)
}

const changingRoutes = "POST /api/io.rubus.Init.Reboot,POST /reboot,POST /poweroff,PUT /update/root,PUT /update/boot,PUT /update/mbr,POST /update/switch," +
	"POST /update/testboot,POST /update/rollback,POST /stop,POST /restart,POST /divert,PUT /uploadtemp/x,PUT /restore,PUT /apps,PUT /apps/thermometer/data,POST /forward/80"

func statusOf(d device, route string, withPassword bool, header, value string) int {
	method, path, _ := strings.Cut(route, " ")
	request, err := http.NewRequestWithContext(d.t.Context(), method, d.URL+path, nil)
	require.NoError(d.t, err)
	if request.Header.Set(header, value); withPassword {
		request.SetBasicAuth("gokrazy", d.Password)
	}
	response, err := http.DefaultTransport.RoundTrip(request)
	require.NoError(d.t, err)
	_, _ = io.Copy(io.Discard, response.Body)
	require.NoError(d.t, response.Body.Close())
	return response.StatusCode
}

// requireStopOrder checks a console for a shutdown in reverse.
func requireStopOrder(t *testing.T, console string) {
	t.Helper()
	var pattern strings.Builder
	for _, name := range []string{"thermometer", "statusd", "systemserver", "sensord", "servicemanager", "logd"} {
		pattern.WriteString(".*stopping process=" + name + ".*ended process=" + name)
	}
	require.Regexp(t, "(?s)"+pattern.String(), console[strings.LastIndex(console, "shutting down"):])
}
