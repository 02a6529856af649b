package systemserver

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"path/filepath"
	"runtime"
	"time"

	"github.com/rubus-os/rubus/api/dropboxapi"
	"github.com/rubus-os/rubus/internal/durable"
	"github.com/rubus-os/rubus/internal/process"
)

const (
	// stuckAfter is how long a call into a service may take.
	stuckAfter = time.Minute
	// checkEvery is how often the watchdog tries each service's locks.
	checkEvery = 15 * time.Second
	// maxHangs is how often one service may cost the others a restart in a boot.
	maxHangs = 2

	reportTime   = 5 * time.Second
	maxStacks    = 128 << 10
	hangsVersion = 1
)

// guard watches a call into a service until the function it returns is called.
func (s *Server) guard(service, what string) (done func()) {
	timer := time.AfterFunc(stuckAfter, func() { s.stuck(service, what) })
	return func() { timer.Stop() }
}

func (s *Server) watch(ctx context.Context) {
	for process.Sleep(ctx, checkEvery) {
		for _, in := range s.running() {
			in.dump(io.Discard)
		}
	}
}

func (in *instance) dump(w io.Writer) {
	in.call("Dump", func() error {
		in.service.Dump(w)
		return nil
	})
}

func (s *Server) stuck(service, what string) {
	summary := fmt.Sprintf("stuck in %s for %v", what, stuckAfter)
	slog.Error("restarting, because a service is stuck", "service", service, "cause", summary)
	stacks := make([]byte, maxStacks)
	stacks = stacks[:runtime.Stack(stacks, true)]

	hangs := s.loadHangs()
	hangs[service]++
	if err := durable.Save(s.hangsFile(), hangsVersion, hangs); err != nil {
		slog.Warn("cannot count the hang", "err", err)
	}
	s.report(dropboxapi.AddIn{Tag: "hang", Subject: "systemserver/" + service, Summary: summary, Text: string(stacks)})
	s.config.Abort()
}

func (s *Server) hangsFile() string { return filepath.Join(s.config.RunDir, "hangs.json") }

// loadHangs returns how often each service has hung in this boot.
func (s *Server) loadHangs() map[string]int64 {
	hangs := map[string]int64{}
	saved, _ := durable.Load[map[string]int64](s.hangsFile(), hangsVersion) // no file, no hangs
	maps.Copy(hangs, saved)
	return hangs
}

// report files a report, or logs it if DropBox is away.
func (s *Server) report(report dropboxapi.AddIn) {
	ctx, cancel := context.WithTimeout(context.Background(), reportTime)
	defer cancel()
	if err := s.config.Report(ctx, report); err != nil {
		slog.Error(fmt.Sprintf("cannot file this report (%v):\n%s", err, report.Text))
	}
}
