package pid1

import (
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/internal/backup"
	"github.com/rubus-os/rubus/internal/initconf"
	"github.com/rubus-os/rubus/internal/rescue"
	"github.com/rubus-os/rubus/internal/web"
)

// gapsInWarning is how many gaps of a backup a warning names.
const gapsInWarning = 5

func describeGaps(gaps rescue.Gaps) string {
	return strings.Join(gaps.Lines("/perm/", gapsInWarning), ". ") + "."
}

// finishRestore puts a backup in place, if the last boot has unpacked one.
func (s *System) finishRestore() {
	perm := s.Root.Path("perm")
	if gaps, err := backup.Apply(perm); err != nil {
		s.Warn(initapi.Warning{
			ID: "restore", Summary: "A backup could not be restored whole: " + err.Error(),
			Remedy: "The next boot tries again.",
		})
	} else if gaps.Count() > 0 {
		s.Warn(initapi.Warning{
			ID: "restore-partial", Summary: "The backup that was restored is partial. " + describeGaps(gaps),
			Remedy: "What the device had there is kept. Check that the apps have their data.",
		})
	}
	go func() {
		if err := backup.Sweep(perm); err != nil {
			slog.Warn("cannot erase what a restore has replaced", "err", err)
		}
	}()
}

// backups serves the routes for backing up and restoring.
type backups struct {
	system *System
	// withdraw takes back the warning about the latest backup. It is used by one transfer at a time.
	withdraw func()

	mu    sync.Mutex
	state backup.State
}

func (s *System) backupRoutes(mux *http.ServeMux) {
	b := &backups{system: s, withdraw: func() {}}
	mux.HandleFunc("GET /backup", b.alone(b.save))
	mux.HandleFunc("PUT /restore", b.alone(b.restore))
	mux.HandleFunc("GET /backup/state", func(w http.ResponseWriter, _ *http.Request) {
		b.mu.Lock()
		state := b.state
		b.mu.Unlock()
		web.WriteJSON(w, state)
	})
}

func (b *backups) alone(serve func(http.ResponseWriter, *http.Request) error) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		err := errors.New("another transfer is under way")
		status := b.system.Supervisor.Status()
		// A /perm that damage has made read-only can still be saved.
		readable := r.Method != http.MethodPut && b.system.overview(status).PermTotal > 0
		if !status.Conditions[initconf.Perm] && !readable {
			err = errors.New("/perm is not available")
		} else if b.system.transferring.TryLock() {
			defer b.system.transferring.Unlock()
			err = serve(w, r)
		}
		if err != nil {
			http.Error(w, err.Error(), http.StatusConflict)
		}
	}
}

func (b *backups) save(w http.ResponseWriter, r *http.Request) error {
	s := b.system
	w.Header().Set("Content-Type", "application/gzip")
	origin := backup.Origin{Hostname: s.hostname(), Build: s.Manifest.BuildTimestamp, Time: time.Now().UTC()}
	// A client that does not ask for a partial backup would take one for whole.
	gaps, err := backup.Write(web.Flushing(w), s.Root.Path("perm"), origin, r.URL.Query().Has("partial"))
	if err != nil {
		slog.Warn("a backup failed", "err", err)
		return nil // the archive says so too
	}
	b.withdraw()
	if gaps.Count() > 0 {
		b.withdraw = s.warn(&initapi.Warning{
			ID: "backup-partial", Summary: "The latest backup is partial. " + describeGaps(gaps),
			Remedy: "All else is in it. Keep the backup before it too.",
		})
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	b.state.Missing = gaps
	return nil
}

func (b *backups) restore(w http.ResponseWriter, r *http.Request) error {
	s := b.system
	update := s.overview(s.Supervisor.Status()).Update
	to := backup.Target{Hostname: s.hostname(), OnTrial: update != nil && update.State == initapi.UpdateStateTrial}
	if r.URL.Query().Has("from-another-device") {
		to.Hostname = ""
	}
	defer b.setRestoring(nil)
	report := func(now backup.Restoring) { b.setRestoring(&now) }
	if err := backup.Stage(web.Body(w, r), s.Root.Path("perm"), to, report); err != nil {
		return fmt.Errorf("nothing was changed: %w", err)
	}
	s.answerAndShutDown(w, Reboot, "to restore a backup")
	return nil
}

func (b *backups) setRestoring(now *backup.Restoring) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.state.Restoring = now
}
