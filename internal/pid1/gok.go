package pid1

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/internal/durable"
	"github.com/rubus-os/rubus/internal/initconf"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/names"
	"github.com/rubus-os/rubus/internal/plaintext"
	"github.com/rubus-os/rubus/internal/web"
)

const (
	// maxUploads is how many bytes of uploaded programs may be in memory.
	maxUploads = 96 << 20
	// logTail is how many earlier lines "gok logs" gets, as from gokrazy.
	logTail = 100
)

var errNoService = errors.New("service not found")

// gokRoutes adds what "gok logs" and "gok run" use, and gokrazy's routes for one
// process. They name a process by the path of its program.
func (s *System) gokRoutes(mux *http.ServeMux) {
	handle := func(pattern string, serve func(http.ResponseWriter, *http.Request) error) {
		mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
			if err := serve(w, r); errors.Is(err, errNoService) {
				http.Error(w, err.Error(), http.StatusNotFound)
			} else if err != nil {
				http.Error(w, err.Error(), http.StatusUnprocessableEntity) // to gok, 400 means "try the old form"
			}
		})
	}
	onProcess := func(pattern string, serve func(http.ResponseWriter, *http.Request, initapi.Process) error) {
		handle(pattern, func(w http.ResponseWriter, r *http.Request) error {
			p, err := s.processAt(r.FormValue("path"))
			if err != nil {
				return err
			}
			return serve(w, r, p)
		})
	}
	onProcess("GET /log", s.streamLog)
	onProcess("GET /status", func(w http.ResponseWriter, _ *http.Request, p initapi.Process) error {
		web.WriteJSON(w, serviceOf(p))
		return nil
	})
	onProcess("POST /stop", func(_ http.ResponseWriter, r *http.Request, p initapi.Process) error {
		return s.Supervisor.Stop(r.Context(), p.Name)
	})
	onProcess("POST /restart", func(_ http.ResponseWriter, r *http.Request, p initapi.Process) error {
		return s.Supervisor.Restart(r.Context(), p.Name)
	})
	handle("PUT /uploadtemp/{name...}", s.uploadTemp)
	handle("POST /divert", s.divert)
}

// processAt finds a process by its program, or else by its name: gok asks for NAME as /user/NAME.
func (s *System) processAt(program string) (initapi.Process, error) {
	processes := s.Supervisor.Status().Processes
	i := slices.IndexFunc(processes, func(p initapi.Process) bool { return p.Name == path.Base(program) })
	if i < 0 {
		i = slices.IndexFunc(processes, func(p initapi.Process) bool { return p.Command[0] == program })
	}
	if i < 0 {
		return initapi.Process{}, errNoService
	}
	return processes[i], nil
}

func (s *System) streamLog(w http.ResponseWriter, r *http.Request, p initapi.Process) error {
	stream, format := r.FormValue("stream"), "%[2]s\n"
	if !slices.Contains([]string{"stdout", "stderr", "both"}, stream) {
		return errors.New("stream must be stdout, stderr or both")
	}
	if w.Header().Set("Content-Type", "text/plain; charset=utf-8"); strings.Contains(r.Header.Get("Accept"), "text/event-stream") {
		w.Header().Set("Content-Type", "text/event-stream")
		if format = "data: %[2]s\n\n"; stream == "both" {
			format = "event: %[1]s\n" + format
		}
	}
	out, before := web.Flushing(w), s.Output.Last()
	var pending []string
	_ = s.Output.Follow(r.Context(), 0, func(lines []initapi.Line, _ int64) error { // it ends when the client goes
		for _, line := range lines {
			if from := map[bool]string{false: "stdout", true: "stderr"}[line.Stderr]; line.Process == p.Name && (stream == from || stream == "both") {
				pending = append(pending, fmt.Sprintf(format, from, plaintext.Line(line.Text)))
			}
			if line.Sequence <= before {
				pending = pending[max(len(pending)-logTail, 0):]
			}
		}
		if len(lines) > 0 && lines[len(lines)-1].Sequence < before {
			return nil
		}
		_, err := io.WriteString(out, strings.Join(pending, ""))
		pending = nil
		return err
	})
	return nil
}

// uploadPath returns where an uploaded program is kept, until the next boot.
func (s *System) uploadPath(name string) (string, error) {
	if name = path.Base(name); !names.Process(name) {
		return "", fmt.Errorf("a program's name must be %s", names.ProcessRule)
	}
	return filepath.Join(s.Root.RunDir(layout.InitName), "uploads", name), nil
}

func (s *System) uploadTemp(w http.ResponseWriter, r *http.Request) error {
	dest, err := s.uploadPath(r.PathValue("name"))
	if err != nil {
		return err
	}
	if !s.transferring.TryLock() {
		return errors.New("another transfer is under way")
	}
	defer s.transferring.Unlock()
	room := int64(maxUploads)
	others, _ := os.ReadDir(filepath.Dir(dest)) // it is made with the first
	for _, other := range others {
		if info, err := other.Info(); err == nil && other.Name() != filepath.Base(dest) {
			room -= info.Size()
		}
	}
	err = errors.Join(durable.Mkdir(filepath.Dir(dest), 0o755), durable.Write(dest, 0o755, func(file io.Writer) error {
		n, err := io.Copy(file, io.LimitReader(web.Body(w, r), room+1))
		if n > room {
			return fmt.Errorf("uploaded programs may take %s in all", plaintext.Bytes(maxUploads))
		}
		return err
	}))
	if err == nil {
		web.WriteJSON(w, map[string]string{"dest": dest})
	}
	return err
}

// divert runs an uploaded program in the place of one of the image, with the
// same user and permissions; or as a new one.
func (s *System) divert(w http.ResponseWriter, r *http.Request) error {
	var request struct {
		Path, Diversion string
		Flags           []string
	}
	if err := json.NewDecoder(io.LimitReader(web.Body(w, r), 1<<20)).Decode(&request); err != nil {
		return err
	}
	program, err := s.uploadPath(request.Diversion)
	if err == nil {
		_, err = os.Stat(program)
	}
	if err != nil {
		return err
	}
	s.transferring.Lock()
	defer s.transferring.Unlock()
	p, err := s.processAt(request.Path)
	if err != nil {
		added := initconf.PlainProcess(request.Path)
		if !names.Process(added.Name) || initconf.Reserved(added.Name) {
			return fmt.Errorf("a program cannot be called %q", added.Name)
		}
		added.Disabled, p.Name = true, added.Name
		s.Supervisor.Add(added)
	}
	if err := s.Supervisor.Divert(p.Name, program, request.Flags); err != nil {
		return err
	}
	return s.Supervisor.Restart(context.WithoutCancel(r.Context()), p.Name)
}
