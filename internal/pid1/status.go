package pid1

import (
	"fmt"
	"net/http"
	"os"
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
	for pattern, action := range map[string]Action{"POST /reboot": Reboot, "POST /poweroff": PowerOff} {
		mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
			// With its length known the answer is complete, even if the machine is gone first.
			answer := fmt.Sprintf("Shutting down for a %v.\n", action)
			w.Header().Set("Content-Length", strconv.Itoa(len(answer)))
			fmt.Fprint(w, answer)
			_ = http.NewResponseController(w).Flush()
			s.Shutdown(action, "asked for over HTTP by "+r.RemoteAddr)
		})
	}
	return mux
}

func (s *System) overview(supervised supervisor.Status) overview.Status {
	hostname, _ := os.ReadFile(s.Root.Path(layout.Hostname)) // Boot has read it before
	var uname unix.Utsname
	_ = unix.Uname(&uname) // fails only for a bad pointer
	text := unix.ByteSliceToString
	status := overview.Status{
		BuildTimestamp: s.Manifest.BuildTimestamp,
		Hostname:       string(hostname),
		Kernel:         fmt.Sprintf("%s %s (%s)", text(uname.Sysname[:]), text(uname.Release[:]), text(uname.Machine[:])),
		Meminfo:        meminfo(),
		BootID:         s.bootID,
		BootPhase:      supervised.Phase,
		UptimeSeconds:  bootclock.Now().Seconds(),
		SafeMode:       supervised.SafeMode,
		LastReboot:     s.history.lastReboot,
		Warnings:       s.currentWarnings(supervised),
	}
	booted := time.Now().Add(-bootclock.Now())
	for _, p := range supervised.Processes {
		status.Processes = append(status.Processes, overview.Process{
			Name: p.Name, State: p.State, Pid: p.PID, Restarts: p.Restarts, Memory: p.Memory,
			WaitingFor: p.WaitingFor, LastExit: p.LastExit, LastLines: p.LastLines,
		})
		status.Services = append(status.Services, serviceOf(p, booted))
	}
	s.platform.Describe(&status)
	return status
}

func serviceOf(p initapi.Process, booted time.Time) overview.Service {
	service := overview.Service{Path: p.Command[0], Args: p.Command, Pid: p.PID}
	service.Stopped = p.State == initapi.StateStopped || p.State == initapi.StateDone || p.State == initapi.StateIdle
	if p.StartedMicros != 0 {
		service.StartTime = booted.Add(time.Duration(p.StartedMicros) * time.Microsecond)
	}
	return service
}

func (s *System) currentWarnings(supervised supervisor.Status) []initapi.Warning {
	s.mu.Lock()
	warnings := append([]initapi.Warning{}, s.warnings...)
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
