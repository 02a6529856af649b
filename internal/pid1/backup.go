package pid1

import (
	"errors"
	"log/slog"
	"net/http"
	"time"

	"github.com/rubus-os/rubus/internal/backup"
	"github.com/rubus-os/rubus/internal/initconf"
	"github.com/rubus-os/rubus/internal/web"
)

func (s *System) backupRoutes(mux *http.ServeMux) {
	handle := func(pattern string, serve func(http.ResponseWriter, *http.Request) error) {
		mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
			err := errors.New("another transfer is under way")
			if !s.Supervisor.Status().Conditions[initconf.Perm] {
				err = errors.New("/perm is not available")
			} else if s.transferring.TryLock() {
				defer s.transferring.Unlock()
				err = serve(w, r)
			}
			if err != nil {
				http.Error(w, err.Error(), http.StatusConflict)
			}
		})
	}
	handle("GET /backup", func(w http.ResponseWriter, _ *http.Request) error {
		w.Header().Set("Content-Type", "application/gzip")
		origin := backup.Origin{Hostname: s.hostname(), Build: s.Manifest.BuildTimestamp, Time: time.Now().UTC()}
		if err := backup.Write(web.Flushing(w), s.Root.Path("perm"), origin); err != nil {
			slog.Warn("a backup failed", "err", err) // the archive says so too
		}
		return nil
	})
	handle("PUT /restore", func(w http.ResponseWriter, r *http.Request) error {
		hostname := s.hostname()
		if r.URL.Query().Has("from-another-device") {
			hostname = ""
		}
		if err := backup.Stage(web.Body(w, r), s.Root.Path("perm"), hostname); err != nil {
			return errors.New("nothing was changed: " + err.Error())
		}
		s.answerAndShutDown(w, Reboot, "to restore a backup")
		return nil
	})
}
