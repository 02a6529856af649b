package pid1

import (
	"fmt"
	"net/http"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/internal/bootclock"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/overview"
	"github.com/rubus-os/rubus/internal/supervisor"
	"github.com/rubus-os/rubus/internal/web"
)

// failingAfter is the number of restarts from which a process that is down again is worth a warning.
const failingAfter = 3

func (s *System) routes() *http.ServeMux {
	mux := web.Routes(func() overview.Status { return s.overview(s.Supervisor.Status()) }, s.Root.PageSocket())
	s.gokRoutes(mux)
	s.backupRoutes(mux)
	mux.HandleFunc("POST /update/rollback", func(w http.ResponseWriter, r *http.Request) {
		if err := s.platform.Rollback(); err != nil {
			http.Error(w, err.Error(), http.StatusConflict)
			return
		}
		s.answerAndShutDown(w, Reboot, "a rollback, asked for over HTTP by "+r.RemoteAddr)
	})
	for pattern, action := range map[string]Action{"POST /reboot": Reboot, "POST /poweroff": PowerOff} {
		mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
			s.answerAndShutDown(w, action, "asked for over HTTP by "+r.RemoteAddr)
		})
	}
	return mux
}

func (s *System) answerAndShutDown(w http.ResponseWriter, action Action, reason string) {
	// With its length known the answer is complete, even if the machine is gone first.
	answer := fmt.Sprintf("Shutting down for a %v.\n", action)
	w.Header().Set("Content-Length", strconv.Itoa(len(answer)))
	fmt.Fprint(web.Flushing(w), answer)
	s.Shutdown(action, reason)
}

func (s *System) hostname() string {
	name, _ := os.ReadFile(s.Root.Path(layout.Hostname)) // Boot has read it before
	return string(name)
}

func (s *System) overview(supervised supervisor.Status) overview.Status {
	var uname unix.Utsname
	_ = unix.Uname(&uname) // fails only for a bad pointer
	text := unix.ByteSliceToString
	status := overview.Status{
		BuildTimestamp: s.Manifest.BuildTimestamp,
		Hostname:       s.hostname(),
		Kernel:         fmt.Sprintf("%s %s (%s)", text(uname.Sysname[:]), text(uname.Release[:]), text(uname.Machine[:])),
		Meminfo:        meminfo(),
		BootID:         s.bootID,
		BootPhase:      supervised.Phase,
		UptimeSeconds:  bootclock.Now().Seconds(),
		SafeMode:       supervised.SafeMode,
		LastReboot:     s.history.lastReboot,
		Warnings:       s.currentWarnings(supervised),
	}
	for _, p := range supervised.Processes {
		status.Processes = append(status.Processes, overview.Process{
			Name: p.Name, State: p.State, Pid: p.PID, Restarts: p.Restarts, Memory: p.Memory,
			WaitingFor: p.WaitingFor, LastExit: p.LastExit, LastLines: p.LastLines,
		})
		status.Services = append(status.Services, serviceOf(p))
	}
	s.platform.Describe(&status)
	return status
}

func serviceOf(p initapi.Process) overview.Service {
	service := overview.Service{Path: p.Command[0], Args: p.Command, Pid: p.PID, Diverted: p.Diversion}
	service.Stopped = p.State == initapi.StateStopped || p.State == initapi.StateDone || p.State == initapi.StateIdle
	if p.StartedMicros != 0 {
		service.StartTime = time.Now().Add(time.Duration(p.StartedMicros)*time.Microsecond - bootclock.Now())
	}
	return service
}

func (s *System) currentWarnings(supervised supervisor.Status) []initapi.Warning {
	s.mu.Lock()
	warnings := []initapi.Warning{}
	for _, w := range s.warnings {
		warnings = append(warnings, *w)
	}
	s.mu.Unlock()
	if supervised.SafeMode {
		warnings = append(warnings, initapi.Warning{
			ID: "safe-mode", Summary: "Safe mode: no app is started, because a critical process kept failing.",
			Remedy: `Find the cause with "rubus reports". A reboot or an update tries a normal boot again.`,
		})
	}
	for _, p := range supervised.Processes {
		if p.State == initapi.StateBackoff && p.Restarts >= failingAfter {
			warnings = append(warnings, initapi.Warning{
				ID: "crash-loop", Summary: fmt.Sprintf("%s keeps failing: %s.", p.Name, p.LastExit),
				Remedy: fmt.Sprintf(`See why with "rubus logs %s".`, p.Name),
			})
		}
	}
	return warnings
}

// meminfo returns the two figures that gokrazy reports, in bytes.
func meminfo() map[string]int64 {
	text, _ := os.ReadFile("/proc/meminfo") // without it the figures are missing
	figures := map[string]int64{}
	for line := range strings.Lines(string(text)) {
		var name string
		var kib int64
		if _, err := fmt.Sscan(line, &name, &kib); err == nil && (name == "MemTotal:" || name == "MemAvailable:") {
			figures[strings.TrimSuffix(name, ":")] = kib << 10
		}
		if len(figures) == 2 {
			break
		}
	}
	return figures
}

func (s *System) machine(status overview.Status) initapi.Machine {
	m := initapi.Machine{
		Kernel: status.Kernel, Addresses: slices.Concat(status.PrivateAddrs, status.PublicAddrs), InitStartedMicros: s.startedMicros, NowMicros: bootclock.Micros(),
		MemoryTotal: status.Meminfo["MemTotal"], MemoryAvailable: status.Meminfo["MemAvailable"], PermTotal: status.PermTotal, PermAvailable: status.PermAvail,
	}
	text, _ := os.ReadFile("/proc/stat") // without it the figures are missing
	var user, nice, system, idle, waiting, hard, soft int64
	_, _ = fmt.Sscanf(string(text), "cpu %d %d %d %d %d %d %d", &user, &nice, &system, &idle, &waiting, &hard, &soft)
	const microsInTick = 10_000
	m.CPUBusyMicros = (user + nice + system + hard + soft) * microsInTick
	m.CPUTotalMicros = m.CPUBusyMicros + (idle+waiting)*microsInTick
	return m
}
